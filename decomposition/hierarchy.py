"""The hierarchy of subsystems (Wang et al. 2022, section 4.1)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..network.errors import InputError
from ..network.sections import bus_graph
from ..network.topology import Topology
from .cuts import components, vertex_cut
from .loops import Graph, Ints, connectivity, feeding_arcs, loop_buses, neighbours

DEFAULT_THRESHOLD = 0.2
ROOT = "root"
_MAX_LOOPS_AT_BOTTOM = 8
_MAX_CHILDREN = 8


@dataclass(eq=False)
class Subsystem:
    """What one agent is in charge of. Ties are positions in the array given to `decompose`."""

    ties: list[int]
    children: list[Subsystem] = field(default_factory=list)
    buses: list[int] = field(default_factory=list)
    """Bottom subsystems share out the buses; an upper one has all of its children's."""
    border_ties: list[int] = field(default_factory=list)
    """Its own ties, and those of its children whose loops touch another child's."""
    name: str = ROOT
    parent: str | None = None
    level: int = 0

    def walk(self) -> Iterator[Subsystem]:
        """Itself and everything below it, parents first."""
        yield self
        for child in self.children:
            yield from child.walk()

    @property
    def all_ties(self) -> list[int]:
        return sorted(tie for subsystem in self.walk() for tie in subsystem.ties)


def decompose(
    topology: Topology, closed: NDArray[np.bool_], ties: Ints, threshold: float = DEFAULT_THRESHOLD
) -> Subsystem:
    """The root of the hierarchy for a radial state. It is an upper agent even if all is one."""
    if not 0 <= threshold <= 1:
        raise InputError(f"the threshold must be between 0 and 1, not {threshold}")
    loops = loop_buses(topology, feeding_arcs(topology, closed), ties)
    measure = connectivity(loops)
    # Small networks are split further, so that they too have work for several agents.
    bottom_size = min(max(len(ties) // 3, 2), _MAX_LOOPS_AT_BOTTOM)
    splitter = _Splitter(neighbours(measure, threshold), neighbours(measure), bottom_size)
    root = splitter.split(list(range(len(ties))))
    if not root.children:
        root = Subsystem([], [root])
    _share_out_buses(root, topology, loops)
    _sum_up(root)
    _name(root)
    return root


@dataclass
class _Splitter:
    tight: Graph
    """Loops connected more strongly than the threshold."""
    touching: Graph
    """Loops that share any bus."""
    bottom_size: int
    """So few loops are not split further."""

    def split(self, loops: list[int]) -> Subsystem:
        if len(loops) <= self.bottom_size:
            return Subsystem(loops)
        groups = components(self.tight, loops)
        if len(groups) > 1:
            return self._join([], self._gather(groups))
        if found := vertex_cut(self.tight, loops):
            cut, *sides = found
            return self._join(cut, sides)
        return Subsystem(loops)

    def _join(self, cut: list[int], groups: list[list[int]]) -> Subsystem:
        group_of = {loop: number for number, group in enumerate(groups) for loop in group}
        border = {
            loop
            for loop, own in group_of.items()
            if any(group_of.get(other, own) != own for other in self.touching[loop])
        }
        children = [self.split(group) for group in groups]
        return Subsystem(cut, children, border_ties=sorted(border.union(cut)))

    def _gather(self, groups: list[list[int]]) -> list[list[int]]:
        """Join the smallest groups to those they touch most, until one agent can merge them."""
        members = dict(enumerate(groups))
        group_of = {loop: key for key, group in members.items() for loop in group}
        while len(members) > _MAX_CHILDREN:
            smallest = min(members, key=lambda key: len(members[key]))
            moved = members.pop(smallest)
            contacts = Counter(group_of.get(o) for loop in moved for o in self.touching[loop])
            host = max(members, key=lambda key: (contacts[key] + 1) / len(members[key]))
            members[host] = members[host] + moved
            group_of.update(dict.fromkeys(moved, host))
        return sorted(sorted(group) for group in members.values())


def _share_out_buses(root: Subsystem, topology: Topology, loops: sparse.csr_array) -> None:
    """Each bus goes to the bottom subsystem whose loops are nearest."""
    bottom = [subsystem for subsystem in root.walk() if not subsystem.children]
    owner = np.full(topology.bus_count, -1)
    for number, subsystem in reversed(list(enumerate(bottom))):
        for tie in subsystem.ties:
            owner[loops.indices[loops.indptr[tie] : loops.indptr[tie + 1]]] = number
    if (owner >= 0).any():
        graph = bus_graph(topology, topology.ends)
        claimed = np.flatnonzero(owner >= 0)
        *_, nearest = dijkstra(
            graph,
            directed=False,
            indices=claimed,
            return_predecessors=True,
            unweighted=True,
            min_only=True,
        )
        owner = owner[np.where(nearest >= 0, nearest, claimed[0])]
    for bus, number in enumerate(np.maximum(owner[: len(topology.network.buses)], 0).tolist()):
        bottom[number].buses.append(bus)


def _sum_up(subsystem: Subsystem) -> None:
    """Give upper subsystems their levels and their children's buses."""
    for child in subsystem.children:
        _sum_up(child)
        subsystem.level = max(subsystem.level, child.level + 1)
        subsystem.buses += child.buses
    subsystem.buses.sort()


def _name(root: Subsystem) -> None:
    """Below the root, each kind is numbered from 1, parents first."""
    counts: Counter[str] = Counter()
    for subsystem in root.walk():
        if subsystem is not root:
            kind = "upper" if subsystem.children else "bottom"
            counts[kind] += 1
            subsystem.name = f"{kind}-{counts[kind]}"
        for child in subsystem.children:
            child.parent = subsystem.name
