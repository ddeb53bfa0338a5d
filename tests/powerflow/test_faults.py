"""Fault currents, against OpenDSS with its loads and capacitors taken out."""

import math
from dataclasses import replace

import needs
import numpy as np
import pytest
from dss_oracle import Oracle, network_script
from generated import random_network
from protected import with_fault_data

from tieswitch import InputError, load
from tieswitch.formats.opendss.names import full_name
from tieswitch.network.conditions import Conditions
from tieswitch.network.elements import Bus, Generator, Line, Source
from tieswitch.network.model import Network
from tieswitch.powerflow.faults.model import SHAPES, FaultModel
from tieswitch.powerflow.faults.solver import FaultSolver
from tieswitch.powerflow.grid import Grid

TOLERANCE = 1e-3


def solve(network, opened=None):
    grid = Grid(network)
    closed = grid.topology.closed_links(network.normally_open if opened is None else opened)
    return FaultSolver(FaultModel(grid)).solve(grid.operate(Conditions()), closed)


def amperes(oracle, element):
    """[terminal, conductor]."""
    oracle.dss.Circuit.SetActiveElement(element)
    currents = np.abs(np.array(oracle.dss.CktElement.Currents()).view(complex))
    return currents.reshape(2, -1)


def place_fault(oracle, bus, shape):
    nodes = [str(phase + 1) for phase in range(3) if shape >> phase & 1]
    near, far = (nodes[:1], nodes[1:]) if len(nodes) == 2 else (nodes, ["0"] * len(nodes))
    name = f"fault.f{bus}_{shape}"
    ends = f"bus1={'.'.join([bus, *near])} bus2={'.'.join([bus, *far])}"
    oracle.run(f"new {name} phases={len(near)} {ends} r=1e-7\nsolve mode=direct")
    return name


def assert_agrees(oracle, faults, buses):
    """For every fault that these buses can have: its current, and that of every line."""
    grid, tried = faults.model.grid, 0
    closed = [grid.topology.oriented(link) for link in np.flatnonzero(faults.closed)]
    lines = [bank[0][0] for bank in closed if len(bank) == 1 and isinstance(bank[0][0], Line)]
    links = np.array([grid.topology.link_of[line.name] for line in lines])
    for bus, kind in ((bus, kind) for bus in buses for kind in SHAPES):
        index, shapes = np.array([grid.network.bus_index[bus]]), faults.model.shapes(kind)
        into_fault = np.abs(faults.currents(index, shapes, links[:0]).into_fault[0]).max(axis=1)
        through = faults.through_a(links, index, kind)[0]
        for shape, total_pu, ours in zip(shapes, into_fault, through, strict=True):
            if math.isnan(total_pu):
                continue
            fault = place_fault(oracle, bus, shape)
            theirs = [amperes(oracle, full_name(line.name, "line"))[1].max() for line in lines]
            total_a = total_pu / grid.phase_kv[index[0]]
            assert total_a == pytest.approx(amperes(oracle, fault).max(), rel=TOLERANCE)
            assert ours == pytest.approx(theirs, rel=TOLERANCE, abs=0.1)
            oracle.run(f"disable {fault}")
            tried += 1
    assert tried >= len(buses)


@pytest.mark.parametrize(
    ("master", "every"),
    [
        ("ieee13/13Bus/IEEE13Nodeckt.dss", 1),
        ("ieee123/123Bus/IEEE123Switches.dss", 5),
        ("ieee34/34Bus/ieee34Mod1.dss", 4),
        ("ieee37/37Bus/ieee37.dss", 4),
        ("smartds_p1rdt12732/Master.dss", 300),
    ],
)
def test_public_feeders(master, every):
    path = needs.shared(f"data/outside/opendss/{master}")
    oracle = Oracle().compile(path)
    network = load(path).network
    oracle.run("set controlmode=off\nbatchedit load..* enabled=no")
    oracle.run("batchedit capacitor..* enabled=no")
    assert_agrees(oracle, solve(network), [bus.name for bus in network.buses][::-every])


