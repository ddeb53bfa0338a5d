"""Running a method on a problem, and the published optima that tests hold methods to."""

from functools import cache

import numpy as np

import tieswitch
from tieswitch.agents.team import Team
from tieswitch.network.conditions import Conditions
from tieswitch.search.central import search_centrally
from tieswitch.search.exhaustive import search_exhaustively
from tieswitch.search.swarm import search_by_swarm
from tieswitch.search.workbench import new_workbench

# Mahdavi et al. 2021, Tables 3 to 14, each solved again by pandapower.
OPTIMUM_KW = {
    "civanlar16": 466.13,
    "baran33": 139.55,
    "baran69": 99.62,
    "das70": 201.41,
    "tpc84": 469.88,
    "zhang119": 869.73,
    "mantovani136": 280.19,
    "guimaraes203": 511.18,
}

_SEARCHES = {"central": search_centrally, "exhaustive": search_exhaustively, "pso": search_by_swarm}

study = cache(tieswitch.load)


def start_bench(problem, conditions=None, **options):
    bench = new_workbench(problem, **options)
    bench.enter(conditions or Conditions(), problem.start)
    return bench


def solve(problem, method, seed=0, conditions=None, settings=None, **options):
    """The workbench, at the plan that the method found."""
    bench = start_bench(problem, conditions, **options)
    if method == "agents":
        team = Team(bench, seed, settings)
        bench.visit(team.decide(0, conditions or Conditions(), bench.plan).plan)
    else:
        _SEARCHES[method](bench, np.random.default_rng(seed))
    return bench
