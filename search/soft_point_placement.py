"""Choosing the tie for each soft open point that names none."""

from dataclasses import replace

import numpy as np

from ..network.conditions import Conditions
from ..network.elements import Line
from ..network.errors import InputError
from ..network.model import Network
from ..powerflow.grid import Grid
from .central import search_centrally
from .limits import Limit
from .problem import Objective, Problem, Score
from .workbench import new_workbench


def place_soft_points(network: Network, limits: tuple[Limit, ...], objective: Objective) -> Network:
    """Try each on every free tie in turn, with a full search at nominal load, and keep the best."""
    for index, point in enumerate(network.soft_open_points):
        if point.branch is None:
            options = [_placed(network, index, tie) for tie in _free_ties(network)]
            if not options:
                raise InputError(
                    f"{network.name}: no tie is left for soft open point '{point.name}'"
                )
            scores = [_best_score(Problem(Grid(option), limits, objective)) for option in options]
            best = 0
            for option, score in enumerate(scores):
                best = option if score.beats(scores[best]) else best
            network = options[best]
    return network


def _free_ties(network: Network) -> list[str]:
    taken = {point.branch for point in network.soft_open_points}
    return [
        branch.name
        for branch in network.branches
        if isinstance(branch, Line) and branch.normally_open and branch.switchable
        if branch.name not in taken
    ]


def _placed(network: Network, index: int, tie: str) -> Network:
    points = list(network.soft_open_points)
    points[index] = replace(points[index], branch=tie)
    return replace(network, soft_open_points=tuple(points))


def _best_score(problem: Problem) -> Score:
    bench = new_workbench(problem)
    bench.enter(Conditions(), problem.start)
    search_centrally(bench, np.random.default_rng(0))  # the place must not depend on a run's seed
    return bench.score
