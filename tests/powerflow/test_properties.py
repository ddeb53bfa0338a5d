"""What must hold of any network's load flow."""

from dataclasses import replace

import numpy as np
import pytest
from flows import solve_flow
from generated import random_network
from hypothesis import given, settings
from hypothesis import strategies as st

from tieswitch.network.conditions import Conditions
from tieswitch.network.elements import Bus, Generator, Line, Load, Source, balanced
from tieswitch.network.model import Network
from tieswitch.powerflow.grid import Grid
from tieswitch.powerflow.meshed import solve_meshed
from tieswitch.powerflow.radial import NO_INDICES, RadialSolver
from tieswitch.powerflow.solve import solve_state, undispatched

quick = settings(max_examples=60, deadline=None, derandomize=True)
seeds = st.integers(0, 10_000)


def networks(**fixed):
    flags = ["missing_phases", "delta_loads", "zip_loads", "charging", "ideal_switches"]
    options = dict.fromkeys(flags, st.booleans()) | {
        "buses": st.integers(6, 30),
        "sources": st.integers(1, 3),
        "capacitors": st.integers(0, 2),
        "fixed_generators": st.integers(0, 2),
        "voltage_generators": st.integers(0, 3),
    }
    return st.builds(random_network, seeds, **options | {k: st.just(v) for k, v in fixed.items()})


@quick
@given(networks(), seeds)
def test_the_sweep_and_the_meshed_solver_agree(network, seed):
    opened = (*network.normally_open, network.branches[seed % len(network.branches)].name)
    swept = solve_flow(network, opened)
    output = undispatched(swept.grid, swept.operation)
    nodal = solve_meshed(swept.grid, swept.operation, swept.closed, output)
    assert swept.radial
    assert swept.converged
    assert nodal.converged
    assert (swept.live == nodal.live).all()
    assert swept.voltage_pu == pytest.approx(nodal.voltage_pu, abs=1e-6)
    assert swept.loss_kw == pytest.approx(nodal.loss_kw, abs=1e-3)


@quick
@given(seeds, st.integers(0, 2))
def test_the_balanced_and_three_phase_kernels_agree(seed, generators):
    short = solve_flow(random_network(seed, balanced=True, fixed_generators=generators))
    assert short.grid.wiring.balanced
    grid = Grid(short.grid.network)
    grid.wiring = grid.wiring._replace(balanced=False)
    full = solve_state(grid, short.operation, short.closed, undispatched(grid, short.operation))
    assert short.voltage_pu == pytest.approx(full.voltage_pu, abs=1e-8)
    assert short.current_pu == pytest.approx(full.current_pu, abs=1e-4)


@quick
@given(networks(dispatchable_generators=1, ratings=True), seeds)
def test_a_score_equals_a_fresh_solution(network, seed):
    grid = Grid(network)
    operation, closed = grid.operate(Conditions()), grid.topology.normally_closed
    bounds = grid.no_bounds()._replace(max_current=grid.ratings)
    bounds.min_voltage[:] = 0.98
    solver, fresh = RadialSolver(grid, bounds), RadialSolver(grid, bounds)
    output = undispatched(grid, operation)
    assert solver.reset(operation, closed, output)
    ties, links = np.flatnonzero(~closed), np.flatnonzero(closed)
    tie, units = ties[[seed % len(ties)]], grid.dispatchable
    output[units] = operation.generation_kva[units] / 2
    outputs = np.repeat(output[None, units], len(links), axis=0)
    violations, losses_kw = solver.score(tie, links[:, None].copy(), units, outputs)
    assert np.isfinite(violations).any()
    for link, violation, loss_kw in zip(links, violations, losses_kw, strict=True):
        state = closed.copy()
        state[tie], state[link] = True, False
        is_radial = fresh.reset(operation, state, output)
        is_tree = is_radial and (fresh.state.head >= 0).sum() == len(links)
        assert np.isfinite(violation) == is_tree
        if is_tree:
            assert (violation, loss_kw) == pytest.approx((fresh.violation, fresh.loss_kw), abs=1e-6)


@quick
@given(networks(zip_loads=False), st.booleans())
def test_power_balances(network, meshed):
    flow = solve_flow(network, () if meshed else None)
    topology = flow.grid.topology
    into_sources = topology.is_source[topology.arc_to]
    supplied = -(flow.voltage_pu[topology.arc_to] * flow.current_pu.conj())[into_sources].real.sum()
    taken_kw = sum(sum(load.p_kw) for load in network.loads) + flow.loss_kw
    assert supplied + flow.produced_kva.real.sum() == pytest.approx(taken_kw, abs=1e-3)


