import pytest
from generated import random_network
from searching import solve, start_bench, study

from tieswitch.powerflow.grid import Grid
from tieswitch.search.problem import Problem


def searched(network, method="pso", seed=0, **options):
    problem = Problem(Grid(network))
    bench = solve(problem, method, seed, **options)
    assert not start_bench(problem).score.beats(bench.score)
    return bench


def test_reaches_the_papers_first_case():
    network = study("baran33").network
    losses = [searched(network, seed=seed).score.loss_kw for seed in range(5)]
    assert min(losses) == pytest.approx(139.55, abs=0.005)


@pytest.mark.parametrize("balanced", [True, False])
def test_switches_and_dispatch_together_come_near_the_optimum(balanced):
    network = random_network(2, buses=8, ties=2, balanced=balanced, dispatchable_generators=2)
    bench, best = searched(network), searched(network, "exhaustive").score
    assert bench.score.cost_kw == pytest.approx(best.cost_kw, rel=0.02)
    assert bench.plan.dispatch == pytest.approx(bench.capability.clip(bench.plan.dispatch))
    assert not bench.problem.check(bench.flow())


def test_the_seed_decides_the_plan():
    network = random_network(3, buses=60, ties=12, dispatchable_generators=1)
    first, again, other = (searched(network, seed=seed).score for seed in (1, 1, 2))
    assert first == again != other


def test_a_network_with_nothing_to_choose():
    assert len(searched(random_network(0, ties=0)).plan.open) == 0
