"""Laying a feeder out as a tree."""

from ...network.topology import ALL_PHASES
from ..compiler import step
from .arrays import Feeder, Flags, Wiring

NOT_RADIAL = -1


@step
def trace_feeder(wiring: Wiring, closed: Flags, head: int, room: int, feeder: Feeder) -> int:
    """Fill `feeder` breadth first from `head`, and return its positions, the source's included.

    Nothing is marked as visited: a loop shows itself by reaching more than `room` buses.
    """
    feeder.bus[0] = wiring.arc_to[head ^ 1]
    feeder.live[0] = ALL_PHASES
    feeder.bus[1], feeder.parent[1], feeder.arc[1] = wiring.arc_to[head], 0, head
    size, position = 2, 1
    while position < size:
        bus, came_by = feeder.bus[position], feeder.arc[position]
        if wiring.is_source[bus]:
            return NOT_RADIAL
        feeder.live[position] = wiring.feeds[came_by, feeder.live[feeder.parent[position]]]
        for entry in range(wiring.arc_start[bus], wiring.arc_start[bus + 1]):
            arc = wiring.arcs[entry]
            if closed[arc >> 1] and arc != came_by ^ 1:
                if size > room:
                    return NOT_RADIAL
                feeder.bus[size] = wiring.arc_to[arc]
                feeder.parent[size], feeder.arc[size] = position, arc
                size += 1
        position += 1
    return size
