"""Local search. Estimates choose what to try; full load flows decide.

Each function moves the workbench only to a better plan, and says whether it did.
"""

import numpy as np

from ..powerflow.kernels.arrays import UNSUPPLIED, Ints
from .dispatch import optimise_dispatch
from .nudging import nudge
from .workbench import NOTHING, Candidates, Scope, Workbench

_SHORTLIST = 12  # exchanges tried per step
_ESTIMATE_ERROR = 0.02  # of the loss: an exchange estimated to add more is not tried
_MAX_TRIED = 400  # exchanges per step when a limit is broken
_ELITE = 8  # local optima of the estimate that get a load flow
_FOLLOWED = 2  # of those, from which descent goes on
_NUDGED = 12  # exchanges per step that get a rough dispatch
_REDISPATCHED = 2  # of those, that get the best one
_NUDGE_ERROR = 0.01  # by how much a rough dispatch may cost more than the best


def descend(bench: Workbench, ties: Ints) -> bool:
    """Branch exchange (Wang et al. 2022, eq. 30) until no exchange of these ties helps."""
    home = bench.plan
    while len(ties) and not bench.budget.spent and _exchange_once(bench, Scope(ties, NOTHING)):
        pass
    return bench.plan is not home


def _exchange_once(bench: Workbench, scope: Scope) -> bool:
    loops = bench.loops(scope.ties)
    moves, gains_kw = loops.exchanges()
    hopeful = np.count_nonzero(gains_kw[:_SHORTLIST] > -_ESTIMATE_ERROR * bench.score.loss_kw)
    shortlist, rest = np.split(moves[:_MAX_TRIED], [hopeful])
    if hopeful and bench.adopt_best(bench.rate(scope, loops.openings_after(shortlist))):
        return True
    # The estimate knows nothing of limits, so a plan that breaks one tries every exchange.
    if bench.score.violation and len(rest) and bench.breaks_limits_in(scope):
        return bench.adopt_best(bench.rate(scope, loops.openings_after(rest)))
    return False


def explore(
    bench: Workbench, ties: Ints, kicked: Ints, kicks: int, rng: np.random.Generator
) -> bool:
    """Search far on the estimate, then solve the best states it found and descend from them.

    Every move starts at one of the ties in `kicked`.
    """
    if not len(ties) or bench.budget.spent:
        return False
    home = best = bench.mark()
    kickable = np.flatnonzero(np.isin(ties, kicked)) if kicked is not ties else np.arange(len(ties))
    least_gain_kw = 1e-9 * (1 + abs(home.score.loss_kw))
    kicks = kicks if len(kickable) else 0
    scope = Scope(ties, NOTHING)
    is_thorough = kicks > 0 and bench.flows_are_cheap(scope)
    keep = _ELITE if is_thorough else _ELITE // 2
    openings = bench.loops(ties).explore(kickable, kicks, keep, least_gain_kw, rng)
    is_new = (np.sort(openings) != np.sort(home.plan.open[ties])).any(axis=1)
    elite = bench.rate(scope, openings[is_new])
    if not is_thorough:
        return bench.adopt_best(elite)
    for plan in [bench.plan_of(elite, row) for row in elite.ranking()[:_FOLLOWED]]:
        bench.visit(plan)
        descend(bench, ties)
        if bench.keep_if_better(best):
            best = bench.mark()
    return best is not home


def alternate(bench: Workbench, scope: Scope) -> bool:
    """Exchange and dispatch in turn, until neither helps."""
    home = bench.plan
    descend(bench, scope.ties)
    while optimise_dispatch(bench, scope.units) and descend(bench, scope.ties):
        pass
    return bench.plan is not home


