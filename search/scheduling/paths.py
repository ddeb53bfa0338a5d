"""The states part of the way from one plan to another."""

import numpy as np

from ...powerflow.kernels.arrays import Ints
from ..problem import Plan
from ..workbench import NOTHING, Scope, Workbench

_TRIED = 24  # exchanges solved at each step; the estimate picks them


def part_ways(bench: Workbench, goal: Plan, most: float) -> list[Plan]:
    """Go from the current plan towards `goal`, the best exchange first, for `most` exchanges.

    The goal itself is left out. The workbench stays where the path ends.
    """
    path: list[Plan] = []
    while len(path) < most and len(ties := _unsettled(bench.plan, goal)) > 1:
        loops = bench.loops(ties)
        moves, _ = loops.exchanges()
        moves = moves[np.isin(moves[:, 1], goal.open)][:_TRIED]
        candidates = bench.rate(Scope(ties, NOTHING), loops.openings_after(moves))
        if not len(ranking := candidates.ranking()):
            break
        path.append(bench.plan_of(candidates, ranking[0]))
        bench.visit(path[-1])
    return path


def _unsettled(plan: Plan, goal: Plan) -> Ints:
    return np.flatnonzero(~np.isin(plan.open, goal.open))
