"""Improving the switches while the dispatch stays as it is."""

import numpy as np

from ...powerflow.kernels.arrays import Ints
from ..candidates import NOTHING, Scope
from ..problem import LEAST_GAIN_KW
from ..shortlist import ELITE, ESTIMATE_ERROR, MAX_TRIED, SHORTLIST
from ..workbench import Workbench

_FOLLOWED = 2  # of the estimate's local optima, from which descent goes on


def descend(bench: Workbench, ties: Ints) -> bool:
    """Branch exchange (Wang et al. 2022, eq. 30) until no exchange of these ties helps."""
    home = bench.plan
    while len(ties) and not bench.budget.spent and _exchange_once(bench, ties):
        pass
    return bench.plan is not home


def _exchange_once(bench: Workbench, ties: Ints) -> bool:
    loops = bench.loops(ties)
    moves, gains_kw = loops.exchanges()
    hopeful = np.count_nonzero(gains_kw[:SHORTLIST] > -ESTIMATE_ERROR * bench.score.loss_kw)
    shortlist, rest = moves[:hopeful], moves[hopeful:MAX_TRIED]
    if hopeful and bench.adopt_best_of(ties, loops.openings_after(shortlist)):
        return True
    # The estimate knows nothing of limits, so a plan that breaks one tries every exchange.
    if len(rest) and bench.breaks_limits_in(Scope(ties, NOTHING)):
        return bench.adopt_best_of(ties, loops.openings_after(rest))
    return False


def explore(
    bench: Workbench, ties: Ints, kicked: Ints, kicks: int, rng: np.random.Generator
) -> bool:
    """Search far on the estimate, then solve the best states it found and descend from them.

    Every kick starts at one of the ties in `kicked`.
    """
    if not len(ties) or bench.budget.spent:
        return False
    home = best = bench.mark()
    kickable = np.flatnonzero(np.isin(ties, kicked)) if kicked is not ties else np.arange(len(ties))
    least_gain_kw = LEAST_GAIN_KW * (1 + abs(home.score.loss_kw))
    kicks = kicks if len(kickable) else 0
    scope = Scope(ties, NOTHING)
    is_thorough = kicks > 0 and bench.flows_are_cheap(scope)
    keep = ELITE if is_thorough else ELITE // 2
    openings = bench.loops(ties).explore(kickable, kicks, keep, least_gain_kw, rng)
    is_new = (np.sort(openings) != np.sort(home.plan.open[ties])).any(axis=1)
    elite = bench.rate(scope, openings[is_new])
    if not is_thorough:
        return bench.adopt_best(elite)
    for plan in [bench.plan_of(elite, row) for row in elite.ranking()[:_FOLLOWED]]:
        bench.visit(plan)
        descend(bench, ties)
        best = bench.better_of(best)
    return best is not home
