"""Improving switches and dispatch together, since the best of each depends on the other."""

import numpy as np

from ...powerflow.kernels.arrays import UNSUPPLIED, Ints
from ..candidates import NOTHING, Candidates, Scope
from ..dispatch import optimise_dispatch, rate_with_rough_dispatch
from ..kernels.exploration import MAX_KICK
from ..shortlist import MAX_TRIED
from ..workbench import Workbench
from .switching import descend

_ROUGHLY_DISPATCHED = 12  # exchanges per step that get a rough dispatch
_FULLY_DISPATCHED = 2  # of those, that get the best one
_ROUGH_ERROR = 0.01  # by how much a rough dispatch may cost more than the best
_KICKS_PER_TIE = 4
_MAX_WORK = 5e6  # bus solutions, for each search


def alternate(bench: Workbench, scope: Scope) -> bool:
    """Exchange and dispatch in turn, until neither helps."""
    home = bench.plan
    descend(bench, scope.ties)
    while optimise_dispatch(bench, scope.units) and descend(bench, scope.ties):
        pass
    return bench.plan is not home


def descend_with_dispatch(bench: Workbench, scope: Scope) -> bool:
    """Branch exchange in which each exchange is judged with a dispatch of its own."""
    home, work_limit = bench.plan, bench.work + _MAX_WORK
    while bench.work < work_limit and not bench.budget.spent:
        loops = bench.loops(scope.ties)
        moves, _ = loops.exchanges()
        switched = bench.rate(scope, loops.openings_after(moves[:MAX_TRIED]))
        openings = switched.openings[_promising(switched, _ROUGHLY_DISPATCHED)]
        if not _adopt_best_dispatched(bench, scope, openings, work_limit):
            break
    return bench.plan is not home


def explore_with_dispatch(
    bench: Workbench, scope: Scope, kicked: Ints, rng: np.random.Generator
) -> bool:
    """Kick, let the dispatch and then the other ties adapt, and keep the best such state."""
    home, work_limit = bench.plan, bench.work + 2 * _MAX_WORK  # half of it to compare the states
    reached: dict[frozenset[int], Ints] = {}
    for _ in bench.attempts(_KICKS_PER_TIE * len(kicked), _MAX_WORK):
        held = _kick(bench, kicked, scope.ties, rng)
        here = rate_with_rough_dispatch(bench, scope, bench.plan.open[scope.ties][None])
        bench.visit(bench.plan_of(here, 0))
        descend(bench, scope.ties[scope.ties != held])
        reached[frozenset(bench.plan.open.tolist())] = bench.plan.open[scope.ties]
        bench.visit(home)
    reached.pop(frozenset(home.open.tolist()), None)
    openings = np.array([*reached.values()], np.intp).reshape(-1, len(scope.ties))
    return _adopt_best_dispatched(bench, scope, openings, work_limit)


def _kick(bench: Workbench, kicked: Ints, ties: Ints, rng: np.random.Generator) -> int:
    """Exchange one of `kicked` at random, and then perhaps a few of `ties`.

    Returns the last, to be held while the rest adapt to it.
    """
    chosen = np.append(rng.choice(kicked), rng.choice(ties, rng.integers(MAX_KICK)))[:, None]
    for tie in chosen:
        moves, _ = bench.loops(tie).exchanges()
        if len(moves):
            link = moves[rng.integers(len(moves)), 1:]
            bench.visit(bench.changed(Scope(tie, NOTHING), link, None))
    return chosen.item(-1)


def _adopt_best_dispatched(
    bench: Workbench, scope: Scope, openings: Ints, work_limit: float
) -> bool:
    """Give each state a rough dispatch, and those that come close the best one."""
    rough = rate_with_rough_dispatch(bench, scope, openings)
    home = best = bench.mark()
    is_broken = bench.breaks_limits_in(scope)
    rows = _promising(rough, _ROUGHLY_DISPATCHED if is_broken else _FULLY_DISPATCHED)
    for cost_kw, plan in [(rough.cost_kw[row], bench.plan_of(rough, row)) for row in rows]:
        if bench.work > work_limit:
            break
        if is_broken or cost_kw < best.score.cost_kw * (1 + _ROUGH_ERROR):
            bench.visit(plan)
            optimise_dispatch(bench, scope.units, rival=best.score)
            best = bench.better_of(best)
    return best is not home


def _promising(candidates: Candidates, count: int) -> Ints:
    """The best rows, and the cheapest: a dispatch may yet mend the limits that those break."""
    ranking, least_violation = candidates.ranking(), candidates.violation.min(initial=np.inf)
    ranking = ranking[candidates.violation[ranking] < least_violation + UNSUPPLIED]
    cheapest = ranking[np.argsort(candidates.cost_kw[ranking], kind="stable")]
    return np.union1d(ranking[:count], cheapest[:count])
