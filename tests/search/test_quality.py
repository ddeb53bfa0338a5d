"""`agents` and `central` against published optima and exhaustive search."""

from dataclasses import replace

import needs
import numpy as np
import pytest
from generated import random_network
from protected import protected_network
from searching import OPTIMUM_KW, solve, start_bench, study

from tieswitch.agents.agent import AgentSettings
from tieswitch.powerflow.grid import Grid
from tieswitch.protection.rules import Margins
from tieswitch.search.evolution import evolve
from tieswitch.search.limits import Ratings, Unbalance, VoltageBand
from tieswitch.search.limits.protection import Protection
from tieswitch.search.problem import Problem

SEEDS = range(20)
both_methods = pytest.mark.parametrize("method", ["agents", "central"])


@both_methods
@pytest.mark.parametrize("name", OPTIMUM_KW)
def test_every_seed_reaches_the_published_optimum(name, method):
    losses = [solve(study(name).problem, method, seed).score.loss_kw for seed in SEEDS]
    assert losses == pytest.approx([OPTIMUM_KW[name]] * len(SEEDS), abs=0.006)


@both_methods
def test_every_seed_opens_the_published_switches_of_unbalanced25(method):
    for seed in SEEDS:
        flow = solve(study("unbalanced25").problem, method, seed).flow()
        assert flow.grid.topology.open_names(flow.closed) == ("15", "17", "22")
        assert flow.loss_kw == pytest.approx(133.50, abs=0.006)


@both_methods
def test_bernal417_reaches_the_best_known(method):
    assert solve(study("bernal417").problem, method).score.loss_kw <= 581.6


@both_methods
@pytest.mark.parametrize(("name", "most_kw"), [("reds880", 457.04), ("reds10476", 8890)])
def test_large_networks_reach_the_best_known(name, most_kw, method):
    problem = study(needs.shared(f"data/outside/balanced/{name}")).problem
    assert solve(problem, method).score.loss_kw <= most_kw


@pytest.mark.parametrize(("name", "best_kw"), [("unbalanced25", 133.505), ("baran33", 139.552)])
def test_evolution_alone_finds_the_optimum(name, best_kw):
    problem, settings = study(name).problem, AgentSettings(refine=False, upper_moves="exchange")
    by_agents = [solve(problem, "agents", seed, settings=settings).score for seed in SEEDS]
    assert sum(score.loss_kw < best_kw for score in by_agents) >= 18

    over_all_ties = 0
    for seed in SEEDS:
        bench = start_bench(problem)
        evolve(bench, bench.everything, np.random.default_rng(seed), 25, 200, np.inf)
        over_all_ties += bench.score.loss_kw < best_kw
    assert over_all_ties >= 18


def limited_problem(seed, **options):
    """A generated problem, and the least loss without limits. Most limits are set to bind."""
    rng = np.random.default_rng(seed)
    features = {
        "buses": int(rng.integers(8, 32)),
        "ties": int(rng.integers(2, 7)),
        "balanced": seed % 2 == 0,
        "sources": 1 + (seed % 3 == 2),
        "missing_phases": seed % 5 == 0,
        "zip_loads": seed % 7 == 0,
        "delta_loads": seed % 3 == 0,
        "capacitors": int(seed % 4 == 3),
        "fixed_generators": seed % 3,
        "voltage_generators": int(seed % 11 == 0),
        "ideal_switches": seed % 6 == 0,
        "locked": 0.2 * (seed % 2),
        "ratings": seed % 4 > 1,
        "load_scale": rng.uniform(0.7, 2.5),
    }
    grid = Grid(random_network(seed, **features | options))
    free = solve(Problem(grid, ()), "central").flow()
    lowest_pu = (free.min_voltage_pu or 0.9) + rng.choice([-0.02, 0.0005, 0.003])
    limits = [VoltageBand(min(lowest_pu, 0.99), 1.1), Ratings()]
    if seed % 8 == 1 and free.converged:
        limits.append(Unbalance(0.9 * free.max_unbalance_percent + 1e-3))
    return Problem(grid, tuple(limits)), free.loss_kw


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_both_match_exhaustive_search_on_generated_networks(first):
    misses, binding = [], 0
    for seed in range(first, first + 50):
        problem, free_loss_kw = limited_problem(seed)
        best = solve(problem, "exhaustive").score
        binding += best.violation == 0 and best.loss_kw > 1.0001 * free_loss_kw
        for method in ("agents", "central"):
            if best.beats(solve(problem, method, seed).score, by_share=1e-6):
                misses.append((seed, method))
    assert not misses
    assert binding


def test_both_match_exhaustive_search_on_generated_protected_networks():
    binding = 0
    for seed in range(16):
        options = {"buses": 20, "ties": 4, "balanced": True, "load_scale": 0.7}
        grid = Grid(protected_network(seed, coupled=False, devices=4, **options))
        problem = Problem(grid, (Protection(Margins()),))
        best, free = solve(problem, "exhaustive").score, solve(Problem(grid, ()), "central").score
        binding += best.violation == 0 and best.loss_kw > 1.0001 * free.loss_kw
        for method in ("agents", "central"):
            assert not best.beats(solve(problem, method, seed).score, by_share=1e-6), (seed, method)
    assert binding >= 4


@pytest.mark.parametrize("seed", range(2, 26, 3))
def test_both_come_close_to_exhaustive_search_with_dispatch(seed):
    grid = Grid(random_network(seed, balanced=seed % 2 == 0, dispatchable_generators=2))
    problem = Problem(grid)
    best = solve(problem, "exhaustive").score
    for method in ("agents", "central"):
        assert not best.beats(solve(problem, method, seed).score, by_share=0.005)


@both_methods
@pytest.mark.parametrize("name", ["unbalanced25", "baran33", "tpc84"])
def test_renaming_reordering_and_reversing_change_no_optimum(name, method):
    network, rng = study(name).network, np.random.default_rng(1)
    expected = solve(study(name).problem, method).flow()

    def shuffled(elements):
        return tuple(elements[index] for index in rng.permutation(len(elements)))

    def turned(branch):
        one, other = shuffled((f"n{branch.from_bus}", f"n{branch.to_bus}"))
        return replace(branch, name=branch.name[::-1] + "x", from_bus=one, to_bus=other)

    for _ in range(5):
        disguised = replace(
            network,
            buses=shuffled([replace(bus, name=f"n{bus.name}") for bus in network.buses]),
            branches=shuffled([turned(branch) for branch in network.branches]),
            sources=shuffled([replace(s, bus=f"n{s.bus}") for s in network.sources]),
            loads=shuffled([replace(load, bus=f"n{load.bus}") for load in network.loads]),
        )
        found = solve(Problem(Grid(disguised)), method).flow()
        assert found.loss_kw == pytest.approx(expected.loss_kw, abs=1e-4)


def test_threads_change_no_plan():
    problem = study(needs.shared("data/outside/balanced/reds880")).problem
    one, two = (start_bench(problem, threads=threads) for threads in (1, 2))
    loops = one.loops(one.everything.ties)
    openings = loops.openings_after(loops.exchanges()[0])
    assert len(openings) > 1000  # enough for the second thread to be used
    scores = [bench.rate(bench.everything, openings).loss_kw for bench in (one, two)]
    assert np.array_equal(*scores)
