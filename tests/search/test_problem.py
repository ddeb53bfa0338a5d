"""The problem statement: limits, generators' capability, soft open points and the encoding."""

from dataclasses import replace

import numpy as np
import pytest
from flows import solve_flow
from generated import random_network
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from searching import solve, start_bench, study

from tieswitch.network.conditions import Conditions
from tieswitch.network.elements import Generator
from tieswitch.network.soft_points import SoftOpenPoint
from tieswitch.powerflow.grid import Grid
from tieswitch.powerflow.kernels.arrays import DIVERGED
from tieswitch.search.budget import Budget
from tieswitch.search.dispatch import optimise_dispatch
from tieswitch.search.evolution import evolve
from tieswitch.search.limits import Ratings, Unbalance, VoltageBand
from tieswitch.search.problem import DEFAULT_LIMITS, Objective, Problem
from tieswitch.search.soft_point_placement import place_soft_points

quick = settings(max_examples=25, deadline=None, derandomize=True)
seeds = st.integers(0, 10**6)


@quick
@given(seeds, st.booleans())
def test_the_kernels_measure_what_the_limit_classes_state(seed, balanced):
    options = {"missing_phases": True, "charging": seed % 2, "ratings": True, "load_scale": 2}
    limits = VoltageBand(0.995, 1.001), Unbalance(0.02), Ratings()
    bench = start_bench(Problem(Grid(random_network(seed, balanced=balanced, **options)), limits))
    stated = sum(np.maximum(limit.excess(bench.flow()), 0).sum() for limit in limits)
    assert bench.score.violation == pytest.approx(stated, abs=1e-6)


@quick
@given(seeds)
def test_remembered_scores_equal_fresh_flows(seed):
    network = random_network(seed, buses=16, sources=2, zip_loads=True)
    bench = start_bench(Problem(Grid(network)))
    loops = bench.loops(bench.everything.ties)
    openings = loops.openings_after(loops.exchanges()[0])[:4]
    bench.rate(bench.everything, openings)
    recalled = bench.rate(bench.everything, openings)
    for opening, loss_kw in zip(openings, recalled.loss_kw, strict=True):
        names = bench.problem.grid.topology.branch_names(opening)
        assert loss_kw == pytest.approx(solve_flow(network, names).loss_kw, rel=1e-7)


@quick
@given(seeds)
def test_every_antibody_is_radial_supplied_and_new(seed):
    network = random_network(seed, buses=20, ties=5, sources=2, missing_phases=True, locked=0.2)
    bench, states = start_bench(Problem(Grid(network))), []
    rate = bench.rate

    def watched(*arguments):
        rated = rate(*arguments)
        assert (rated.violation < DIVERGED).all()
        states.extend(map(frozenset, rated.openings.tolist()))
        return rated

    bench.rate = watched
    evolve(bench, bench.everything, np.random.default_rng(seed), 5, 20, np.inf)
    assert len(set(states)) == len(states) > 0


@quick
@given(seeds, st.booleans())
def test_an_unsolved_state_has_the_exchanges_that_it_has_once_solved(seed, balanced):
    options = {"buses": 20, "ties": 4, "sources": 2, "locked": 0.2, "load_scale": 1e-3}
    bench = start_bench(Problem(Grid(random_network(seed, balanced=balanced, **options))))
    ties, home, rng = bench.everything.ties, bench.plan, np.random.default_rng(seed)
    for _ in range(5):
        loops = bench.loops(ties)
        opening = rng.choice(loops.openings_after(loops.exchanges()[0]))
        bench.visit(bench.changed(bench.everything, opening, None))
    moves, gains_kw = bench.loops(ties).exchanges()
    expected = dict(zip(map(tuple, moves.tolist()), gains_kw, strict=True))
    bench.visit(home)
    found = bench.loops(ties).exchanges_of_each(opening[None], np.ones((1, len(ties)), bool))
    listed = {(tie, link): kw for tie, link, kw in zip(*(x[0] for x in found), strict=True)}
    assert listed == pytest.approx(expected, abs=1e-2 * np.abs(gains_kw).max())


def with_generator(**fields):
    unit = Generator(name="g", bus="18", control="dispatch", **fields)
    return replace(study("baran33").network, generators=(unit,))


