"""Branch and bound over the trees that grow from the sources, one switch at a time.

A tree that breaks a limit is not grown further, since more load would only make it worse. That
holds where there are only loads; with capacitors or generators it is a rule of thumb.
"""

from typing import NamedTuple

import numpy as np

from ...powerflow.kernels.arrays import Flags, Ints
from .outage import Outage, ranking


class _Trees(NamedTuple):
    """Partly grown trees, one to a row."""

    taken: Flags  # [row, switch]
    barred: Flags  # [row, switch]: what it may not take
    live: Flags  # [row, section]

    def rows(self, chosen: Ints | Flags) -> "_Trees":
        return _Trees(self.taken[chosen], self.barred[chosen], self.live[chosen])


def grow(outage: Outage, taken: Flags, barred: Flags, width: int) -> None:
    """Offer every extension of these trees [row, switch] that uses no barred switch.

    Only the `width` most promising are kept at each step; if there are never more, none is missed.
    """
    trees = _within_limits(outage, _Trees(taken, barred, outage.graph.reached(taken)))
    while len(trees.taken):
        trees, switches = _worth_growing(outage, trees, width)
        # Each tree branches in two: one takes its next switch, and the other is barred from it.
        each = np.arange(len(switches))
        longer = _Trees(trees.taken.copy(), trees.barred, trees.live.copy())
        longer.taken[each, switches] = True
        longer.live[each[:, None], outage.graph.ends[switches]] = True
        longer = _within_limits(outage, longer)
        trees.barred[each, switches] = True
        trees = _Trees(*map(np.vstack, zip(longer, trees, strict=True)))


def _worth_growing(outage: Outage, trees: _Trees, width: int) -> tuple[_Trees, Ints]:
    """Those that could yet beat the best state, and for each a switch that it can take next."""
    graph, (taken, barred, live) = outage.graph, trees
    ends = graph.live_ends(live)
    border = (ends == 1) & ~barred
    opened = outage.isolated & ~taken & (barred & (ends > 0) | (ends == 2))
    least_operations = outage.operations(opened | taken & ~outage.isolated)
    least_dead = outage.dead(graph.reached(~barred))
    could_win = outage.could_win(np.column_stack([least_dead, least_operations]))
    rows = np.flatnonzero(could_win & border.any(axis=1))
    if len(rows) > width:
        likely_dead = least_dead[rows]
        likely_dead[:, 1:] += outage.dead(live[rows])[:, 1:]
        rows = rows[ranking(np.column_stack([likely_dead, least_operations[rows]]))[:width]]
    return trees.rows(rows), border[rows].argmax(axis=1)


def _within_limits(outage: Outage, trees: _Trees) -> _Trees:
    """Those that keep the limits. Any of them that supplies all the healthy sections is offered."""
    closed = trees.taken | outage.isolated & (outage.graph.live_ends(trees.live) == 0)
    violation, loss_kw = outage.rate(closed)
    is_sound = violation == 0
    is_whole = is_sound & trees.live[:, outage.healthy].all(axis=1)
    outage.offer(trees.live[is_whole], closed[is_whole], loss_kw[is_whole])
    return trees.rows(is_sound)