def descend_with_dispatch(bench: Workbench, scope: Scope, max_work: float) -> bool:
    """Branch exchange in which each exchange is judged with a dispatch of its own."""
    home, work_limit = bench.plan, bench.work + max_work
    while bench.work < work_limit and not bench.budget.spent:
        loops = bench.loops(scope.ties)
        moves, _ = loops.exchanges()
        plain = bench.rate(scope, loops.openings_after(moves[:_MAX_TRIED]))
        nudged = nudge(bench, scope, plain.openings[_promising(plain, _NUDGED)])
        if not _redispatch(bench, nudged, work_limit):
            break
    return bench.plan is not home


def _promising(candidates: Candidates, count: int) -> Ints:
    """The best rows, and the cheapest: a dispatch may yet mend the limits that those break."""
    ranking = candidates.ranking()
    ranking = ranking[
        candidates.violation[ranking] < UNSUPPLIED + candidates.violation.min(initial=np.inf)
    ]
    cheapest = ranking[np.argsort(candidates.cost_kw[ranking], kind="stable")]
    return np.union1d(ranking[:count], cheapest[:count])


def _redispatch(bench: Workbench, nudged: Candidates, work_limit: float) -> bool:
    """Optimise the dispatch in full for those that come close, and keep the best."""
    home = best = bench.mark()
    is_broken = bench.breaks_limits_in(nudged.scope)
    rows = _promising(nudged, _NUDGED if is_broken else _REDISPATCHED)
    for cost_kw, plan in [(nudged.cost_kw[row], bench.plan_of(nudged, row)) for row in rows]:
        if bench.work > work_limit:
            break
        if is_broken or cost_kw < best.score.cost_kw * (1 + _NUDGE_ERROR):
            bench.visit(plan)
            optimise_dispatch(bench, nudged.scope.units)
            if bench.keep_if_better(best):
                best = bench.mark()
    return best is not home


def scatter_with_dispatch(
    bench: Workbench,
    scope: Scope,
    kicked: Ints,
    kicks: int,
    max_work: float,
    rng: np.random.Generator,
) -> bool:
    """Kick, let the dispatch and then the other ties adapt, and keep the best such state."""
    home, openings, work_limit = bench.plan, {}, bench.work + max_work
    for _ in range(kicks):
        if bench.work > work_limit or bench.budget.spent:
            break
        held = _kick_several(bench, kicked, scope.ties, rng)
        here = nudge(bench, scope, bench.plan.open[scope.ties][None])
        bench.visit(bench.plan_of(here, 0))
        descend(bench, scope.ties[scope.ties != held])
        openings[frozenset(bench.plan.open.tolist())] = bench.plan.open[scope.ties]
        bench.visit(home)
    openings.pop(frozenset(home.open.tolist()), None)
    nudged = nudge(
        bench, scope, np.array([*openings.values()], np.intp).reshape(-1, len(scope.ties))
    )
    return _redispatch(bench, nudged, work_limit + max_work)


def wander(
    bench: Workbench,
    scope: Scope,
    kicked: Ints,
    kicks: int,
    max_work: float,
    rng: np.random.Generator,
) -> bool:
    """Iterated local search on full load flows: slow, but it sees the limits."""
    home = best = bench.mark()
    work_limit = bench.work + max_work
    for _ in range(kicks):
        if bench.work > work_limit or bench.budget.spent:
            break
        held = _kick_several(bench, kicked, scope.ties, rng)
        descend(bench, scope.ties[scope.ties != held])
        descend(bench, scope.ties)
        if bench.keep_if_better(best):
            best = bench.mark()
    return best is not home


def _kick_several(bench: Workbench, kicked: Ints, ties: Ints, rng: np.random.Generator) -> int:
    """Exchange one of `kicked` at random, then up to two of `ties`.

    Returns the last, to be held while the rest adapt to it.
    """
    chosen = np.append(rng.choice(kicked), rng.choice(ties, rng.integers(3)))[:, None]
    for tie in chosen:
        moves, _ = bench.loops(tie).exchanges()
        if len(moves):
            link = moves[rng.integers(len(moves)), 1:]
            bench.visit(bench.changed(Scope(tie, NOTHING), link, None))
    return chosen.item(-1)
