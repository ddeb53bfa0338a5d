"""The Thevenin equivalent at every bus of a radial state, in one pass up and one pass down."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

from ...powerflow.compiler import step
from ...powerflow.faults.model import LINE_TO_LINE_SHARE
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
from .algebra import add, add_product, copy, invert, multiply, reciprocal, row_times, set_diagonal
from .arrays import Circuit, Ladder


@step
def reduce_network(
    wiring: Wiring, loading: Loading, circuit: Circuit, sites: Ints, feeding_arc: Ints, out: Ladder
) -> int:
    """Fill the ladder, and return how many buses it holds. `sites` is a scheme's `start`."""
    size = _lay_out(wiring, loading, circuit, feeding_arc, out)
    _fold_upwards(wiring, loading, circuit, sites, size, out)
    _spread_voltages(size, out)
    if _connect_generators(circuit, size, out):
        _fold_upwards(wiring, loading, circuit, sites, size, out)
        _spread_voltages(size, out)
    for position in range(size):
        bus = out.order[position]
        above, own = out.thevenin[out.parent[bus]], out.thevenin[bus]
        if out.plain[bus]:
            copy(above, own)
            add(wiring.impedance[out.arc[bus] >> 1], own)
        else:
            multiply(above, out.blocks[bus, TRANSFER], out.spare[0])
            copy(out.blocks[bus, IMPEDANCE], own)
            add_product(1.0, out.blocks[bus, GAIN], out.spare[0], own)
    return size


@step
def _lay_out(
    wiring: Wiring, loading: Loading, circuit: Circuit, feeding_arc: Ints, out: Ladder
) -> int:
    size, width = len(circuit.sources), out.voltage.shape[1]
    for source in range(size):
        bus, behind = circuit.sources[source], len(feeding_arc) + source
        out.order[source], out.parent[bus], out.arc[bus] = bus, behind, NONE
        out.live[bus] = out.live[behind] = 0b111
        for phase in range(width):
            out.voltage[behind, phase] = loading.source_voltage[bus] * ROTATION[phase]
    position = 0
    while position < size:
        bus = out.order[position]
        out.infeed[bus] = False
        for phase in range(width):
            out.drawn[bus, phase] = 0
        for entry in range(wiring.arc_start[bus], wiring.arc_start[bus + 1]):
            arc = wiring.arcs[entry]
            child = wiring.arc_to[arc]
            if feeding_arc[child] == arc:
                out.order[size], out.parent[child], out.arc[child] = child, bus, arc
                out.live[child] = wiring.feeds[arc, out.live[bus]]
                size += 1
        position += 1
    return size


@step
def _connect_generators(circuit: Circuit, size: int, out: Ladder) -> bool:
    """Give each its Norton current, from the voltages without them. False if there are none."""
    found, width = False, out.voltage.shape[1]
    for position in range(size):
        bus = out.order[position]
        if circuit.has_infeed[bus]:
            found = out.infeed[bus] = True
            for row in range(width):
                for column in range(width):
                    if (out.live[bus] >> row) & (out.live[bus] >> column) & 1:
                        drive = circuit.drive[bus, row, column]
                        out.drawn[bus, row] -= drive * out.voltage[bus, column]
    return found


