"""The parts of a network that meet only at stiff sources, and so are solved apart."""

from collections import defaultdict

import networkx as nx
import numpy as np

from .circuit import Circuit

_SOURCES = -1


class Block:
    """Its buses, dispatchable units, and the arcs along which some plan could supply a bus."""

    def __init__(self, circuit: Circuit, links: list[int]) -> None:
        topology = circuit.topology
        self.links = links
        node = np.where(topology.is_source, _SOURCES, np.arange(topology.bus_count))
        ends = {
            arc: (node.item(topology.arc_from[arc]), node.item(topology.arc_to[arc]))
            for link in links
            for arc in (2 * link, 2 * link + 1)
        }
        graph = nx.DiGraph(list(ends.values()))
        self.gate: dict[int, int] = nx.immediate_dominators(graph, _SOURCES)
        """For each bus, the nearest one through which every plan supplies it."""
        self.buses: list[int] = [far for _, far in nx.bfs_edges(graph, _SOURCES)]
        """Each comes after its gate."""
        self.units: list[int] = np.flatnonzero(np.isin(circuit.unit_bus, self.buses)).tolist()
        self.arcs = [
            arc for arc, (near, far) in ends.items() if far not in (_SOURCES, self.gate.get(near))
        ]
        self.into: dict[int, list[int]] = defaultdict(list)
        self.out_of: dict[int, list[int]] = defaultdict(list)
        for arc in self.arcs:
            near, far = ends[arc]
            self.out_of[near].append(arc)
            self.into[far].append(arc)

    @property
    def loop_count(self) -> int:
        return len(self.links) - len(self.buses)

    def with_dependants(self, values: np.ndarray) -> np.ndarray:
        """Each bus's value plus those of all buses that can be supplied only through it."""
        totals = values.copy()
        for bus in reversed(self.buses):
            if self.gate[bus] != _SOURCES:
                totals[self.gate[bus]] += totals[bus]
        return totals


def independent_blocks(circuit: Circuit) -> list[Block]:
    """Those with the fewest loops come first."""
    topology = circuit.topology
    ends = dict(zip(circuit.links.tolist(), topology.ends[circuit.links].tolist(), strict=True))
    inner = {link: [b for b in buses if not topology.is_source[b]] for link, buses in ends.items()}
    parts = nx.utils.UnionFind()
    for buses in inner.values():
        parts.union(*buses)
    links: dict[int, list[int]] = defaultdict(list)
    for link, buses in inner.items():
        links[parts[buses[0]]].append(link)
    blocks = [Block(circuit, group) for group in links.values()]
    blocks.sort(key=lambda block: block.loop_count)
    if blocks:  # a unit at a source changes no flow, so any block can carry its curtailment
        blocks[0].units += np.flatnonzero(topology.is_source[circuit.unit_bus]).tolist()
    return blocks
