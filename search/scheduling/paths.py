"""The states one move away from a plan, and those part of the way to another."""

import numpy as np

from ...powerflow.kernels.arrays import Ints
from ..candidates import NOTHING, Scope
from ..problem import Plan
from ..workbench import Workbench

_TRIED = 24  # moves solved at each step; the estimate picks them


def neighbours(bench: Workbench, ties: Ints, most: int, onto: Ints | None = None) -> Ints:
    """These ties' entries [move, tie] after the best moves, which may open only links `onto`."""
    if bench.problem.is_plain:
        loops = bench.loops(ties)
        moves, _ = loops.exchanges()
        if onto is not None:
            moves = moves[np.isin(moves[:, 1], onto)]
        return loops.openings_after(moves[:most])
    from ..looping.bench import as_loop_bench  # plain problems never load the kernels for loops
    from ..looping.extraction import estimate_from

    estimate = estimate_from(as_loop_bench(bench), ties)
    moved = [estimate.opening_after(move) for move in estimate.moves()]
    openings = np.array(moved, np.intp).reshape(len(moved), len(ties))
    if onto is not None:
        is_allowed = (openings < 0) | np.isin(openings, np.append(onto, bench.plan.open))
        openings = openings[is_allowed.all(axis=1)]
    return openings[:most]


def part_ways(bench: Workbench, goal: Plan, most: float) -> list[Plan]:
    """Go from the current plan towards `goal`, the best move first, for `most` moves.

    The goal itself is left out. The workbench stays where the path ends.
    """
    path: list[Plan] = []
    wanted = goal.open[goal.open >= 0]
    while len(path) < most and len(ties := np.flatnonzero(~np.isin(bench.plan.open, wanted))) > 1:
        openings = neighbours(bench, ties, _TRIED, wanted)
        openings = openings[distance(openings, wanted) < distance(bench.plan.open[ties], wanted)]
        candidates = bench.rate(Scope(ties, NOTHING), openings)
        if not len(ranking := candidates.ranking()):
            break
        path.append(bench.plan_of(candidates, ranking[0]))
        bench.visit(path[-1])
    return path


def distance(entries: Ints, wanted: Ints) -> Ints:
    """The operations to the wanted open links, but for a constant."""
    return (entries >= 0).sum(axis=-1) - 2 * np.isin(entries, wanted[wanted >= 0]).sum(axis=-1)
