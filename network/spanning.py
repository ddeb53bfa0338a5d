"""The radial state nearest to a given one, and the ties that it leaves open."""

import heapq

import numpy as np
from numpy.typing import NDArray

from .errors import UnsupportedError, some_of
from .topology import ALL_PHASES, MASK_COUNT, Topology


def make_radial(
    topology: Topology, closed: NDArray[np.bool_]
) -> tuple[NDArray[np.bool_], NDArray[np.intp]]:
    """Open the loops of a state and supply every bus that a switch can reach.

    Returns the closed links, and the ties: the open switches that would each close one loop.
    A state that is radial and complete already comes back unchanged.
    """
    in_tree, reached = _grow_forest(topology, closed)
    spare = reached[topology.ends].all(axis=1) & ~in_tree
    if (stuck := spare & closed & ~topology.switchable).any():
        names = some_of(topology.branch_names(np.flatnonzero(stuck).tolist()))
        raise UnsupportedError(
            f"{topology.network.name} cannot be made radial: no switch opens the loop "
            f"through {names}. Unlock a branch of that loop."
        )
    between_sources = topology.is_source[topology.ends].all(axis=1)
    ties = np.flatnonzero(spare & topology.switchable & ~between_sources)
    return in_tree | (closed & ~spare), ties


def _grow_forest(
    topology: Topology, closed: NDArray[np.bool_]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The links of a forest from the sources, and the buses that it reaches.

    Prim's algorithm: fixed links first, then those that supply every phase, then closed ones.
    """
    arcs, starts = topology.arcs.tolist(), topology.arc_start.tolist()
    arc_to, feeds = topology.arc_to.tolist(), topology.feeds.tobytes()
    switchable, is_closed = topology.switchable.tolist(), closed.tolist()
    backwards, required = topology.backwards.tolist(), topology.required.tolist()
    reached = [False] * topology.bus_count
    in_tree = np.zeros(topology.link_count, bool)
    frontier: list[tuple[int, int, int, int]] = []  # a heap of (rank, depth, arc, phases supplied)

    def reach(bus: int, live: int, depth: int) -> None:
        reached[bus] = True
        for arc in arcs[starts[bus] : starts[bus + 1]]:
            link, supplied = arc >> 1, feeds[MASK_COUNT * arc + live]
            if reached[arc_to[arc]] or not (is_closed[link] or switchable[link]):
                continue
            unsound = backwards[arc] or bool(required[arc_to[arc]] & ~supplied)
            rank = 1 + 2 * unsound + (not is_closed[link]) if switchable[link] else 0
            heapq.heappush(frontier, (rank, depth + 1, arc, supplied))

    for bus in topology.source_buses:
        reach(bus, ALL_PHASES, 0)
    while frontier:
        _, depth, arc, live = heapq.heappop(frontier)
        if not reached[arc_to[arc]]:
            in_tree[arc >> 1] = True
            reach(arc_to[arc], live, depth)
    return in_tree, np.array(reached)
