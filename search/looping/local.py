"""Local search among plans with closed loops. Estimates choose what to try; load flows decide.

Each function moves the workbench only to a better plan, and says whether it did.
"""

import math
from collections.abc import Iterable
from itertools import islice, takewhile

import numpy as np

from ...powerflow.kernels.arrays import NONE, Ints
from ..limits import Loops
from ..problem import NOISE, Plan, points
from ..refinement import refine_radially
from ..workbench import Scope, Workbench
from .bench import LoopBench
from .estimate import Estimate, Move, closed_nearby, estimate_from
from .roaming import roam

_SHORTLIST = 12  # moves tried per step
_ESTIMATE_ERROR = 0.02  # of the loss: a move estimated to add more is not tried
_MAX_TRIED = 400  # moves per step when a limit is in the way
_ELITE = 8  # local optima of the estimate that get a load flow
_ROAMED_KICKS_PER_TIE = 16
_RADIAL_KICKS_PER_TIE = 30
_SOLVED_KICKS_PER_TIE = 8
_REDISPATCHED = 6  # near misses that get a dispatch of their own, shared among the scenarios
_ROAMING_WORK, _WANDERING_WORK = 2e7, 1e7  # bus solutions


def as_loop_bench(bench: Workbench) -> LoopBench:
    assert isinstance(bench, LoopBench)
    return bench


def descend(bench: LoopBench, ties: Ints, may_close: bool = True, held: int = NONE) -> bool:
    """Close, open and exchange until no one move helps. The link `held` is left as it is."""
    home = bench.plan
    while len(ties) and not bench.budget.spent:
        state = estimate_from(bench, ties, may_close)
        if not _take_best(bench, ties, state, state.moves(sparing=held)):
            break
    return bench.plan is not home


def close_one(bench: LoopBench, ties: Ints) -> bool:
    """Close the loop that gains most, if one is spare, and let the other ties adapt to it."""
    if not len(ties) or bench.budget.spent:
        return False
    state = estimate_from(bench, ties)
    closings = (move for move in state.moves() if move[1] == NONE)
    if closes := _take_best(bench, ties, state, closings):
        descend(bench, ties, may_close=False)
    return closes


def _take_best(bench: LoopBench, ties: Ints, state: Estimate, moves: Iterable[Move]) -> bool:
    """Try the most promising, and then those that might yet help."""
    score = bench.score
    if not score.violation:
        moves = takewhile(lambda m: state.costs_kw[m] < _ESTIMATE_ERROR * score.loss_kw, moves)
    allowed = (
        m for m in islice(moves, _MAX_TRIED) if bench.might_beat(state.closed_after(*m), score)
    )

    def adopts(tried: Iterable[Move]) -> bool:
        openings = np.array([state.opening_after(*move) for move in tried])
        return bool(len(openings)) and bench.adopt_best_of(ties, openings)

    if adopts(islice(allowed, _SHORTLIST)):
        return True
    # The estimate knows nothing of voltages and ratings, so a plan that breaks one tries them all.
    return adopts(
        allowed if score.violation else takewhile(lambda m: state.costs_kw[m] < 0, allowed)
    )


def alternate(bench: LoopBench, scope: Scope, may_close: bool = True) -> bool:
    """Switch and dispatch in turn, until neither helps."""
    home = bench.plan
    bench.redispatch(scope.units)
    while descend(bench, scope.ties, may_close) and bench.redispatch(scope.units):
        pass
    return bench.plan is not home


