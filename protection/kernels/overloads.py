"""The overload rule (Azizi et al. 2023, eq. 15), for many solved radial states at once."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

import math

from ...powerflow.compiler import inline, kernel
from ...powerflow.kernels.algebra import norm2, row_times
from ...powerflow.kernels.arrays import NONE, SHUNT, TRANSFER, Floats, Solutions
from .arrays import ProtectedGrid


@kernel
def add_overloads(grid: ProtectedGrid, states: Solutions, slack: float, violation: Floats) -> None:
    """Add to each state's violation its devices' overloads above the slack."""
    scheme = grid.scheme
    for row in range(len(violation)):
        for device in range(len(scheme.arc)):
            load_a = _load_current(grid, device, states, row) * scheme.amperes[device]
            overload = scheme.overload_factor * load_a / scheme.pickup_a[device] - 1
            violation[row] += max(overload - slack, 0.0)


@inline
def _load_current(grid: ProtectedGrid, device: int, states: Solutions, row: int) -> float:
    """Per unit, in the most loaded of the device's phases."""
    wiring, loading, _, scheme = grid
    feeding_arc, voltage, current = (
        states.feeding_arc[row],
        states.voltage[row],
        states.current[row],
    )
    arc = scheme.arc[device]
    own, other, two_port = wiring.arc_to[arc], wiring.arc_to[arc ^ 1], wiring.two_port_row[arc >> 1]
    is_far_end = feeding_arc[own] == arc
    if not is_far_end and feeding_arc[other] != arc ^ 1:
        return 0.0
    delivered, largest = current[own if is_far_end else other], 0.0
    for phase in range(3):
        if scheme.phases[device] >> phase & 1 and voltage[own, phase] != 0:
            carried = delivered[phase]
            if two_port != NONE and not is_far_end:
                blocks = loading.two_ports[two_port, (arc ^ 1) & 1]
                carried = row_times(blocks[SHUNT], phase, voltage[own])
                carried += row_times(blocks[TRANSFER], phase, delivered)
            largest = max(largest, norm2(carried))
    return math.sqrt(largest)
