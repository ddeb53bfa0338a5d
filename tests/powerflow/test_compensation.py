"""The compiled flow of closed loops, against the sparse solver, OpenDSS and pandapower."""

from dataclasses import replace

import needs
import numpy as np
import pytest
from dss_oracle import Oracle, network_script
from generated import random_network
from hypothesis import given, settings
from hypothesis import strategies as st
from protected import with_fault_data

from tieswitch import load
from tieswitch.network.conditions import Conditions
from tieswitch.powerflow.compensated import CompensatedSolver
from tieswitch.powerflow.controls import settle
from tieswitch.powerflow.duties import Duties
from tieswitch.powerflow.grid import Grid
from tieswitch.powerflow.radial import NO_INDICES
from tieswitch.powerflow.solve import solve_state, undispatched

EVERYTHING = {
    **dict.fromkeys(("missing_phases", "delta_loads", "zip_loads", "charging"), True),
    **{"capacitors": 2, "fixed_generators": 2, "sources": 2},
}
KINDS = [
    EVERYTHING,
    {"balanced": True, "sources": 3, "fixed_generators": 1},
    {"ideal_switches": True},
    {"ideal_switches": True, "balanced": True},
    {"voltage_generators": 2, "sources": 2},
]


def with_unequal_sources(network):
    sources = (replace(s, voltage_pu=1 + 0.01 * n) for n, s in enumerate(network.sources))
    return replace(network, sources=tuple(sources))


def compensated(network, opened=(), conditions=None):
    grid = Grid(network)
    operation = grid.operate(conditions or Conditions())
    solver = CompensatedSolver(grid, grid.no_bounds(), most_loops=20)
    closed = grid.topology.closed_links(opened)
    assert solver.reset(operation, closed, undispatched(grid, operation))
    return solver


def assert_same_as_sparse(solver, tolerance=1e-7):
    flow = solver.flow()
    sparse = solve_state(flow.grid, flow.operation, flow.closed, solver.state.output)
    assert flow.converged and flow.radial == sparse.radial
    assert np.abs(flow.voltage_pu - sparse.voltage_pu)[flow.voltage_pu != 0].max() < tolerance
    assert flow.current_a == pytest.approx(sparse.current_a, abs=0.02)
    assert [solver.loss_kw, flow.loss_kw] == pytest.approx([sparse.loss_kw] * 2, rel=1e-5, abs=1e-5)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.sampled_from(KINDS), st.sets(st.sampled_from(range(4))))
def test_scores_and_moves_agree_with_the_sparse_solver(seed, kind, toggled):
    network = with_unequal_sources(random_network(seed, buses=16, ties=4, **kind))
    solver = compensated(network)
    assert_same_as_sparse(solver)
    opening = np.array([solver.grid.topology.link_of[f"t{n + 1}"] for n in toggled], np.intp)
    no_output = np.zeros((1, 0, 3), complex)
    _, loss_kw = solver.score(NO_INDICES, opening[None], NO_INDICES, no_output)
    solver.move(NO_INDICES, opening, NO_INDICES, no_output[0])
    assert solver.loss_kw == pytest.approx(loss_kw[0], rel=1e-12)
    assert_same_as_sparse(solver)


def test_a_loop_of_ideal_switches_shares_its_current():
    network = random_network(2, buses=5, ties=3, balanced=True)
    ideal = (replace(branch, z_ohm=0j) for branch in network.branches)
    solver = compensated(replace(network, branches=tuple(ideal)))
    assert_same_as_sparse(solver)
    assert solver.flow().current_a.min() > 0


def test_cutting_a_bus_off_is_infinitely_bad():
    network = random_network(0, ties=1)
    solver, links = compensated(network), np.arange(len(network.branches))[None]
    assert np.isinf(solver.score(NO_INDICES, links, NO_INDICES, np.zeros((1, 0, 3), complex))[0])


@pytest.mark.parametrize("seed", range(4))
def test_generated_networks_agree_with_opendss_as_radial_ones_do(seed):
    network = with_unequal_sources(random_network(seed, buses=24, **EVERYTHING))
    flow = compensated(network).flow()
    oracle = Oracle().run(network_script(network, ())).solve()
    assert not flow.radial
    assert oracle.voltage_error_pu(flow, dead_nodes=False) < 1e-6
    assert flow.loss_kw == pytest.approx(oracle.loss_kw, abs=2e-3)


def test_loops_through_regulators():
    network = load(needs.shared("data/outside/opendss/ieee123/123Bus/IEEE123Switches.dss")).network
    grid = Grid(network)
    output = undispatched(grid, grid.operate(Conditions()))
    solver = compensated(
        network, (), settle(grid, Conditions(), grid.topology.normally_closed, output)
    )
    assert not solver.flow().radial
    assert_same_as_sparse(solver, 1e-6)


@pytest.mark.parametrize("closed", [[], [32], [32, 33, 34, 35, 36]])
def test_agrees_with_pandapower_as_a_radial_state_does(closed):
    pandapower = needs.module("pandapower", "pandapower")
    net = needs.module("pandapower.networks", "pandapower").case33bw()
    net.line.loc[closed, "in_service"] = True
    pandapower.runpp(net, tolerance_mva=1e-10, numba=False)
    opened = [str(line + 1) for line in net.line.index[~net.line.in_service]]
    flow = compensated(load("baran33").network, opened).flow()
    assert flow.magnitude_pu[:, 0] == pytest.approx(net.res_bus.vm_pu.to_numpy(), abs=1e-7)
    assert flow.loss_kw == pytest.approx(1000 * net.res_line.pl_mw.sum(), abs=1e-4)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.integers(1, 3), st.sets(st.sampled_from(["t1", "t2", "t3"])))
def test_compiled_fault_duties_agree_with_the_sparse_solver(seed, sources, opened):
    network = random_network(seed, balanced=True, sources=sources, ideal_switches=seed % 2)
    grid = Grid(with_fault_data(network, coupled=False))
    duties, closed = Duties(grid), grid.topology.closed_links(opened)
    assert duties.is_compiled
    sparse_a = duties.faults(closed).largest_by_link_a()
    assert duties.largest_a(closed) == pytest.approx(sparse_a, rel=1e-5, abs=0.01)
