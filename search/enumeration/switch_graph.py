"""The graph whose spanning trees are the radial states."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...powerflow.kernels.arrays import Ints
from ..problem import Plan, Problem

_ROOT = 0


class SwitchGraph:
    """The switches that a plan may open. Buses joined by locked links are one node.

    All sources are the node `_ROOT`. Buses that no switch can supply are left out.
    """

    def __init__(self, problem: Problem) -> None:
        topology = problem.grid.topology
        usable = problem.closed(problem.start)
        usable[problem.ties] = True
        source = topology.source_buses[0]
        joins = np.array([(source, other) for other in topology.source_buses], np.intp)

        def parts(links: Ints) -> Ints:
            ends = np.vstack([topology.ends[links], joins])
            shape = (topology.bus_count,) * 2
            graph = sparse.coo_matrix((np.ones(len(ends)), tuple(ends.T)), shape)
            return connected_components(graph, directed=False)[1]

        island = parts(np.flatnonzero(usable))
        usable &= island[topology.ends[:, 0]] == island[source]
        self.usable_links = np.flatnonzero(usable)
        """Every link that some plan closes and supplies, locked ones included."""
        self.links = np.flatnonzero(usable & topology.switchable)
        cluster = parts(np.flatnonzero(usable & ~topology.switchable))
        cluster[cluster == cluster[source]] = -1
        clusters, nodes = np.unique(
            np.append(-1, cluster[topology.ends[self.links]]), return_inverse=True
        )
        self.node_count = len(clusters)
        self.ends = nodes[1:].reshape(-1, 2)

    def loops(self, open_links: Ints) -> list[list[int]]:
        """For each open link of a radial state, the switches round its loop, with it in place."""
        ends = dict(zip(self.links.tolist(), self.ends.tolist(), strict=True))
        open_ends = [(link, *ends.pop(link)) for link in open_links.tolist()]
        around: list[list[tuple[int, int]]] = [[] for _ in range(self.node_count)]
        for link, (first, second) in ends.items():
            around[first].append((second, link))
            around[second].append((first, link))
        feeding, depth, pending = {}, {_ROOT: 0}, [_ROOT]
        for node in pending:
            for neighbour, link in around[node]:
                if neighbour not in depth:
                    feeding[neighbour], depth[neighbour] = (node, link), depth[node] + 1
                    pending.append(neighbour)

        def loop(link: int, *tips: int) -> list[int]:
            nodes, sides = list(tips), ([], [])
            while nodes[0] != nodes[1]:
                deeper = int(depth[nodes[1]] > depth[nodes[0]])
                nodes[deeper], climbed = feeding[nodes[deeper]]
                sides[deeper].append(climbed)
            return [*reversed(sides[0]), link, *sides[1]]

        return [loop(*tie) for tie in open_ends]


def in_places_of(plan: Plan, open_links: Ints) -> Ints:
    """These open links, ordered so that those which `plan` opens too keep their places."""
    ordered = plan.open.copy()
    ordered[~np.isin(plan.open, open_links)] = open_links[~np.isin(open_links, plan.open)]
    return ordered