def refine(
    bench: LoopBench, scope: Scope, rng: np.random.Generator, may_close: bool = True
) -> bool:
    """Improve the plan within `scope`. Unless it `may_close`, it adds to no count of loops."""
    home = bench.plan
    alternate(bench, scope, may_close)
    if not len(scope.ties) or bench.budget.spent:
        return bench.plan is not home
    start = bench.plan
    _restart_radially(bench, scope, may_close, rng)
    bench.cheapest_ruled_out_kw = math.inf
    kicks = _ROAMED_KICKS_PER_TIE * len(scope.ties) * (len(scope.ties) > 1)
    state = estimate_from(bench, scope.ties, may_close)
    elite = roam(state, kicks, _ELITE, _ROAMING_WORK, bench.budget, rng)
    if bench.adopt_best_of(scope.ties, elite):
        descend(bench, scope.ties, may_close)
    if _estimate_misleads(bench):
        _wander(bench, scope.ties, may_close, rng)
    if bench.plan is not start:
        alternate(bench, scope, may_close)
    while len(scope.units) and _switch_with_dispatch(bench, scope, may_close):
        pass
    return bench.plan is not home


def _estimate_misleads(bench: LoopBench) -> bool:
    """It knows of no voltage or rating, and of no generator that answers a change of voltage."""
    limit_binds = bench.score.violation or bench.cheapest_ruled_out_kw < bench.score.cost_kw
    return bool(limit_binds or bench.problem.grid.devices.legs.held_pu.any())


def _restart_radially(
    bench: LoopBench, scope: Scope, may_close: bool, rng: np.random.Generator
) -> None:
    """Open the scope's loops, let the far faster radial search work, and close the best again."""
    problem, ties, home = bench.problem, scope.ties, bench.mark()
    if problem.ties_only or len(closed_nearby(bench, ties)):
        return
    opening = bench.plan.open[ties]
    bench.visit(bench.changed(scope, points(opening), None))
    if problem.scenarios or any(
        x.needs_loop_search and not isinstance(x, Loops) for x in problem.limits
    ):
        kicks, least_gain_kw = _RADIAL_KICKS_PER_TIE * len(ties), NOISE * (1 + home.score.loss_kw)
        graph, everywhere = bench.tree_loops(ties), np.arange(len(ties))
        bench.adopt_best_of(ties, graph.explore(everywhere, kicks, _ELITE, least_gain_kw, rng))
    else:
        radial = bench.radial
        radial.enter(bench.operation.conditions, Plan(points(bench.plan.open), bench.plan.dispatch))
        refine_radially(radial, scope, ties, rng)
        found = radial.plan
        bench.visit(bench.changed(scope, found.open[ties], found.dispatch[scope.units]))
    for _ in range(len(ties) if may_close else np.count_nonzero(opening < 0)):
        if not close_one(bench, ties):
            break
    bench.keep_if_better(home)


def _wander(bench: LoopBench, ties: Ints, may_close: bool, rng: np.random.Generator) -> None:
    """Iterated local search on full load flows: slow, but it sees every limit."""
    best, work_limit = bench.mark(), bench.work + _WANDERING_WORK
    for _ in range(_SOLVED_KICKS_PER_TIE * len(ties)):
        if bench.work > work_limit or bench.budget.spent:
            break
        held = NONE
        for _ in range(1 + rng.integers(3)):
            state = estimate_from(bench, ties, may_close)
            if moves := [*state.moves(sparing=held)]:
                loop, link = move = moves[rng.integers(len(moves))]
                held = state.switched(move)[-1]
                bench.visit(
                    bench.changed(Scope(ties, ties[:0]), state.opening_after(loop, link), None)
                )
        descend(bench, ties, may_close, held)
        descend(bench, ties, may_close)
        if bench.keep_if_better(best):
            best = bench.mark()


def _switch_with_dispatch(bench: LoopBench, scope: Scope, may_close: bool) -> bool:
    """Give the moves that only just fail a dispatch of their own."""
    home = bench.mark()
    state, tries = (
        estimate_from(bench, scope.ties, may_close),
        _REDISPATCHED // len(bench.weighted_states()),
    )
    for move in islice(state.moves(), _MAX_TRIED):
        if not tries or bench.budget.spent:
            break
        if bench.might_beat(state.closed_after(*move), home.score):
            tries -= 1
            bench.visit(bench.changed(scope, state.opening_after(*move), None))
            bench.redispatch(scope.units)
            if bench.keep_if_better(home):
                return True
    return False
