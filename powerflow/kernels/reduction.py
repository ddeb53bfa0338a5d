"""Folding the shunt admittance below each link into that link's two-port.

A plain sweep treats charging and magnetising currents as loads, and diverges where they alone
ground the network, as behind a delta winding. Folded in, the linear network is solved exactly
by every sweep, whatever its transformers' connections.
"""

from ..compiler import step
from .algebra import add_scaled, invert, multiply
from .arrays import GAIN, IMPEDANCE, NONE, SHUNT, TRANSFER, Complexes, Feeder, Loading, Wiring


@step
def reduce_feeder(wiring: Wiring, loading: Loading, size: int, feeder: Feeder) -> None:
    """Fill `coupled`, and `reduced` and `shunt_below` wherever it is set."""
    for position in range(size):
        feeder.coupled[position] = False
    if len(loading.two_ports) == 0:
        return
    for position in range(size - 1, 0, -1):
        has_shunt = feeder.coupled[position]
        if has_shunt or wiring.two_port_row[feeder.arc[position] >> 1] != NONE:
            _begin_coupling(feeder, position)
            _copy_live_blocks(wiring, loading, feeder, position)
            if has_shunt:
                _fold(feeder.reduced[position], feeder.shunt_below[position], feeder.spare)
            parent = feeder.parent[position]
            _begin_coupling(feeder, parent)
            add_scaled(feeder.shunt_below[parent], 1.0, feeder.reduced[position, SHUNT])


@step
def _begin_coupling(feeder: Feeder, position: int) -> None:
    if not feeder.coupled[position]:
        feeder.coupled[position] = True
        for row in range(3):
            for column in range(3):
                feeder.shunt_below[position, row, column] = 0


@step
def _copy_live_blocks(wiring: Wiring, loading: Loading, feeder: Feeder, position: int) -> None:
    """The link's own blocks, with the rows and columns of dead nodes cleared."""
    arc = feeder.arc[position]
    two_port = wiring.two_port_row[arc >> 1]
    near, far = feeder.live[feeder.parent[position]], feeder.live[position]
    for block in range(4):
        rows = far if block in (GAIN, IMPEDANCE) else near
        columns = near if block in (GAIN, SHUNT) else far
        for row in range(3):
            for column in range(3):
                if not (rows >> row) & (columns >> column) & 1:
                    entry = 0j
                elif two_port != NONE:
                    entry = loading.two_ports[two_port, arc & 1, block, row, column]
                elif block == IMPEDANCE:
                    entry = wiring.impedance[arc >> 1, row, column]
                else:
                    entry = 1 + 0j if block != SHUNT and row == column else 0j
                feeder.reduced[position, block, row, column] = entry


@step
def _fold(blocks: Complexes, shunt: Complexes, spare: Complexes) -> None:
    """Substitute J = shunt * far voltage + J0, so that the blocks relate to J0 alone."""
    product, inverse, carried = spare[0], spare[1], spare[2]
    multiply(blocks[IMPEDANCE], shunt, product)
    for phase in range(3):
        product[phase, phase] += 1
    invert(product, inverse)
    multiply(inverse, blocks[GAIN], blocks[GAIN])
    multiply(inverse, blocks[IMPEDANCE], blocks[IMPEDANCE])
    multiply(blocks[TRANSFER], shunt, carried)
    multiply(carried, blocks[GAIN], product)
    add_scaled(blocks[SHUNT], 1.0, product)
    multiply(carried, blocks[IMPEDANCE], product)
    add_scaled(blocks[TRANSFER], -1.0, product)
