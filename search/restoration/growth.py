"""Branch and bound over the trees that grow from the sources, one switch at a time.

A tree that breaks a limit is not grown further, since more load would only make it worse. That
holds where there are only loads; with capacitors or generators it is a rule of thumb.
"""

import numpy as np

from ...powerflow.kernels.arrays import Flags
from .outage import Outage, ranking


def grow(outage: Outage, tree: Flags, barred: Flags, width: int) -> None:
    """Offer every extension of these trees [row, switch] that uses no barred switch.

    Only the `width` most promising are kept at each step; if there are never more, none is missed.
    """
    graph = outage.graph
    live = graph.reached(tree)
    tree, barred, live = _keep_sound(outage, tree, barred, live)
    while len(tree):
        ends = graph.live_ends(live)
        border = (ends == 1) & ~barred
        opened = outage.isolated & ~tree & (barred & (ends > 0) | (ends == 2))
        certain = outage.operations(opened | tree & ~outage.isolated)
        bound = np.column_stack([outage.dead(graph.reached(~barred)), certain])
        rows = np.flatnonzero(outage.could_win(bound) & border.any(axis=1))
        if len(rows) > width:
            promise = bound[rows, :-1] + outage.dead(live[rows]) * (
                np.arange(bound.shape[1] - 1) > 0
            )
            rows = rows[ranking(np.column_stack([promise, certain[rows]]))[:width]]
        tree, barred, live = tree[rows], barred[rows], live[rows]
        each, switch = np.arange(len(rows)), border[rows].argmax(axis=1)
        longer, brighter = tree.copy(), live.copy()
        longer[each, switch] = brighter[each[:, None], graph.ends[switch]] = True
        taken = _keep_sound(outage, longer, barred, brighter)
        barred[each, switch] = True
        tree, barred, live = map(np.vstack, zip(taken, (tree, barred, live), strict=True))


def _keep_sound(outage: Outage, tree: Flags, barred: Flags, live: Flags) -> tuple[Flags, ...]:
    closed = tree | outage.isolated & (outage.graph.live_ends(live) == 0)
    violation, loss_kw = outage.rate(closed)
    sound = violation == 0
    whole = sound & live[:, outage.healthy].all(axis=1)
    outage.offer(live[whole], closed[whole], loss_kw[whole])
    return tree[sound], barred[sound], live[sound]
