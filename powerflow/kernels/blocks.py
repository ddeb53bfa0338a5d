"""The four blocks that describe a link as a two-port, [GAIN to TRANSFER, width, width].

The width is 3, or 1 where one phase stands for all. The rows and columns of dead nodes are 0.
"""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

from ..compiler import inline, step
from .algebra import add_product, copy, copy_live, invert, multiply, set_diagonal
from .arrays import GAIN, IMPEDANCE, NONE, SHUNT, TRANSFER, Complexes, Loading, Wiring


@inline
def load_link_blocks(
    wiring: Wiring, loading: Loading, arc: int, near: int, far: int, blocks: Complexes
) -> None:
    """Those of the link of `arc`, fed along it. `near` and `far` are the live nodes of its ends."""
    two_port = wiring.two_port_row[arc >> 1]
    if two_port == NONE:
        load_series_blocks(wiring.impedance[arc >> 1], far, blocks)
    else:
        _load_two_port_blocks(loading.two_ports[two_port, arc & 1], near, far, blocks)


@step
def _load_two_port_blocks(own: Complexes, near: int, far: int, blocks: Complexes) -> None:
    for block in range(4):
        rows = far if block in (GAIN, IMPEDANCE) else near
        columns = near if block in (GAIN, SHUNT) else far
        copy_live(own[block], rows, columns, blocks[block])


@step
def load_series_blocks(impedance: Complexes, live: int, blocks: Complexes) -> None:
    """Those of a bare series impedance."""
    copy_live(impedance, live, live, blocks[IMPEDANCE])
    for block in (GAIN, SHUNT, TRANSFER):
        set_diagonal(blocks[block], 0.0)
    for phase in range(blocks.shape[1]):
        blocks[GAIN, phase, phase] = blocks[TRANSFER, phase, phase] = live >> phase & 1


@step
def fold_shunt(blocks: Complexes, shunt: Complexes, spare: Complexes) -> None:
    """Take in a shunt at the far end, so that the blocks relate to the rest of the current there.

    That is, substitute J = shunt * far voltage + J0. `spare` is room for three matrices.
    """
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
