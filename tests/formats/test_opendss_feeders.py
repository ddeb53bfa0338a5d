"""Public feeders, solved by us and by OpenDSS, as given and reconfigured."""

from dataclasses import replace
from functools import cache

import needs
import numpy as np
import pytest
from dss_oracle import Oracle
from flows import solve_flow

from tieswitch.formats.opendss import plan_script, read_opendss
from tieswitch.network.conditions import Conditions
from tieswitch.network.errors import TieswitchWarning
from tieswitch.powerflow.controls import settle
from tieswitch.powerflow.grid import Grid
from tieswitch.powerflow.radial import RadialSolver
from tieswitch.powerflow.solve import undispatched

needs.module("dss", "OpenDSSDirect.py")
pytestmark = pytest.mark.filterwarnings("error::tieswitch.network.errors.TieswitchWarning")

MODELS = {  # the master, and how many ties it has
    "ieee13": ("ieee13/13Bus/IEEE13Nodeckt.dss", 0),
    "ieee34": ("ieee34/34Bus/ieee34Mod1.dss", 0),
    "ieee37": ("ieee37/37Bus/ieee37.dss", 0),
    "ieee123": ("ieee123/123Bus/IEEE123Switches.dss", 2),
    "ieee123 dangling": ("ieee123/123Bus/IEEE123Master.dss", 0),
    "ieee8500": ("ieee8500/Master.dss", 5),
    "ieee8500 unbalanced": ("ieee8500/Master-unbal.dss", 5),
    "ieee9500": ("ieee9500/Master-unbal-initial-config.dss", 9),
    "iowa240": ("iowa240/Master.dss", 0),
    "iowa240_der": ("iowa240_der/network.iowa240.dss", 3),
    "epri_ckt5": ("epri_ckt5/Master_ckt5.dss", 2),
    "smartds": ("smartds_p1rdt12732/Master.dss", 0),
}
FLOATING_BUS = "t_bus3082_l"


def master(name):
    return needs.shared(f"data/outside/opendss/{MODELS[name][0]}")


@cache
def model(name):
    if name != "iowa240_der":
        return read_opendss(master(name))
    with pytest.warns(TieswitchWarning, match="gen3 is a grounded wye .* solved as a delta"):
        return read_opendss(master(name))


def opendss(name):
    """With the one change that the reader says it makes."""
    oracle = Oracle().compile(master(name))
    return oracle.run("edit generator.gen3 conn=delta") if name == "iowa240_der" else oracle


def assert_agrees(flow, oracle, controls="off"):
    oracle.solve(1e-8, controls)
    assert flow.loss_kw == pytest.approx(oracle.loss_kw, rel=1e-5, abs=1e-3)
    assert oracle.voltage_error_pu(flow) < 1e-5


def best_exchange(network):
    """The open branches after the one exchange that keeps all supplied and loses least."""
    grid = Grid(network)
    topology, operation = grid.topology, grid.operate(Conditions())
    closed = topology.normally_closed.copy()
    solver = RadialSolver(grid, grid.no_bounds())
    solver.reset(operation, closed, undispatched(grid, operation))
    links = np.flatnonzero(closed & topology.switchable)
    no_units = np.zeros(0, np.intp), np.zeros((len(links), 0, 3), complex)
    valid = [
        (loss_kw, tie, link)
        for tie in np.flatnonzero(~closed & topology.switchable)
        for link, violation, loss_kw in zip(
            links, *solver.score(np.array([tie]), links[:, None].copy(), *no_units), strict=True
        )
        if not violation
    ]
    _, tie, link = min(valid)
    closed[tie], closed[link] = True, False
    return topology.open_names(closed)


def unlocked_beside_ties(network):
    """For a model whose one-phase ties have no one-phase switch on their loops."""
    ends = {bus for b in network.branches if b.normally_open for bus in (b.from_bus, b.to_bus)}
    branches = [
        replace(b, switchable=True) if {b.from_bus, b.to_bus} & ends else b
        for b in network.branches
    ]
    return replace(network, branches=tuple(branches))


