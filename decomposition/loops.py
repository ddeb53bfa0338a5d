"""The loop that each tie closes, and how strongly loops are connected."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..network.sections import bus_graph
from ..network.topology import Topology

Ints = NDArray[np.intp]
Graph = list[list[int]]
"""Each loop's neighbours."""


def feeding_arcs(topology: Topology, closed: NDArray[np.bool_]) -> Ints:
    """The arc that supplies each bus in a radial state; -1 for sources and dead buses."""
    graph, sources = bus_graph(topology, topology.ends[closed]), topology.source_buses
    depth = dijkstra(graph, directed=False, indices=sources, unweighted=True, min_only=True)
    outward = np.flatnonzero(closed.repeat(2) & (depth[topology.arc_to] > depth[topology.arc_from]))
    feeding = np.full(topology.bus_count, -1)
    feeding[topology.arc_to[outward]] = outward
    return feeding


def loop_buses(topology: Topology, feeding_arc: Ints, ties: Ints) -> sparse.csr_array:
    """A 0/1 matrix [tie, bus] of the buses on each tie's loop, less sources."""
    is_fed = feeding_arc >= 0
    parent = np.arange(topology.bus_count)
    parent[is_fed] = topology.arc_from[feeding_arc[is_fed]]
    depth, ancestor = is_fed.astype(np.intp), parent
    while depth[ancestor].any():  # each pass doubles the distance to the ancestor
        depth, ancestor = depth + depth[ancestor], ancestor[ancestor]
    loops, (one, other) = np.arange(len(ties)), topology.ends[ties].T
    rows, buses = [loops[:0]], [loops[:0]]
    # All loops climb at once, the deeper end first, until their ends meet or are both sources.
    while len(loops):
        one, other = np.where(depth[one] >= depth[other], (one, other), (other, one))
        below_source = depth[one] > 0
        rows.append(loops[below_source])
        buses.append(one[below_source])
        going = below_source & (one != other)
        loops, one, other = loops[going], parent[one[going]], other[going]
    entries = np.concatenate(rows), np.concatenate(buses)
    shape = (len(ties), topology.bus_count)
    return sparse.csr_array((np.ones(len(entries[0])), entries), shape=shape)


def connectivity(loops: sparse.csr_array) -> sparse.csr_array:
    """Shared buses over the smaller loop's buses (Wang et al. 2022, eq. 29), [loop, loop]."""
    shared = sparse.coo_array(loops @ loops.T)
    sizes = np.diff(loops.indptr)
    row, column = shared.coords
    apart = row != column
    measure = shared.data / np.minimum(sizes[row], sizes[column])
    return sparse.csr_array((measure[apart], (row[apart], column[apart])), shape=shared.shape)


def neighbours(measure: sparse.csr_array, above: float = 0.0) -> Graph:
    """For each loop, those connected to it more strongly than `above`, strongest first."""
    lists = []
    for start, end in pairwise(measure.indptr):
        strength, others = measure.data[start:end], measure.indices[start:end]
        order = np.lexsort((others, -strength))
        lists.append(others[order][strength[order] > above].tolist())
    return lists


def breadth_first(graph: Graph, seed: int, within: set[int], most: int) -> list[int]:
    """Up to `most` loops of `within` that `seed` reaches, nearest first."""
    order, seen = [seed], {seed}
    for loop in order:
        for other in graph[loop]:
            if len(order) == most:
                return order
            if other in within and other not in seen:
                seen.add(other)
                order.append(other)
    return order