def oracle_of(network, opened):
    """Each machine is a source behind its reactance."""
    bare = replace(network, loads=(), capacitors=(), generators=())
    oracle, kv = Oracle().run(network_script(bare, opened)), network.buses[0].base_kv
    for number, source in enumerate(network.sources):
        z = np.array(source.fault_z_ohm) * (1 if np.ndim(source.fault_z_ohm) else np.eye(3))
        z1, z0 = z[0, 0] - z[0, 1], z[0, 0] + 2 * z[0, 1]
        name = f"s{number}" if number else "source"
        oracle.run(f"edit vsource.{name} r1={z1.real} x1={z1.imag} r0={z0.real} x0={z0.imag}")
    for unit in network.generators:
        x = unit.subtransient_pu * 1000 * kv**2 / unit.rating_kva
        oracle.run(f"new vsource.{unit.name} bus1={unit.bus} basekv={kv} r1=0 x1={x} r0=0 x0={x}")
    return oracle


@pytest.mark.parametrize("opened", [None, ()], ids=["radial", "meshed"])
@pytest.mark.parametrize(
    "options",
    [
        {"fixed_generators": 2, "sources": 2},
        {"fixed_generators": 1, "balanced": True},
        {"missing_phases": True, "charging": True},
    ],
    ids=["machines", "balanced", "missing phases"],
)
def test_generated_networks(options, opened):
    network = with_fault_data(random_network(3, **options), coupled="balanced" not in options)
    faults = solve(network, opened)
    assert faults.model.width == (1 if "balanced" in options else 3)
    assert_agrees(oracle_of(network, opened), faults, [bus.name for bus in network.buses])


@pytest.mark.parametrize("balanced", [True, False])
def test_each_links_largest_current_is_the_most_over_all_faults(balanced):
    network = random_network(5, balanced=balanced, fixed_generators=1, ideal_switches=True)
    faults = solve(with_fault_data(network, coupled=not balanced), opened=("t1",))
    links, buses = np.arange(len(network.branches)), np.arange(len(network.buses))
    each = np.concatenate([faults.through_a(links, buses, kind) for kind in SHAPES], axis=1)
    assert faults.largest_by_link_a() == pytest.approx(each.max(axis=(0, 1)), abs=1e-6)


def two_buses(**infeed):
    return Network(
        name="two",
        buses=(Bus("grid", 10.0), Bus("far", 10.0)),
        branches=(Line(name="line", from_bus="grid", to_bus="far", z_ohm=3j),),
        sources=(Source("grid", z_ohm=0.1j, fault_z_ohm=1j),),
        generators=(Generator(name="g", bus="far", p_kw=800, rating_kva=1000, **infeed),),
    )


@pytest.mark.parametrize(
    ("infeed", "multiple"),
    [({}, 0), ({"fault_current_pu": 1.2}, 1.2), ({"subtransient_pu": 0.2}, 5)],
)
def test_a_generator_adds_a_multiple_of_its_rated_current(infeed, multiple):
    from_grid_a, rated_a = 10_000 / math.sqrt(3) / 4, 1000 / math.sqrt(3) / 10
    total_a = solve(two_buses(**infeed)).at_buses_a("three_phase")[1]
    assert total_a == pytest.approx(from_grid_a + multiple * rated_a)


def test_a_dead_bus_has_no_fault_current():
    assert np.isnan(solve(two_buses(subtransient_pu=0.2), ["line"]).at_buses_a("line_to_line")[1])


def test_a_source_with_no_impedance_is_refused():
    with pytest.raises(InputError, match="impedance of the source at bus 'b0'"):
        solve(random_network(0))


def test_a_loop_whose_reactances_cancel_is_refused():
    network = two_buses()
    capacitor = replace(network.branches[0], name="series capacitor", z_ohm=-3j)
    with pytest.raises(InputError, match="add up to zero"):
        solve(replace(network, branches=(*network.branches, capacitor)))
