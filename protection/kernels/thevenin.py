"""The Thevenin equivalent at every bus of a radial state, in one pass up and one pass down."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

from ...network.topology import ALL_PHASES
from ...powerflow.compiler import step
from ...powerflow.faults.model import LINE_TO_LINE_SHARE
from ...powerflow.kernels.algebra import (
    add,
    add_product,
    copy,
    copy_live,
    invert,
    multiply,
    reciprocal,
    row_times,
    set_diagonal,
)
from ...powerflow.kernels.arrays import (
    GAIN,
    IMPEDANCE,
    NONE,
    ROTATION,
    SHUNT,
    TRANSFER,
    Complexes,
    Ints,
    Loading,
    Wiring,
)
from ...powerflow.kernels.blocks import fold_shunt, load_link_blocks, load_series_blocks
from .arrays import Circuit, Tree


@step
def find_equivalents(
    wiring: Wiring, loading: Loading, circuit: Circuit, sites: Ints, feeding_arc: Ints, tree: Tree
) -> int:
    """Fill the tree, and return how many buses it holds. `sites` is a scheme's `start`."""
    size = _lay_out(wiring, loading, circuit, feeding_arc, tree)
    _fold_upwards(wiring, loading, circuit, sites, size, tree)
    _spread_voltages(size, tree)
    if _connect_generators(circuit, size, tree):
        _fold_upwards(wiring, loading, circuit, sites, size, tree)
        _spread_voltages(size, tree)
    for position in range(size):
        bus = tree.order[position]
        above, own = tree.thevenin[tree.parent[bus]], tree.thevenin[bus]
        if tree.bare[bus]:
            copy(above, own)
            add(wiring.impedance[tree.arc[bus] >> 1], own)
        else:
            multiply(above, tree.blocks[bus, TRANSFER], tree.spare[0])
            copy(tree.blocks[bus, IMPEDANCE], own)
            add_product(1.0, tree.blocks[bus, GAIN], tree.spare[0], own)
    return size


@step
def _lay_out(
    wiring: Wiring, loading: Loading, circuit: Circuit, feeding_arc: Ints, tree: Tree
) -> int:
    size, width = len(circuit.sources), tree.voltage.shape[1]
    for source in range(size):
        bus, behind = circuit.sources[source], len(feeding_arc) + source
        tree.order[source], tree.parent[bus], tree.arc[bus] = bus, behind, NONE
        tree.live[bus] = tree.live[behind] = ALL_PHASES
        for phase in range(width):
            tree.voltage[behind, phase] = loading.source_voltage[bus] * ROTATION[phase]
    position = 0
    while position < size:
        bus = tree.order[position]
        tree.infeed[bus] = False
        for phase in range(width):
            tree.drawn[bus, phase] = 0
        for entry in range(wiring.arc_start[bus], wiring.arc_start[bus + 1]):
            arc = wiring.arcs[entry]
            child = wiring.arc_to[arc]
            if feeding_arc[child] == arc:
                tree.order[size], tree.parent[child], tree.arc[child] = child, bus, arc
                tree.live[child] = wiring.feeds[arc, tree.live[bus]]
                size += 1
        position += 1
    return size


@step
def _connect_generators(circuit: Circuit, size: int, tree: Tree) -> bool:
    """Give each its Norton current, from the voltages without them. False if there are none."""
    found, width = False, tree.voltage.shape[1]
    for position in range(size):
        bus = tree.order[position]
        if circuit.has_infeed[bus]:
            found = tree.infeed[bus] = True
            for row in range(width):
                for column in range(width):
                    if (tree.live[bus] >> row) & (tree.live[bus] >> column) & 1:
                        drive = circuit.drive[bus, row, column]
                        tree.drawn[bus, row] -= drive * tree.voltage[bus, column]
    return found


@step
def _fold_upwards(
    wiring: Wiring, loading: Loading, circuit: Circuit, sites: Ints, size: int, tree: Tree
) -> None:
    for position in range(size):
        bus = tree.order[position]
        tree.shunted[bus] = tree.infeed[bus]
        if tree.infeed[bus]:
            copy_live(circuit.machines[bus], tree.live[bus], tree.live[bus], tree.shunt[bus])
    for position in range(size - 1, -1, -1):
        bus = tree.order[position]
        arc, parent = tree.arc[bus], tree.parent[bus]
        has_shunt = tree.shunted[bus] or (arc != NONE and wiring.two_port_row[arc >> 1] != NONE)
        tree.bare[bus] = not has_shunt and arc != NONE and sites[arc >> 1] == sites[(arc >> 1) + 1]
        if tree.bare[bus]:
            continue
        blocks = tree.blocks[bus]
        if arc == NONE:
            load_series_blocks(circuit.source_z[position], tree.live[bus], blocks)
        else:
            load_link_blocks(wiring, loading, arc, tree.live[parent], tree.live[bus], blocks)
        if tree.shunted[bus]:
            fold_shunt(blocks, tree.shunt[bus], tree.spare)
        else:
            set_diagonal(tree.shunt[bus], 0.0)
        if has_shunt and arc != NONE:
            if not tree.shunted[parent]:
                set_diagonal(tree.shunt[parent], 0.0)
            tree.shunted[parent] = True
            tree.infeed[parent] |= tree.infeed[bus]
            add(blocks[SHUNT], tree.shunt[parent])
            for phase in range(tree.drawn.shape[1]):
                tree.drawn[parent, phase] += row_times(blocks[TRANSFER], phase, tree.drawn[bus])


@step
def _spread_voltages(size: int, tree: Tree) -> None:
    for position in range(size):
        bus = tree.order[position]
        above = tree.voltage[tree.parent[bus]]
        for phase in range(len(above)):
            if tree.bare[bus]:
                tree.voltage[bus, phase] = above[phase]
            else:
                drop = row_times(tree.blocks[bus, IMPEDANCE], phase, tree.drawn[bus])
                tree.voltage[bus, phase] = row_times(tree.blocks[bus, GAIN], phase, above) - drop


@step
def draw_fault(
    thevenin: Complexes, voltage: Complexes, shape: int, spare: Complexes, drawn: Complexes
) -> None:
    """Set `drawn` to the current into a fault of this shape."""
    if len(drawn) == 1:
        share = 1.0 if shape == ALL_PHASES else LINE_TO_LINE_SHARE
        drawn[0] = share * voltage[0] * reciprocal(thevenin[0, 0])
    elif shape == ALL_PHASES:
        copy(thevenin, spare)
        invert(spare)
        for phase in range(3):
            drawn[phase] = row_times(spare, phase, voltage)
    else:
        first = 0 if shape & 1 else 1 if shape & 2 else 2
        last = 2 if shape & 4 else 1 if shape & 2 else 0
        drawn[0] = drawn[1] = drawn[2] = 0
        if first == last:
            drawn[first] = voltage[first] * reciprocal(thevenin[first, first])
        else:
            loop = thevenin[first, first] - thevenin[first, last]
            loop += thevenin[last, last] - thevenin[last, first]
            drawn[first] = (voltage[first] - voltage[last]) * reciprocal(loop)
            drawn[last] = -drawn[first]