@quick
@given(networks(voltage_generators=3, ideal_switches=False), st.booleans())
def test_a_generator_holds_its_voltage_or_is_at_its_limit(network, meshed):
    flow = solve_flow(network, () if meshed else None)
    assert flow.converged
    for unit, produced in zip(network.generators, flow.produced_kva, strict=True):
        if unit.control != "voltage":
            continue
        voltage = np.nanmean(flow.magnitude_pu[network.bus_index[unit.bus]])
        kvar = produced.imag.sum()
        assert unit.min_q_kvar - 1e-6 <= kvar <= unit.max_q_kvar + 1e-6
        if abs(voltage - unit.voltage_pu) > 1e-6:
            limit = unit.max_q_kvar if voltage < unit.voltage_pu else unit.min_q_kvar
            assert kvar == pytest.approx(limit)


def two_buses(**changes):
    network = Network(
        name="pair",
        buses=(Bus("s", 12.47), Bus("far", 12.47)),
        branches=(
            Line(name="all", from_bus="s", to_bus="far", z_ohm=1 + 2j),
            Line(
                name="one", from_bus="s", to_bus="far", z_ohm=1 + 2j, phases="a", normally_open=True
            ),
        ),
        sources=(Source("s"),),
        loads=(
            Load(name="wye", bus="far", p_kw=(10, 20, 30)),
            Load(name="delta", bus="far", p_kw=(100, 0, 0), connection="delta"),
        ),
    )
    return replace(network, **changes)


def test_a_one_phase_tie_leaves_the_other_phases_dead():
    flow = solve_flow(two_buses(), ["all"])
    assert np.isnan(flow.magnitude_pu[1]).tolist() == [False, True, True]
    assert flow.unserved_kw == 150


def test_a_generator_produces_nothing_on_a_dead_phase():
    unit = Generator(name="g", bus="far", p_kw=30, control="voltage", voltage_pu=1.001)
    flow = solve_flow(two_buses(generators=(unit,)), ["all"])
    assert flow.converged
    assert flow.magnitude_pu[1, 0] == pytest.approx(1.001)
    assert not flow.produced_kva[0, 1:].any()
    nodal = solve_meshed(flow.grid, flow.operation, flow.closed, flow.operation.generation_kva)
    assert nodal.produced_kva == pytest.approx(flow.produced_kva, abs=1e-2)


def test_an_impossible_load_has_no_solution():
    flow = solve_flow(two_buses(loads=(Load(name="vast", bus="far", p_kw=balanced(1e6)),)))
    assert not flow.converged
    assert flow.loss_kw is None


def in_parallel(*impedances):
    ends = {"from_bus": "s", "to_bus": "far"}
    lines = (Line(name=f"l{n}", **ends, z_ohm=z_ohm) for n, z_ohm in enumerate(impedances))
    return two_buses(branches=tuple(lines))


def test_a_loop_with_no_impedance_on_one_phase_shares_its_current():
    z_ohm = ((1j, 0, 0), (0, 1j, 0), (0, 0, 0))
    flow = solve_flow(in_parallel(z_ohm, z_ohm))
    assert flow.converged
    assert flow.current_a[[0, 2], 2] == pytest.approx([30 / (12.47 / 3**0.5) / 2] * 2, rel=1e-3)


def test_a_loop_whose_reactances_cancel_has_no_solution():
    assert not solve_flow(in_parallel(1j, -1j)).converged


def test_threads_give_the_scores_of_one():
    grid = Grid(random_network(0, buses=400, zip_loads=True))
    operation, closed = grid.operate(Conditions()), grid.topology.normally_closed
    tie, links = np.flatnonzero(~closed)[:1], np.flatnonzero(closed)[:, None]
    no_output, scores = np.zeros((len(links), 0, 3), complex), []
    for threads in (1, 2):
        solver = RadialSolver(grid, grid.no_bounds(), threads)
        solver.reset(operation, closed, undispatched(grid, operation))
        scores.append(solver.score(tie, links, NO_INDICES, no_output))
    assert np.isfinite(scores[0][0]).any()
    assert np.array_equal(*scores)
