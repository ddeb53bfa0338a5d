"""Where each bus is drawn: at the model's coordinates, or else on a schematic of the feeders."""

import math
from typing import NamedTuple

from ..network.topology import Topology

Point = tuple[float, float]
_LEAST_PLACED_SHARE = 0.5
_MOST_DEGREES = 2  # that a distribution network could span


class Layout(NamedTuple):
    points: list[Point]
    """By bus, with y downwards."""
    schematic: bool
    guessed: int
    """How many buses lack coordinates, and are drawn on a neighbour."""
    parent: list[int]
    """The bus that supplies each one in the normal state, or -1."""


def lay_out(topology: Topology) -> Layout:
    buses = topology.network.buses
    order, parent = _normal_forest(topology)
    placed = {
        index: (bus.x, bus.y)
        for index, bus in enumerate(buses)
        if bus.x is not None and bus.y is not None and math.isfinite(bus.x + bus.y)
    }
    if len(placed) < _LEAST_PLACED_SHARE * len(buses) or len(set(placed.values())) < 2:
        return Layout(_schematic(order, parent), schematic=True, guessed=0, parent=parent)
    points = _on_the_map(placed, order, parent)
    return Layout(points, schematic=False, guessed=len(buses) - len(placed), parent=parent)


def _normal_forest(topology: Topology) -> tuple[list[int], list[int]]:
    """The buses, parents first, and their parents. A part with no supply is a tree of its own."""
    network = topology.network
    count = len(network.buses)
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for first, second in topology.ends[topology.normally_closed].tolist():
        if max(first, second) < count:
            neighbours[first].append(second)
            neighbours[second].append(first)
    parent: dict[int, int] = {}
    sources = [network.bus_index[source.bus] for source in network.sources]
    for roots in (sources, *([bus] for bus in range(count))):
        pending = [bus for bus in roots if bus not in parent]
        parent |= dict.fromkeys(pending, -1)
        for bus in pending:
            for other in neighbours[bus]:
                if other not in parent:
                    parent[other] = bus
                    pending.append(other)
    return list(parent), [parent[bus] for bus in range(count)]


def _schematic(order: list[int], parent: list[int]) -> list[Point]:
    """Each feeder's longest path is a row, and its laterals hang below it.

    A row goes just under whatever its columns already hold. The farthest laterals are placed first,
    so that the drop to a nearer one passes to their left and crosses nothing.
    """
    column = [0] * len(order)
    reach = [0] * len(order)  # the farthest column below each bus
    children: list[list[int]] = [[] for _ in order]
    for bus in order:
        if parent[bus] >= 0:
            column[bus] = column[parent[bus]] + 1
            children[parent[bus]].append(bus)
    for bus in reversed(order):
        children[bus].sort(key=lambda child: -reach[child])
        reach[bus] = reach[children[bus][0]] if children[bus] else column[bus]

    points: list[Point] = [(0, 0)] * len(order)
    next_free_row = [0] * (max(column) + 1)
    heads = [bus for bus in reversed(order) if parent[bus] < 0]
    while heads:
        path = [heads.pop()]
        while children[path[-1]]:
            path.append(children[path[-1]][0])
        first, end = max(column[path[0]] - 1, 0), column[path[-1]] + 1
        row = max(next_free_row[first:end])
        next_free_row[first:end] = [row + 1] * (end - first)
        for bus in path:
            points[bus] = column[bus], row
            heads += children[bus][1:]
    return points


def _on_the_map(placed: dict[int, Point], order: list[int], parent: list[int]) -> list[Point]:
    """Scaled to a unit square. A bus with no place takes a child's, or else its parent's."""
    points = dict(placed)
    for bus in reversed(order):
        if bus in points and parent[bus] >= 0:
            points.setdefault(parent[bus], points[bus])
    xs, ys = zip(*placed.values(), strict=True)
    left, top = min(xs), max(ys)
    for bus in order:
        points.setdefault(bus, points.get(parent[bus], (left, top)))
    span = max(max(xs) - left, top - min(ys))
    # Away from the equator, a degree of longitude is shorter than one of latitude.
    is_in_degrees = span < _MOST_DEGREES and abs(left) <= 180 and abs(top) < 90
    squeeze = math.cos(math.radians(top)) if is_in_degrees else 1.0
    by_bus = (points[bus] for bus in range(len(order)))
    return [(round((x - left) * squeeze / span, 6), round((top - y) / span, 6)) for x, y in by_bus]
