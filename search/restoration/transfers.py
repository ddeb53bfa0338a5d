"""Restoring everything: close ties onto the dead parts, then move load until the limits hold."""

import numpy as np

from ...powerflow.kernels.arrays import Flags, Ints
from .outage import Outage, ranking

_WIDTH = 12  # states carried from one depth to the next
_MAX_EXCHANGES = 8
_LEAST_PROGRESS = 0.98  # of the violation, from one depth to the next


def restore_whole(outage: Outage, dead_part: Ints) -> Flags:
    """A beam search by the number of operations. Returns the states that came nearest.

    `dead_part` numbers the sections by the part of the isolated state that they are in.
    """
    beam, nearest = outage.isolated[None], [outage.isolated]
    has_load = np.bincount(dead_part, outage.worth[:, 1:].any(axis=1))[dead_part] > 0
    while len(rows := _pick_ups(outage, beam, has_load)):
        beam, _ = _narrow(outage, rows)
    seen, least = {row.tobytes() for row in beam}, np.inf
    for _ in range(_MAX_EXCHANGES):
        nearest += list(beam[:2])
        if outage.is_restored or not len(rows := _exchanged(outage, beam, seen)):
            break
        beam, violation = _narrow(outage, rows)
        if violation > _LEAST_PROGRESS * least:
            break
        least = violation
    return np.array([*nearest, beam[0]])


def _pick_ups(outage: Outage, beam: Flags, has_load: Flags) -> Flags:
    """Each state with one more tie closed onto a dead part that has load."""
    graph = outage.graph
    live = graph.reached(beam)
    borders = (
        outage.usable & (graph.live_ends(live) == 1) & (graph.live_ends(~live & has_load) == 1)
    )
    origin, tie = np.nonzero(borders)
    rows = beam[origin]
    rows[np.arange(len(rows)), tie] = True
    return _unseen(rows, set())


def _exchanged(outage: Outage, beam: Flags, seen: set[bytes]) -> Flags:
    blocks = []
    for closed in beam:
        moves = outage.graph.exchanges(closed, closed != outage.isolated, outage.usable)
        rows = np.repeat(closed[None], len(moves), axis=0)
        rows[np.arange(len(moves))[:, None], np.array(moves, np.intp).reshape(-1, 2)] = True, False
        blocks.append(_unseen(rows, seen))
    return np.vstack(blocks)


def _unseen(rows: Flags, seen: set[bytes]) -> Flags:
    fresh = {key: at for at, row in enumerate(rows) if (key := row.tobytes()) not in seen}
    seen.update(fresh)
    return rows[list(fresh.values())]


def _narrow(outage: Outage, rows: Flags) -> tuple[Flags, float]:
    """Offer the rows that keep the limits, and return the best few with their least violation."""
    violation, loss_kw = outage.rate(rows)
    sound = violation == 0
    outage.offer(outage.graph.reached(rows[sound]), rows[sound], loss_kw[sound])
    return rows[ranking(np.column_stack([violation, loss_kw]))[:_WIDTH]], float(violation.min())
