"""Small problems with loops, and every method's answer to one."""

import numpy as np
from generated import random_network
from protected import with_fault_data

from tieswitch.agents.team import Team
from tieswitch.network.conditions import Conditions, Window
from tieswitch.powerflow.grid import Grid
from tieswitch.search.problem import Problem
from tieswitch.search.workbench import Workbench

SCENARIOS = (
    Window("day", 2, Conditions(p_scale={"group:homes": 0.3}, levels={"price": 2})),
    Window("evening", 1, Conditions(p_scale={"group:shops": 0.4}, levels={"source_pu": 1.02})),
)


def small_problem(seed, limits, scenarios=(), **options):
    network = with_fault_data(random_network(seed, **options), not options.get("balanced"))
    return Problem(Grid(network), limits, scenarios=scenarios)


def started(problem):
    bench = Workbench(problem)
    bench.enter(Conditions(), problem.start)
    return bench


def solved(problem, search):
    bench = started(problem)
    return bench, search(bench, np.random.default_rng(0))


def by_agents(bench, rng):
    outcome = Team(bench, 0).decide(0, Conditions(), bench.plan)
    bench.enter(Conditions(), outcome.plan)
    return outcome
