"""Splitting a graph of loops: into components, and by a small, balanced vertex cut.

Only integers are compared, so every host arrives at the same hierarchy.
"""

from fractions import Fraction

from .loops import Graph, breadth_first

_SEEDS = 6  # loops to grow a side from, spread from one end of the graph to the other


def components(graph: Graph, loops: list[int]) -> list[list[int]]:
    """These loops, in groups that are not connected to one another."""
    remaining, found = set(loops), []
    for loop in loops:
        if loop in remaining:
            found.append(sorted(breadth_first(graph, loop, remaining, len(loops))))
            remaining.difference_update(found[-1])
    return found


def vertex_cut(graph: Graph, loops: list[int]) -> tuple[list[int], list[int], list[int]] | None:
    """(cut, one side, other side) of connected loops; None if any cut would take over half."""
    within = set(loops)
    far_end = breadth_first(graph, loops[0], within, len(loops))[-1]
    order = breadth_first(graph, far_end, within, len(loops))
    seeds = {order[step * (len(order) - 1) // (_SEEDS - 1)] for step in range(_SEEDS)}
    sides = [found for seed in sorted(seeds) if (found := _grow_side(graph, seed, within))]
    if not sides:
        return None
    side = set(min(sides)[1])
    cut = {other for loop in side for other in graph[loop] if other in within} - side
    return sorted(cut), sorted(side), sorted(within - side - cut)


def _grow_side(graph: Graph, seed: int, within: set[int]) -> tuple[Fraction, list[int]] | None:
    """Grow a side by whichever rim loop widens its rim least, and keep its best moment.

    The rim is the loops next to the side, and becomes the cut. Best is the least ratio of the rim
    to the smaller side. Returns that ratio and the side.
    """
    outside, side = set(within), []
    rim: dict[int, int] = {}  # loop -> its neighbours still outside
    best: tuple[Fraction, int] | None = None

    def add_to_rim(loop: int) -> None:
        outside.discard(loop)
        rim[loop] = sum(other in outside for other in graph[loop])
        for other in graph[loop]:
            if other in rim:
                rim[other] -= 1

    add_to_rim(seed)
    while rim and 3 * len(side) < 2 * len(within):
        side.append(min(rim, key=rim.__getitem__))
        del rim[side[-1]]
        for other in graph[side[-1]]:
            if other in outside:
                add_to_rim(other)
        if outside and 2 * len(rim) <= len(within):
            # The + 1 favours balance among cuts that are nearly as small.
            ratio = Fraction(len(rim) + 1, min(len(side), len(outside)))
            if best is None or ratio < best[0]:
                best = ratio, len(side)
    if best is None:
        return None
    ratio, size = best
    return ratio, side[:size]
