"""Sections: the parts of a network that a set of closed links holds together."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .topology import Topology


def bus_graph(topology: Topology, pairs: NDArray[np.intp]) -> sparse.csr_array:
    """The matrix [bus, bus] with an entry for each of these pairs of buses."""
    first, second = pairs.T.astype(np.int32)
    shape = (topology.bus_count, topology.bus_count)
    return sparse.csr_array((np.ones(len(first)), (first, second)), shape=shape)


def sections(topology: Topology, closed: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Number the parts that these links hold together, bus by bus. Every source is in part 0."""
    sources = topology.source_buses
    between_sources = np.column_stack([sources, np.roll(sources, 1)])
    graph = bus_graph(topology, np.vstack([topology.ends[closed], between_sources]))
    count, labels = connected_components(graph, directed=False)
    return (labels.astype(np.intp) - labels[sources[0]]) % count


class Zones:
    """The parts of a network that no switch divides, and that a fault takes out as a whole.

    Each link out of a source is taken to have a breaker, even if it cannot be switched in a plan.
    """

    def __init__(self, topology: Topology) -> None:
        network = topology.network
        at_source = np.isin(topology.ends, [network.bus_index[s.bus] for s in network.sources])
        is_branch = np.array([bool(members) for members in topology.members], bool)
        leaves_source = at_source.any(axis=1) & is_branch & topology.normally_closed
        self._topology, self.divides = topology, topology.switchable | leaves_source
        self.of_bus = sections(topology, topology.normally_closed & ~self.divides)
        self._of_ends = self.of_bus[topology.ends]

    def isolating(self, link: int) -> NDArray[np.intp]:
        """The links to open to cut this one off: itself if it is a switch, or else its zone's."""
        zone = self._of_ends[link].max()
        if self._topology.switchable[link] or not (self._topology.normally_closed[link] and zone):
            return np.array([link], np.intp)
        return np.flatnonzero(self.divides & (self._of_ends == zone).any(axis=1))
