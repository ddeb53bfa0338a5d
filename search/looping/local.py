"""Local search among plans with closed loops. Estimates choose what to try; load flows decide.

Each function moves the workbench only to a better plan, and says whether it did.
"""

import math
from collections.abc import Iterable
from itertools import islice, takewhile

import numpy as np

from ...powerflow.kernels.arrays import NONE, Ints
from ..candidates import NOTHING, Scope
from ..kernels.exploration import MAX_KICK
from ..limits import Loops
from ..problem import NOISE, Plan, points
from ..radial.refinement import refine_radially
from ..shortlist import ELITE, ESTIMATE_ERROR, ESTIMATED_KICKS_PER_TIE, MAX_TRIED, SHORTLIST
from .bench import LoopBench
from .estimate import Estimate, Move
from .exploration import explore
from .extraction import closed_nearby, estimate_from

_SOLVED_KICKS_PER_TIE = 8
_SOLVED_KICKS_WORK = 1e7  # bus solutions
_REDISPATCHED = 6  # near misses that get a dispatch of their own, shared among the scenarios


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
    closings = (move for move in state.moves() if move.link == NONE)
    if closes := _take_best(bench, ties, state, closings):
        descend(bench, ties, may_close=False)
    return closes


def _take_best(bench: LoopBench, ties: Ints, state: Estimate, moves: Iterable[Move]) -> bool:
    """Try the most promising, and then those that might yet help."""
    score = bench.score
    if not score.violation:
        moves = takewhile(lambda m: state.costs_kw[m] < ESTIMATE_ERROR * score.loss_kw, moves)
    allowed = (
        m for m in islice(moves, MAX_TRIED) if bench.might_beat(state.closed_after(m), score)
    )

    def adopts(tried: Iterable[Move]) -> bool:
        openings = np.array([state.opening_after(move) for move in tried])
        return bool(len(openings)) and bench.adopt_best_of(ties, openings)

    if adopts(islice(allowed, SHORTLIST)):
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
    elite = explore(estimate_from(bench, scope.ties, may_close), bench.budget, rng)
    if bench.adopt_best_of(scope.ties, elite):
        descend(bench, scope.ties, may_close)
    if bench.estimate_misleads(scope):
        _explore_by_flows(bench, scope.ties, may_close, rng)
    if bench.plan is not start:
        alternate(bench, scope, may_close)
    while len(scope.units) and _switch_with_dispatch(bench, scope, may_close):
        pass
    return bench.plan is not home


def _restart_radially(
    bench: LoopBench, scope: Scope, may_close: bool, rng: np.random.Generator
) -> None:
    """Open the scope's loops, let the far faster radial search work, and close the best again."""
    problem, ties, home = bench.problem, scope.ties, bench.mark()
    if problem.ties_only or len(closed_nearby(bench, ties)):
        return
    opening = bench.plan.open[ties]
    bench.visit(bench.changed(scope, points(opening), None))
    others = (limit for limit in problem.limits if not isinstance(limit, Loops))
    if problem.scenarios or any(limit.needs_loop_search for limit in others):
        # The radial workbench cannot score such a problem, so only its estimate is of use.
        kicks, least_gain_kw = ESTIMATED_KICKS_PER_TIE * len(ties), NOISE * (1 + home.score.loss_kw)
        graph, everywhere = bench.loops(ties), np.arange(len(ties))
        bench.adopt_best_of(ties, graph.explore(everywhere, kicks, ELITE, least_gain_kw, rng))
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


def _explore_by_flows(
    bench: LoopBench, ties: Ints, may_close: bool, rng: np.random.Generator
) -> None:
    """Iterated local search on full load flows: slow, but it sees every limit."""
    best = bench.mark()
    for _ in bench.attempts(_SOLVED_KICKS_PER_TIE * len(ties), _SOLVED_KICKS_WORK):
        held = _kick(bench, ties, may_close, rng)
        descend(bench, ties, may_close, held)
        descend(bench, ties, may_close)
        best = bench.better_of(best)


def _kick(bench: LoopBench, ties: Ints, may_close: bool, rng: np.random.Generator) -> int:
    """A few random moves. Returns the link last switched, to be held while the rest adapt."""
    held = NONE
    for _ in range(1 + rng.integers(MAX_KICK)):
        state = estimate_from(bench, ties, may_close)
        if moves := [*state.moves(sparing=held)]:
            move = moves[rng.integers(len(moves))]
            held = state.switched(move)[-1]
            bench.visit(bench.changed(Scope(ties, NOTHING), state.opening_after(move), None))
    return held


def _switch_with_dispatch(bench: LoopBench, scope: Scope, may_close: bool) -> bool:
    """Give the moves that only just fail a dispatch of their own, unless scenarios are many."""
    home = bench.mark()
    state, tries = estimate_from(bench, scope.ties, may_close), _REDISPATCHED // len(bench.parts)
    for move in islice(state.moves(), MAX_TRIED):
        if not tries or bench.budget.spent:
            break
        if bench.might_beat(state.closed_after(move), home.score):
            tries -= 1
            bench.visit(bench.changed(scope, state.opening_after(move), None))
            bench.redispatch(scope.units, rival=home.score)
            if bench.keep_if_better(home):
                return True
    return False
