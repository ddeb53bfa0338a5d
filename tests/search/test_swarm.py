from pathlib import Path

import numpy as np
import pytest
from generated import random_network

from tieswitch.formats.reading import read_network
from tieswitch.network.conditions import Conditions
from tieswitch.powerflow.grid import Grid
from tieswitch.search.exhaustive import search_exhaustively
from tieswitch.search.problem import Problem
from tieswitch.search.swarm import search_by_swarm
from tieswitch.search.workbench import Workbench

CASES = Path(__file__).parents[2] / "scenarios" / "cases"


def searched(network, method=search_by_swarm, seed=0, interrupted=False):
    problem = Problem(Grid(network))
    bench = Workbench(problem)
    bench.enter(Conditions(), problem.start)
    start = bench.score
    bench.budget.interrupted = interrupted
    method(bench, np.random.default_rng(seed))
    assert not start.beats(bench.score)
    return bench


def test_reaches_the_papers_first_case():
    network = read_network(CASES / "baran33").network
    losses = [searched(network, seed=seed).score.loss_kw for seed in range(5)]
    assert min(losses) == pytest.approx(139.55, abs=0.005)


@pytest.mark.parametrize("balanced", [True, False])
def test_switches_and_dispatch_together_come_near_the_optimum(balanced):
    network = random_network(2, buses=8, ties=2, balanced=balanced, dispatchable_generators=2)
    bench, best = searched(network), searched(network, search_exhaustively).score
    assert bench.score.cost_kw == pytest.approx(best.cost_kw, rel=0.02)
    assert bench.plan.dispatch == pytest.approx(bench.capability.clip(bench.plan.dispatch))
    assert not bench.problem.check(bench.flow())


def test_the_seed_decides_the_plan():
    network = random_network(3, buses=60, ties=12, dispatchable_generators=1)
    first, again, other = (searched(network, seed=seed).score for seed in (1, 1, 2))
    assert first == again != other


def test_a_network_with_nothing_to_choose():
    assert len(searched(random_network(0, ties=0)).plan.open) == 0


def test_a_spent_budget_leaves_the_start():
    bench = searched(random_network(0), interrupted=True)
    assert (bench.plan.open == bench.problem.ties).all()