def test_how_far_a_floating_wye_is_from_a_delta():
    flow = solve_flow(model("iowa240_der").network)
    oracle = Oracle().compile(master("iowa240_der")).solve(1e-8)
    errors_pu = np.abs(oracle.voltage_pu(flow.grid) - flow.voltage_pu[:-1]).max(axis=1)
    assert flow.loss_kw == pytest.approx(oracle.loss_kw, rel=1e-4)
    assert np.delete(errors_pu, flow.grid.network.bus_index[FLOATING_BUS]).max() < 2.5e-4
    assert oracle.voltage_error_pu(flow, across=[FLOATING_BUS]) < 1.2e-3


@pytest.mark.parametrize("name", MODELS)
def test_as_given(name):
    network = model(name).network
    flow = solve_flow(network)
    assert flow.radial
    assert flow.unserved_kw == 0
    assert 0.85 < flow.min_voltage_pu < flow.max_voltage_pu < 1.06
    assert sum(b.switchable and b.normally_open for b in network.branches) == MODELS[name][1]
    assert_agrees(flow, opendss(name))


@pytest.mark.parametrize("name", [name for name, (_, ties) in MODELS.items() if ties])
def test_reconfigured_with_controls_held_and_then_active(name):
    as_read = model(name).network
    network = unlocked_beside_ties(as_read) if "8500" in name else as_read
    opened = best_exchange(network)
    held = solve_flow(network, opened)
    oracle = opendss(name).run(plan_script(as_read, network, opened))
    assert_agrees(held, oracle)

    output = undispatched(held.grid, held.operation)
    settled = settle(held.grid, Conditions(), held.closed, output)
    assert_agrees(solve_flow(network, opened, settled), oracle, controls="static")
    assert oracle.taps.items() <= settled.positions.items()


@pytest.mark.parametrize("name", ["ieee13", "ieee34", "ieee37", "ieee123", "iowa240", "ieee8500"])
@pytest.mark.parametrize("load", [0.4, 1.15])
def test_controls_follow_the_load_as_in_opendss(name, load):
    flow = solve_flow(model(name).network)
    output = undispatched(flow.grid, flow.operation)
    settled = settle(flow.grid, Conditions(p_scale={"load": load}), flow.closed, output)
    oracle = opendss(name).run(f"batchedit load..* status=variable\nset loadmult={load}")
    assert_agrees(solve_flow(flow.grid.network, None, settled), oracle, controls="static")
    assert oracle.taps.items() <= settled.positions.items()


@pytest.mark.parametrize(
    ("name", "ends"),
    [
        ("ieee123 dangling", {"sw7": "300", "sw8": "94"}),
        ("iowa240", {"cb_102": "bus2057", "cb_204": "bus3005", "cb_303": "bus2016"}),
    ],
)
def test_ties_that_are_only_hinted_at(name, ends):
    as_read = model(name).network
    branches = [
        replace(branch, to_bus=ends[branch.name], normally_open=True)
        if branch.name in ends
        else branch
        for branch in as_read.branches
    ]
    studied = replace(as_read, branches=tuple(branches))
    opened = best_exchange(studied)
    script = plan_script(as_read, studied, opened, positions={})
    assert_agrees(solve_flow(studied, opened), opendss(name).run(script), "static")


@pytest.mark.parametrize(("name", "mode"), [("iowa240_der", "daily"), ("epri_ckt5", "yearly")])
def test_a_day_from_the_models_own_shapes(name, mode):
    network, windows = model(name).network, model(name).windows
    assert [window.hours for window in windows] == [1] * 24
    day = int(windows[0].label.split()[1]) - 1 if mode == "yearly" else 0
    for hour in (3, 12, 23):
        oracle = opendss(name)
        oracle.run(f"set mode={mode} number=1 stepsize=1h hour={24 * day + hour}")
        assert_agrees(solve_flow(network, None, windows[hour].conditions), oracle)


def test_what_else_is_carried_over():
    assert not any(bus.grounded for bus in model("ieee37").network.buses if bus.name != "sourcebus")
    der = model("iowa240_der").network
    assert der.buses[der.bus_index[FLOATING_BUS]].base_kv == 0.48
    assert "bus1010.4.5.6" in model("iowa240").network.bus_index
    ieee13 = model("ieee13").network
    assert ieee13.buses[ieee13.bus_index["632"]].y == 250
    reversible = {
        b.name: getattr(b, "reversible", None) for b in model("ieee9500").network.branches
    }
    assert reversible["transformer.vreg2_a"]
    assert reversible["transformer.feeder_reg1a"] is False
