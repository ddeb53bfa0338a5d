"""Folding the shunt admittance below each link into that link's two-port.

A textbook sweep treats charging and magnetising currents as loads, and diverges where they alone
ground the network, as behind a delta winding. Folded in, the linear network is solved exactly
by every sweep, whatever its transformers' connections.
"""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

from ..compiler import inline, step
from .algebra import add, set_diagonal
from .arrays import NONE, SHUNT, Feeder, Loading, Wiring
from .blocks import fold_shunt, load_link_blocks


@step
def fold_feeder(wiring: Wiring, loading: Loading, size: int, feeder: Feeder) -> None:
    """Fill `coupled`, and `reduced` and `shunt_below` wherever it is set."""
    for position in range(size):
        feeder.coupled[position] = False
    if len(loading.two_ports) == 0:
        return
    for position in range(size - 1, 0, -1):
        arc, parent = feeder.arc[position], feeder.parent[position]
        has_shunt = feeder.coupled[position]
        if has_shunt or wiring.two_port_row[arc >> 1] != NONE:
            blocks, near, far = feeder.reduced[position], feeder.live[parent], feeder.live[position]
            _begin_coupling(feeder, position)
            load_link_blocks(wiring, loading, arc, near, far, blocks)
            if has_shunt:
                fold_shunt(blocks, feeder.shunt_below[position], feeder.spare)
            _begin_coupling(feeder, parent)
            add(blocks[SHUNT], feeder.shunt_below[parent])


@inline
def _begin_coupling(feeder: Feeder, position: int) -> None:
    if not feeder.coupled[position]:
        feeder.coupled[position] = True
        set_diagonal(feeder.shunt_below[position], 0.0)
