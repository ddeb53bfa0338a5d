"""The sweep of a balanced feeder: phase a alone, through positive-sequence impedances.

`feeder.lanes` holds one column per quantity, so that load currents are found four buses at a time.
"""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false, reportReturnType=false

import numpy as np

from ..compiler import inline, step
from .algebra import norm2
from .arrays import ROTATION, Complexes, Feeder, Floats, Indices, Legs, Loading, Model, Wiring
from .convergence import after_sweep, before_sweeps
from .simd import WIDTH, load, spread, store

# Each quantity is followed by its imaginary part.
_DEMAND, _IMPEDANCE, _VOLTAGE, _CURRENT = range(0, 8, 2)


@step
def solve_balanced(
    model: Model, output: Complexes, size: int, sweeps: int, feeder: Feeder
) -> tuple[float, bool]:
    """Solve a traced feeder's phase a. Returns the loss of all three, and whether it converged."""
    wiring, legs, loading, _ = model
    lanes, rows = feeder.lanes, (size + WIDTH - 1) // WIDTH * WIDTH
    gather_balanced(wiring, legs, loading, output, size, feeder)
    for position in range(rows):
        is_bus = 0 < position < size
        _put(lanes, _DEMAND, rows, position, feeder.demand[position, 0] if is_bus else 0j)
        _put(lanes, _IMPEDANCE, rows, position, feeder.series[position] if is_bus else 0j)
        _put(lanes, _VOLTAGE, rows, position, feeder.voltage[0, 0])
    progress = before_sweeps(sweeps)
    while progress.sweeps_left:
        _sum_currents(size, rows, feeder.parent, lanes)
        step2 = _drop_voltages(size, rows, feeder.parent, lanes)
        progress = after_sweep(progress, step2, wiring.tolerance)
    for position in range(size):
        feeder.voltage[position, 0] = _get(lanes, _VOLTAGE, rows, position)
        feeder.current[position, 0] = _get(lanes, _CURRENT, rows, position)
    return balanced_loss(wiring, size, feeder), progress.converged


@inline
def balanced_loss(wiring: Wiring, size: int, feeder: Feeder) -> float:
    loss = 0.0
    for position in range(1, size):
        if wiring.lossy[feeder.arc[position] >> 1]:
            loss += feeder.series[position].real * norm2(feeder.current[position, 0])
    return 3 * loss


@inline
def gather_balanced(
    wiring: Wiring, legs: Legs, loading: Loading, output: Complexes, size: int, feeder: Feeder
) -> None:
    """Fill in phase a's demands and impedances, and start every bus at the source's voltage."""
    source_voltage = feeder.voltage[0, 0] = loading.source_voltage[feeder.bus[0]]
    for position in range(1, size):
        bus, link = feeder.bus[position], feeder.arc[position] >> 1
        demand = loading.demand[bus, 0]
        for leg in range(legs.start[bus], legs.start[bus + 1]):  # only generators have legs here
            generator, phase = legs.generator[leg], legs.phase[leg]
            feeder.produced[generator, phase] = output[generator, 0]
            if phase == 0:
                demand -= output[generator, 0]
        feeder.demand[position, 0] = demand
        feeder.series[position] = wiring.impedance[link, 0, 0] - wiring.impedance[link, 0, 1]
        feeder.voltage[position, 0] = source_voltage


@inline
def _put(lanes: Floats, column: int, rows: int, position: int, value: complex) -> None:
    at = np.uint64(column * rows + position)
    lanes[at], lanes[at + np.uint64(rows)] = value.real, value.imag


@inline
def _get(lanes: Floats, column: int, rows: int, position: int) -> complex:
    at = np.uint64(column * rows + position)
    return complex(lanes[at], lanes[at + np.uint64(rows)])


@inline
def _sum_currents(size: int, rows: int, parent: Indices, lanes: Floats) -> None:
    for at in range(0, rows, WIDTH):
        p, q = load(lanes, _DEMAND * rows + at), load(lanes, (_DEMAND + 1) * rows + at)
        real, imag = load(lanes, _VOLTAGE * rows + at), load(lanes, (_VOLTAGE + 1) * rows + at)
        scale = spread(1.0) / (real * real + imag * imag)
        store(lanes, _CURRENT * rows + at, (p * real + q * imag) * scale)
        store(lanes, (_CURRENT + 1) * rows + at, (p * imag - q * real) * scale)
    for position in range(size - 1, 1, -1):
        above = np.intp(parent[position])
        total = _get(lanes, _CURRENT, rows, above) + _get(lanes, _CURRENT, rows, position)
        _put(lanes, _CURRENT, rows, above, total)


@inline
def _drop_voltages(size: int, rows: int, parent: Indices, lanes: Floats) -> float:
    """Returns the square of the largest change of voltage."""
    largest2 = 0.0
    for position in range(1, size):
        drop = _get(lanes, _IMPEDANCE, rows, position) * _get(lanes, _CURRENT, rows, position)
        updated = _get(lanes, _VOLTAGE, rows, np.intp(parent[position])) - drop
        largest2 = max(largest2, norm2(updated - _get(lanes, _VOLTAGE, rows, position)))
        _put(lanes, _VOLTAGE, rows, position, updated)
    return largest2


@step
def spread_to_all_phases(size: int, feeder: Feeder) -> None:
    for position in range(size):
        for phase in range(1, 3):
            feeder.voltage[position, phase] = feeder.voltage[position, 0] * ROTATION[phase]
            feeder.current[position, phase] = feeder.current[position, 0] * ROTATION[phase]
