"""Adding a fault's effect to the currents that flowed before it."""

from ...compiler import kernel
from ...kernels.algebra import norm2
from ...kernels.arrays import Complexes, Floats, Ints


@kernel
def raise_to_largest(
    before: Complexes, change: Complexes, rows: Ints, drawn: Complexes, squared: Floats
) -> None:
    """Raise `squared` [k] to the most that unknown `rows[k]` has in any of the faults.

    `change` is [row, (bus, phase drawn from)], and `drawn` is [shape, bus, phase].
    """
    shapes, buses, width = drawn.shape
    for k in range(len(rows)):
        per_unit, largest = change[rows[k]], squared[k]
        for shape in range(shapes):
            for bus in range(buses):
                current = before[k]
                for phase in range(width):
                    current += drawn[shape, bus, phase] * per_unit[width * bus + phase]
                square = norm2(current)
                if square > largest:  # never for a fault that is nan
                    largest = square
        squared[k] = largest
