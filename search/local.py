"""Local search. Estimates choose what to try; full load flows decide.

Each function moves the workbench only to a better plan, and says whether it did.
"""

import numpy as np

from ..powerflow.kernels.arrays import Ints
from .dispatch import optimise_dispatch
from .workbench import NOTHING, Candidates, Scope, Workbench

_SHORTLIST = 12  # exchanges tried per step
_MAX_TRIED = 400  # exchanges per step when a limit is broken
_ELITE = 8  # local optima of the estimate that get a load flow
_FOLLOWED = 2  # of those, from which descent goes on


def descend(bench: Workbench, ties: Ints) -> bool:
    """Branch exchange (Wang et al. 2022, eq. 30) until no exchange of these ties helps."""
    home = bench.plan
    while len(ties) and not bench.budget.spent and _exchange_once(bench, Scope(ties, NOTHING)):
        pass
    return bench.plan is not home


def _exchange_once(bench: Workbench, scope: Scope) -> bool:
    loops = bench.loops(scope.ties)
    moves, _ = loops.exchanges()
    shortlist, rest = np.split(moves[:_MAX_TRIED], [_SHORTLIST])
    if bench.adopt_best(bench.rate(scope, loops.openings_after(shortlist))):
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
    openings = bench.loops(ties).explore(kickable, kicks, _ELITE, least_gain_kw, rng)
    is_new = (np.sort(openings) != np.sort(home.plan.open[ties])).any(axis=1)
    elite = bench.rate(Scope(ties, NOTHING), openings[is_new])
    for plan in [bench.plan_of(elite, row) for row in elite.ranking()[:_FOLLOWED]]:
        bench.visit(plan)
        if kicks:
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


def single_exchanges(bench: Workbench, ties: Ints) -> Candidates:
    """The most promising exchanges of these ties, scored."""
    loops = bench.loops(ties)
    moves, _ = loops.exchanges()
    return bench.rate(Scope(ties, NOTHING), loops.openings_after(moves[:_MAX_TRIED]))


def redispatch(bench: Workbench, scope: Scope, rivals: Candidates, count: int) -> bool:
    """Give the best few other switch states a dispatch of their own, which may make them win."""
    home = best = bench.mark()
    tried = {frozenset(home.plan.open[rivals.scope.ties].tolist())}
    for plan in [bench.plan_of(rivals, row) for row in rivals.ranking()]:
        if len(tried) > count or bench.budget.spent:
            break
        if (state := frozenset(plan.open[rivals.scope.ties].tolist())) not in tried:
            tried.add(state)
            bench.visit(plan)
            optimise_dispatch(bench, scope.units)
            if bench.keep_if_better(best):
                best = bench.mark()
    return best is not home


def wander(
    bench: Workbench,
    scope: Scope,
    kicked: Ints,
    kicks: int,
    max_work: float,
    rng: np.random.Generator,
) -> bool:
    """Iterated local search on full load flows: slow, but it sees limits and dispatch."""
    home = best = bench.mark()
    work_limit = bench.work + max_work
    for _ in range(kicks if len(kicked) else 0):
        if bench.work > work_limit or bench.budget.spent:
            break
        ties = rng.choice(kicked, rng.integers(1, 4))
        for tie in ties:
            _kick(bench, np.array([tie]), rng)
        # The last tie kicked is held at first, so that the rest adapt before it can spring back.
        alternate(bench, Scope(scope.ties[scope.ties != ties[-1]], scope.units))
        if descend(bench, scope.ties):
            alternate(bench, scope)
        if bench.keep_if_better(best):
            best = bench.mark()
    return best is not home


def _kick(bench: Workbench, tie: Ints, rng: np.random.Generator) -> None:
    moves, _ = bench.loops(tie).exchanges()
    if len(moves):
        bench.visit(bench.changed(Scope(tie, NOTHING), moves[rng.integers(len(moves)), 1:], None))
