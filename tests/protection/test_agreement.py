"""The compiled pass over a tree, the general solver and the search's batches must agree."""

from dataclasses import replace

import needs
import numpy as np
import pytest
from flows import solve_flow
from hypothesis import given, settings
from hypothesis import strategies as st
from protected import protected_network, with_devices

from tieswitch import load
from tieswitch.network.conditions import Conditions
from tieswitch.network.protection import ProtectiveDevice
from tieswitch.powerflow.grid import Grid
from tieswitch.powerflow.kernels.arrays import DIVERGED
from tieswitch.protection.judge import Judge
from tieswitch.protection.kernels.arrays import WEAKEST
from tieswitch.protection.rules import Margins
from tieswitch.search.enumeration.listing import radial_states
from tieswitch.search.enumeration.switch_graph import SwitchGraph
from tieswitch.search.limits import SEARCH_SLACK
from tieswitch.search.limits.protection import NoExport, Protection
from tieswitch.search.problem import Problem
from tieswitch.search.workbench import new_workbench

networks = st.builds(
    protected_network,
    st.integers(0, 10_000),
    coupled=st.booleans(),
    inverters=st.booleans(),
    balanced=st.booleans(),
    sources=st.integers(1, 2),
    missing_phases=st.booleans(),
    charging=st.booleans(),
    ideal_switches=st.booleans(),
    fixed_generators=st.integers(0, 3),
    load_scale=st.sampled_from([0.1, 1.0]),
) | st.builds(
    protected_network,
    st.integers(0, 10_000),
    coupled=st.just(False),
    balanced=st.just(True),
    fixed_generators=st.integers(0, 3),
)
quick = settings(max_examples=40, deadline=None, derandomize=True)


def assert_solvers_agree(flow, tolerance=1e-6):
    judge = Judge(flow.grid, Margins())
    tree, mesh = judge.find_in_tree(flow), judge.find_in_mesh(flow)
    assert tree.fault_a == pytest.approx(mesh.fault_a, rel=tolerance)
    if flow.grid.network.generators:  # equal faults on other phases may then differ elsewhere
        tolerance = 2e-2
    assert tree.excess == pytest.approx(mesh.excess, abs=10 * tolerance)


def candidates(network, limit):
    bench = new_workbench(Problem(Grid(network), (limit,)))
    bench.enter(Conditions(), bench.problem.start)
    openings = next(iter(radial_states(SwitchGraph(bench.problem).loops(bench.plan.open), 200)))
    rated = bench.rate(bench.everything, openings[:: len(openings) // 5 + 1].copy())
    for row in np.flatnonzero(rated.violation < DIVERGED):
        bench.visit(bench.plan_of(rated, row))
        yield bench.flow(), rated.violation[row]
        bench.visit(bench.problem.start)


@quick
@given(networks)
def test_the_tree_and_the_general_solver_find_the_same(network):
    for flow, _ in candidates(network, NoExport()):
        assert_solvers_agree(flow)


@quick
@given(networks, st.sampled_from([lambda: Protection(Margins()), NoExport]))
def test_a_batch_scores_as_each_flow_does(network, make_limit):
    for flow, violation in candidates(network, limit := make_limit()):
        expected = np.maximum(limit.excess(flow) - SEARCH_SLACK, 0).sum()
        assert violation == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "master",
    [
        "ieee13/13Bus/IEEE13Nodeckt.dss",
        "ieee37/37Bus/ieee37.dss",
        "ieee123/123Bus/IEEE123Switches.dss",
        "iowa240/Master.dss",
    ],
)
def test_they_agree_through_transformers(master):
    needs.module("dss", "OpenDSSDirect.py")
    network = load(needs.shared(f"data/outside/opendss/{master}")).network
    network = with_devices(network, seed=2, count=14)
    if "ieee37" in master:  # its regulators share their current with a jumper
        usable = (device for device in network.protection if ".reg" not in device.branch)
        network = replace(network, protection=tuple(usable))
    assert_solvers_agree(solve_flow(network), tolerance=1e-4)


def test_both_relays_of_a_ring_see_its_far_faults():
    ring = load("baran33-protected").network
    relays = tuple(
        ProtectiveDevice(name=name, kind="relay", branch=name, pickup_a=200, curve="definite-time")
        for name in ("2", "18")
    )
    flow = solve_flow(replace(ring, protection=relays), ["34", "35", "36", "37"])
    judge = Judge(flow.grid, Margins())
    weakest_a = judge.findings(flow).fault_a[:, WEAKEST]
    faults = judge.fault_solver.solve(flow.operation, flow.closed)
    through_a = faults.through_a(np.array([1, 17]), np.arange(2, 33), "line_to_line")
    assert not flow.radial
    assert weakest_a == pytest.approx(through_a.min(axis=(0, 1)))