@pytest.mark.parametrize("method", ["agents", "central"])
@pytest.mark.parametrize(
    ("fields", "binding"),
    [
        ({"p_kw": 900, "rating_kva": 250}, lambda kva: abs(kva) - 250),
        ({"p_kw": 400, "rating_kva": 900}, lambda kva: kva.real - 200),
        ({"p_kw": 400, "min_power_factor": 0.98}, lambda kva: kva.real / abs(kva) - 0.98),
        ({"p_kw": 400, "min_q_kvar": 0, "max_q_kvar": 40}, lambda kva: kva.imag - 40),
    ],
)
def test_a_generator_goes_up_to_its_limit_and_no_further(fields, binding, method):
    half_available = Conditions(p_scale={"generator:g": 0.5})
    bench = solve(Problem(Grid(with_generator(**fields))), method, conditions=half_available)
    assert binding(bench.plan.dispatch.sum()) == pytest.approx(0, abs=1e-3)


def test_dispatch_agrees_with_a_search_that_uses_no_slopes():
    network = with_generator(p_kw=3000, rating_kva=4000)
    bench = start_bench(Problem(Grid(network), (), Objective(curtailment_weight=0.03)))
    optimise_dispatch(bench, bench.everything.units)

    def cost_kw(output):
        unit = Generator(name="g", bus="18", p_kw=output[0], q_kvar=output[1])
        return solve_flow(replace(network, generators=(unit,))).loss_kw + 0.03 * (3000 - output[0])

    reference = minimize(cost_kw, [800, 400], method="Nelder-Mead", options={"xatol": 0.5})
    assert bench.score.cost_kw == pytest.approx(reference.fun, rel=1e-5)


def test_a_dispatch_that_can_beat_its_rival_is_carried_through():
    problem = Problem(
        Grid(with_generator(p_kw=4000, rating_kva=4000)),
        (VoltageBand(0.9, 1.03),),
        Objective(curtailment_weight=1),
    )
    alone, rivalled = start_bench(problem), start_bench(problem)
    optimise_dispatch(alone, alone.everything.units)
    rival = alone.score._replace(cost_kw=1.001 * alone.score.cost_kw)
    optimise_dispatch(rivalled, rivalled.everything.units, rival)
    assert rivalled.score == alone.score


def test_free_power_is_curtailed_only_down_to_the_voltage_limit():
    grid = Grid(with_generator(p_kw=4000, min_power_factor=1.0))
    bench = start_bench(Problem(grid, (VoltageBand(0.9, 1.03),), Objective(curtailment_weight=1)))
    optimise_dispatch(bench, bench.everything.units)
    assert bench.score.violation == 0
    assert bench.flow().max_voltage_pu == pytest.approx(1.03, abs=1e-4)


@pytest.mark.parametrize("method", ["agents", "central"])
@pytest.mark.parametrize(("name", "tie"), [("baran33", "37"), ("unbalanced25", "27")])
def test_a_soft_open_point_balances_its_power_within_its_rating(name, tie, method):
    point = SoftOpenPoint("sop", tie, rating_kva=450, loss_factor=0.005)
    bench = solve(Problem(Grid(replace(study(name).network, soft_open_points=(point,)))), method)
    near, far = bench.plan.dispatch
    lost_kw = 0.005 * (abs(near) + abs(far))
    assert (near + far).real == pytest.approx(-lost_kw, abs=1e-6)
    assert 100 < abs(bench.plan.dispatch).max() <= 150 + 1e-6
    flow = bench.flow()
    assert not flow.closed[flow.grid.topology.link_of[tie]]
    assert flow.loss_kw == pytest.approx(flow.link_loss_kw.sum() + lost_kw.sum())
    assert bench.score.cost_kw == pytest.approx(flow.loss_kw)
    assert (np.ptp(near.imag) + np.ptp(near.real) > 0.1) == (name == "unbalanced25")


def test_a_soft_open_point_is_placed_on_the_tie_of_azizi_2023():
    point = SoftOpenPoint("sop", None, rating_kva=2000)
    network = replace(study("baran33").network, soft_open_points=(point,))
    assert (
        place_soft_points(network, DEFAULT_LIMITS, Objective()).soft_open_points[0].branch == "37"
    )


@pytest.mark.parametrize("method", ["agents", "central", "exhaustive", "pso"])
def test_a_spent_budget_leaves_the_start(method):
    budget, problem = Budget(), study("baran33").problem
    budget.interrupted = True
    assert list(solve(problem, method, budget=budget).plan.open) == list(problem.ties)
