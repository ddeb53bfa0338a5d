"""Copying some ties' loops out of a solved network."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

import math

from ...network.topology import ALL_PHASES
from ...powerflow.compiler import kernel, step
from ...powerflow.kernels.arrays import ROTATION, Flags, Ints, State, Wiring
from .arrays import EITHER, Edges, Tree


@kernel
def extract_loops(
    wiring: Wiring,
    switchable: Flags,
    state: State,
    open_links: Ints,
    node_of: Ints,
    bus_of: Ints,
    edges: Edges,
    tree: Tree,
) -> int:
    """Fill `edges` and `tree`, and count the nodes. `node_of` is all 0 before and after."""
    count = 1
    for link in open_links:
        for side in range(2):
            bus = int(wiring.arc_to[2 * link + side])
            while not wiring.is_source[bus] and node_of[bus] == 0:
                node_of[bus], bus_of[count] = count, bus
                count += 1
                bus = int(wiring.arc_to[state.feeding_arc[bus] ^ 1])
    edges.live[0] = edges.needed[0] = ALL_PHASES
    for node in range(1, count):
        bus = bus_of[node]
        arc = state.feeding_arc[bus]
        _copy_edge(wiring, switchable, arc, node_of, node, edges)
        tree.parent[node], tree.edge[node] = edges.ends[node, 0], node
        edges.live[node] = state.live[bus]
        edges.needed[node] = state.live[bus] & wiring.required[bus]
        _copy_current(state, bus, node, tree)
    for tie in range(len(open_links)):
        _copy_edge(wiring, switchable, 2 * open_links[tie], node_of, count + tie, edges)
        tree.open[tie] = count + tie
    for node in range(1, count):
        node_of[bus_of[node]] = 0
    return count


@step
def _copy_edge(
    wiring: Wiring, switchable: Flags, arc: int, node_of: Ints, edge: int, edges: Edges
) -> None:
    link, near, far = arc >> 1, node_of[wiring.arc_to[arc ^ 1]], node_of[wiring.arc_to[arc]]
    edges.link[edge], edges.ends[edge, 0], edges.ends[edge, 1] = link, near, far
    edges.switchable[edge], edges.phases[edge] = switchable[link], wiring.feeds[arc, ALL_PHASES]
    edges.only_child[edge] = EITHER
    if wiring.backwards[arc] != wiring.backwards[arc ^ 1]:
        edges.only_child[edge] = near if wiring.backwards[arc] else far
    impedance, weight = wiring.impedance[link], 1.0 if wiring.lossy[link] else 0.0
    if wiring.balanced:
        edges.resistance[edge, 0, 0] = 3 * weight * (impedance[0, 0] - impedance[0, 1]).real
        return
    for row in range(3):
        for column in range(3):
            edges.resistance[edge, row, column] = weight * impedance[row, column].real


@step
def _copy_current(state: State, bus: int, node: int, tree: Tree) -> None:
    """Measured from the bus's own voltage angle, which takes transformers' shifts out."""
    reference = 0j
    for phase in range(3):
        reference += state.voltage[bus, phase].conjugate() * ROTATION[phase]
    size = math.hypot(reference.real, reference.imag)
    turn = reference * (1 / size) if size > 0 else 0j
    for phase in range(tree.current.shape[1]):
        tree.current[node, phase] = state.current[state.feeding_arc[bus], phase] * turn
