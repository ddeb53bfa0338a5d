"""The order in which to operate switches to get from one state to another."""

from collections import defaultdict
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .topology import Topology

_Graph = dict[int, dict[int, int]]  # section -> link -> section at its other end


class Step(NamedTuple):
    action: Literal["open", "close"]
    link: int


def order_steps(
    topology: Topology, before: NDArray[np.bool_], after: NDArray[np.bool_]
) -> list[Step]:
    """Close a switch, then open one on the loop that it made, so that no bus is ever cut off."""
    if (before == after).all():
        return []
    sections = _sections(topology, before & after)[topology.ends]
    to_open = dict.fromkeys(np.flatnonzero(before & ~after).tolist())
    graph: _Graph = defaultdict(dict)

    def join(link: int) -> None:
        one, other = sections[link].tolist()
        graph[one][link], graph[other][link] = other, one

    for link in to_open:
        join(link)
    steps = []
    for link in np.flatnonzero(after & ~before).tolist():
        loop = _path(graph, *sections[link].tolist())
        join(link)
        steps.append(Step("close", link))
        if (opened := next((other for other in loop if other in to_open), None)) is not None:
            for section in sections[opened].tolist():
                del graph[section][opened]
            del to_open[opened]
            steps.append(Step("open", opened))
    return steps + [Step("open", link) for link in to_open]


def _sections(topology: Topology, staying_closed: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Label the parts of the network that hold together throughout. All sources are in one."""
    sources = topology.source_buses
    between_sources = np.column_stack([sources, np.roll(sources, 1)])
    first, second = np.vstack([topology.ends[staying_closed], between_sources]).T.astype(np.int32)
    shape = (topology.bus_count, topology.bus_count)
    graph = sparse.csr_array((np.ones(len(first)), (first, second)), shape=shape)
    return connected_components(graph, directed=False)[1]


def _path(graph: _Graph, start: int, goal: int) -> list[int]:
    """The links from `goal` back to `start`; none if they are not connected."""
    came_by: dict[int, int | None] = {start: None}
    pending = [start]
    for section in pending:
        if goal in came_by:
            break
        for link, other in graph[section].items():
            if other not in came_by:
                came_by[other] = link
                pending.append(other)
    path = []
    while (link := came_by.get(goal)) is not None:
        path.append(link)
        goal = graph[goal][link]
    return path
