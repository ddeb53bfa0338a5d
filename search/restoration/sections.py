"""The network as sections, which no switch divides, and the switches between them."""

from typing import NamedTuple

import numpy as np

from ...network.sections import Zones
from ...network.topology import Topology
from ...powerflow.kernels.arrays import NONE, Flags, Ints
from .kernels import spread


class _Tree(NamedTuple):
    """By section; NONE for a dead one."""

    parent: list[int]
    feeding: list[int]  # the switch to the parent
    depth: list[int]
    feeder: list[int]  # its first section


class SectionGraph:
    """Section 0 holds the sources. A state is a row of flags, one for each of `links`."""

    def __init__(self, topology: Topology) -> None:
        zones = Zones(topology)
        self.of_bus = zones.of_bus
        self.count = int(self.of_bus.max()) + 1
        self.links = np.flatnonzero(zones.divides)
        self.locked = ~topology.switchable[self.links]
        self.operations = np.array([len(topology.members[link]) for link in self.links], float)
        """That each switch takes: one for each branch of a bank."""
        self.ends = self.of_bus[topology.ends[self.links]]
        arcs = np.argsort(self.ends.ravel(), kind="stable")
        start = np.searchsorted(self.ends.ravel()[arcs], np.arange(self.count + 1))
        self._adjacency = start, arcs // 2, self.ends.ravel()[arcs ^ 1]
        self._lists = [values.tolist() for values in self._adjacency]

    def reached(self, rows: Flags) -> Flags:
        """[row, section]: whether each is joined to a source."""
        reached = np.zeros((len(rows), self.count), bool)
        spread(*self._adjacency, np.ascontiguousarray(rows), np.zeros(self.count, np.intp), reached)
        return reached

    def live_ends(self, live: Flags) -> Ints:
        """[row, switch]: how many of its two ends are in a live section."""
        counts = live.view(np.int8)
        return counts[..., self.ends[:, 0]] + counts[..., self.ends[:, 1]]

    def exchanges(self, closed: Flags, changed: Flags, usable: Flags) -> list[tuple[int, int]]:
        """Each (switch to close, switch to open) that moves load off or round a changed feeder."""
        parent, feeding, depth, feeder = self._tree(closed.tolist())
        strained = {feeder[section] for section in self.ends[changed & closed].ravel()} - {0}
        moves = []
        for tie in np.flatnonzero(usable & ~closed).tolist():
            tips = self.ends[tie].tolist()
            feeders = {feeder[tip] for tip in tips}
            while feeders & strained and NONE not in feeders and tips[0] != tips[1]:
                deeper = int(depth[tips[1]] > depth[tips[0]])
                if not self.locked[feeding[tips[deeper]]]:
                    moves.append((tie, feeding[tips[deeper]]))
                tips[deeper] = parent[tips[deeper]]
        return moves

    def _tree(self, closed: list[bool]) -> _Tree:
        start, switch, far = self._lists
        parent, feeding, depth, feeder = ([NONE] * self.count for _ in range(4))
        depth[0], feeder[0], pending = 0, 0, [0]
        for section in pending:
            for entry in range(start[section], start[section + 1]):
                if closed[switch[entry]] and depth[child := far[entry]] == NONE:
                    parent[child], feeding[child] = section, switch[entry]
                    depth[child], feeder[child] = depth[section] + 1, feeder[section] or child
                    pending.append(child)
        return _Tree(parent, feeding, depth, feeder)