@step
def _fold_upwards(
    wiring: Wiring, loading: Loading, circuit: Circuit, sites: Ints, size: int, out: Ladder
) -> None:
    for position in range(size):
        bus = out.order[position]
        out.shunted[bus] = out.infeed[bus]
        if out.infeed[bus]:
            _copy_live(circuit.machines[bus], out.live[bus], out.live[bus], out.shunt[bus])
    for position in range(size - 1, -1, -1):
        bus = out.order[position]
        arc, parent = out.arc[bus], out.parent[bus]
        has_shunt = out.shunted[bus] or (arc != NONE and wiring.two_port_row[arc >> 1] != NONE)
        out.plain[bus] = not has_shunt and arc != NONE and sites[arc >> 1] == sites[(arc >> 1) + 1]
        if out.plain[bus]:
            continue
        series = circuit.source_z[position] if arc == NONE else wiring.impedance[arc >> 1]
        _load_blocks(wiring, loading, series, bus, out)
        if out.shunted[bus]:
            _fold(out.blocks[bus], out.shunt[bus], out.spare)
        else:
            set_diagonal(out.shunt[bus], 0.0)
        if has_shunt and arc != NONE:
            if not out.shunted[parent]:
                set_diagonal(out.shunt[parent], 0.0)
            out.shunted[parent] = True
            out.infeed[parent] |= out.infeed[bus]
            add(out.blocks[bus, SHUNT], out.shunt[parent])
            for phase in range(out.drawn.shape[1]):
                out.drawn[parent, phase] += row_times(
                    out.blocks[bus, TRANSFER], phase, out.drawn[bus]
                )


@step
def _load_blocks(
    wiring: Wiring, loading: Loading, series: Complexes, bus: int, out: Ladder
) -> None:
    arc, blocks = out.arc[bus], out.blocks[bus]
    near, far = out.live[out.parent[bus]], out.live[bus]
    if arc != NONE and wiring.two_port_row[arc >> 1] != NONE:
        own = loading.two_ports[wiring.two_port_row[arc >> 1], arc & 1]
        _copy_live(own[GAIN], far, near, blocks[GAIN])
        _copy_live(own[IMPEDANCE], far, far, blocks[IMPEDANCE])
        _copy_live(own[SHUNT], near, near, blocks[SHUNT])
        _copy_live(own[TRANSFER], near, far, blocks[TRANSFER])
        return
    for row in range(blocks.shape[1]):
        for column in range(blocks.shape[1]):
            is_live = (far >> row) & (far >> column) & 1
            blocks[IMPEDANCE, row, column] = series[row, column] if is_live else 0j
            passed = 1.0 if is_live and row == column else 0.0
            blocks[GAIN, row, column] = blocks[TRANSFER, row, column] = passed
            blocks[SHUNT, row, column] = 0


@step
def _copy_live(matrix: Complexes, rows: int, columns: int, into: Complexes) -> None:
    for row in range(len(into)):
        for column in range(len(into)):
            is_live = (rows >> row) & (columns >> column) & 1
            into[row, column] = matrix[row, column] if is_live else 0j


@step
def _fold(blocks: Complexes, shunt: Complexes, spare: Complexes) -> None:
    """Make the blocks relate to the current drawn besides the shunt's."""
    divider, unfolded, carried = spare[0], spare[1], spare[2]
    set_diagonal(divider, 1.0)
    add_product(1.0, blocks[IMPEDANCE], shunt, divider)
    invert(divider)
    for block in (GAIN, IMPEDANCE):
        copy(blocks[block], unfolded)
        multiply(divider, unfolded, blocks[block])
    multiply(blocks[TRANSFER], shunt, carried)
    add_product(1.0, carried, blocks[GAIN], blocks[SHUNT])
    add_product(-1.0, carried, blocks[IMPEDANCE], blocks[TRANSFER])


@step
def _spread_voltages(size: int, out: Ladder) -> None:
    for position in range(size):
        bus = out.order[position]
        above = out.voltage[out.parent[bus]]
        for phase in range(len(above)):
            if out.plain[bus]:
                out.voltage[bus, phase] = above[phase]
            else:
                drop = row_times(out.blocks[bus, IMPEDANCE], phase, out.drawn[bus])
                out.voltage[bus, phase] = row_times(out.blocks[bus, GAIN], phase, above) - drop


@step
def draw_fault(
    thevenin: Complexes, voltage: Complexes, shape: int, spare: Complexes, drawn: Complexes
) -> None:
    """Set `drawn` to the current into a fault of this shape."""
    if len(drawn) == 1:
        share = 1.0 if shape == 0b111 else LINE_TO_LINE_SHARE
        drawn[0] = share * voltage[0] * reciprocal(thevenin[0, 0])
    elif shape == 0b111:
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
