"""Local search on switches. Estimates choose what to try; full load flows decide."""

import numpy as np

from ..powerflow.kernels.arrays import Ints
from .dispatch import WORTHWHILE, optimise_dispatch
from .workbench import NOTHING, Candidates, Scope, Workbench

_SHORTLIST = 4  # exchanges tried per step beyond one per tie, while no limit binds
_MAX_TRIED = 400  # and while one does
_ELITE = 8
_FOLLOWED = 2  # of the elite, from which descent goes on
_NEAR_MISS = 0.05  # of the estimate's spread; see `explore`


def descend(bench: Workbench, ties: Ints) -> bool:
    """Branch exchange (Wang et al. 2022, eq. 30) until no exchange of these ties helps."""
    improved = False
    while len(ties) and not bench.budget.spent:
        if not _exchange_once(bench, Scope(ties, NOTHING)):
            break
        improved = True
    return improved


def _exchange_once(bench: Workbench, scope: Scope) -> bool:
    loops = bench.loops(scope.ties)
    moves, gains_kw = loops.exchanges()
    moves = moves[np.argsort(-gains_kw, kind="stable")[:_MAX_TRIED]]
    shortlist = _SHORTLIST + len(scope.ties)
    if bench.adopt_best(bench.rate(scope, loops.openings_after(moves[:shortlist]))):
        return True
    # The estimate knows nothing of limits, so a plan that breaks one tries every exchange.
    if bench.score.violation and len(moves) > shortlist:
        return bench.adopt_best(bench.rate(scope, loops.openings_after(moves[shortlist:])))
    return False


def explore(
    bench: Workbench, ties: Ints, kicks: int, rng: np.random.Generator, kickable: Ints | None = None
) -> bool:
    """Search far on the estimate, then solve the best states it found and descend from them.

    `kickable` are the positions in `ties` that may be kicked; by default, all.
    """
    if not len(ties) or bench.budget.spent:
        return False
    home, home_score = bench.plan, bench.score
    kickable = np.arange(len(ties)) if kickable is None else kickable
    least_gain_kw = 1e-9 * (1 + home_score.loss_kw)
    openings, _ = bench.loops(ties).explore(kickable, kicks, _ELITE, least_gain_kw, rng)
    present = np.sort(home.open[ties])
    elite = bench.rate(Scope(ties, NOTHING), openings[(np.sort(openings) != present).any(axis=1)])
    plans = [bench.plan_of(elite, row) for row in elite.ranking()[:_FOLLOWED]]
    best, best_score = home, home_score
    for plan in plans:
        bench.visit(plan)
        descend(bench, ties)
        if bench.keep_if_better(best, best_score):
            best, best_score = bench.plan, bench.score
    return best is not home


def settle(bench: Workbench, scope: Scope) -> None:
    """Exchange and dispatch in turn, until neither helps."""
    descend(bench, scope.ties)
    while optimise_dispatch(bench, scope.units) and descend(bench, scope.ties):
        pass


def redispatch(bench: Workbench, scope: Scope, rivals: Candidates, count: int) -> bool:
    """Give the best few other switch states a dispatch of their own, which may make them win."""
    home = best = bench.plan
    best_score, tried = bench.score, {frozenset(home.open[rivals.scope.ties].tolist())}
    for row in rivals.ranking():
        if (state := frozenset(rivals.openings[row].tolist())) in tried:
            continue
        tried.add(state)
        bench.visit(home)
        bench.visit(bench.changed(rivals.scope, rivals.openings[row], None))
        optimise_dispatch(bench, scope.units)
        if bench.keep_if_better(best, best_score, WORTHWHILE):
            best, best_score = bench.plan, bench.score
        if len(tried) > count or bench.budget.spent:
            break
    return best is not home


def single_exchanges(bench: Workbench, ties: Ints) -> Candidates:
    """The most promising exchanges of these ties, scored."""
    loops = bench.loops(ties)
    moves, gains_kw = loops.exchanges()
    moves = moves[np.argsort(-gains_kw, kind="stable")[:_MAX_TRIED]]
    return bench.rate(Scope(ties, NOTHING), loops.openings_after(moves))


def wander(
    bench: Workbench,
    scope: Scope,
    kicks: int,
    max_work: float,
    rng: np.random.Generator,
    kickable: Ints | None = None,
) -> bool:
    """Iterated local search on full load flows: slow, but it sees limits and dispatch."""
    home = best = bench.plan
    best_score, work_limit = bench.score, bench.work + max_work
    kicked = scope.ties if kickable is None else scope.ties[kickable]
    for _ in range(kicks if len(kicked) else 0):
        if bench.work > work_limit or bench.budget.spent:
            break
        for _ in range(rng.integers(1, 4)):
            tie = _kick(bench, kicked, rng)
        # The last tie kicked is held at first, so that the others adapt before it springs back.
        settle(bench, Scope(scope.ties[scope.ties != tie], scope.units))
        settle(bench, scope)
        if bench.keep_if_better(best, best_score, WORTHWHILE if len(scope.units) else 2e-8):
            best, best_score = bench.plan, bench.score
    return best is not home


def _kick(bench: Workbench, ties: Ints, rng: np.random.Generator) -> int:
    tie = ties[[rng.integers(len(ties))]]
    moves, _ = bench.loops(tie).exchanges()
    if len(moves):
        link = moves[rng.integers(len(moves)), 1:]
        bench.visit(bench.changed(Scope(tie, NOTHING), link, None))
    return tie.item()
