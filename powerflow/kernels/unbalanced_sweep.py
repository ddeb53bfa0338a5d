"""The three-phase sweep of a plain grid's feeder, with its phases side by side in vector lanes.

Each position has a record in `feeder.lanes`: the real and the imaginary lanes of its demand, its
voltage and its current. The fourth lane is idle.
"""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false, reportReturnType=false

import numpy as np

from ..compiler import inline, step
from .algebra import TINY, active_power
from .arrays import ROTATION, Complexes, Feeder, Floats, Indices, Legs, Loading, Model, Wiring
from .convergence import after_sweep, before_sweeps
from .simd import WIDTH, larger, load, spread, store

_DEMAND, _VOLTAGE, _CURRENT, _IMAG = 0, 2 * WIDTH, 4 * WIDTH, WIDTH
RECORD = 6 * WIDTH  # also the size of a link's impedance: three columns, real and imaginary


def as_lanes(impedance: Complexes) -> Floats:
    """Matrices [link, row, column] as a flat [link, column, (real, imaginary), lane]."""
    lanes, columns = np.zeros((len(impedance), 3, 2, WIDTH)), impedance.transpose(0, 2, 1)
    lanes[:, :, 0, :3], lanes[:, :, 1, :3] = columns.real, columns.imag
    return lanes.ravel()


@step
def solve_unbalanced(
    model: Model, output: Complexes, size: int, sweeps: int, feeder: Feeder
) -> tuple[float, bool]:
    """Solve a traced feeder. Returns its loss and whether the sweep converged."""
    wiring, legs, loading, _ = model
    lanes, parent = feeder.lanes, feeder.parent
    _gather(legs, loading, output, size, feeder)
    progress = before_sweeps(sweeps)
    while progress.sweeps_left:
        _sum_currents(size, parent, lanes)
        step2 = _drop_voltages(wiring.impedance_lanes, size, parent, feeder.arc, lanes)
        progress = after_sweep(progress, step2, wiring.tolerance)
    return _scatter(wiring, size, feeder), progress.converged


@inline
def _put(lanes: Floats, offset: int, value: complex) -> None:
    lanes[offset], lanes[offset + _IMAG] = value.real, value.imag


@inline
def _get(lanes: Floats, offset: int) -> complex:
    return complex(lanes[offset], lanes[offset + _IMAG])


@inline
def _gather(legs: Legs, loading: Loading, output: Complexes, size: int, feeder: Feeder) -> None:
    lanes = feeder.lanes
    for phase in range(3):
        _put(lanes, _VOLTAGE + phase, loading.source_voltage[feeder.bus[0]] * ROTATION[phase])
    for position in range(1, size):
        at, bus, live = RECORD * position, feeder.bus[position], feeder.live[position]
        for phase in range(3):
            _put(lanes, at + phase, loading.demand[bus, phase] if live >> phase & 1 else 0j)
        for leg in range(legs.start[bus], legs.start[bus + 1]):  # only generators have legs here
            generator, own = legs.generator[leg], legs.phase[leg]
            produced = output[generator, own] if live >> own & 1 else 0j
            feeder.produced[generator, own] = produced
            _put(lanes, at + own, _get(lanes, at + own) - produced)
        store(lanes, at + _VOLTAGE, load(lanes, _VOLTAGE))
        store(lanes, at + _VOLTAGE + _IMAG, load(lanes, _VOLTAGE + _IMAG))


@inline
def _sum_currents(size: int, parent: Indices, lanes: Floats) -> None:
    for position in range(1, size):
        at = RECORD * position
        p, q = load(lanes, at + _DEMAND), load(lanes, at + _DEMAND + _IMAG)
        real, imag = load(lanes, at + _VOLTAGE), load(lanes, at + _VOLTAGE + _IMAG)
        scale = spread(1.0) / (real * real + imag * imag + spread(TINY))
        store(lanes, at + _CURRENT, (p * real + q * imag) * scale)
        store(lanes, at + _CURRENT + _IMAG, (p * imag - q * real) * scale)
    for position in range(size - 1, 1, -1):
        own, above = RECORD * position + _CURRENT, RECORD * parent[position] + _CURRENT
        store(lanes, above, load(lanes, above) + load(lanes, own))
        store(lanes, above + _IMAG, load(lanes, above + _IMAG) + load(lanes, own + _IMAG))


@inline
def _drop_voltages(
    impedance: Floats, size: int, parent: Indices, arc: Indices, lanes: Floats
) -> float:
    """Returns the square of the largest change of voltage."""
    largest2 = spread(0.0)
    for position in range(1, size):
        at, above = RECORD * position, RECORD * parent[position] + _VOLTAGE
        real_drop = imag_drop = spread(0.0)
        for phase in range(3):
            column = RECORD * (arc[position] >> 1) + 2 * WIDTH * phase
            r, x = load(impedance, column), load(impedance, column + _IMAG)
            current = _get(lanes, at + _CURRENT + phase)
            real, imag = spread(current.real), spread(current.imag)
            real_drop = real_drop + (r * real - x * imag)
            imag_drop = imag_drop + (r * imag + x * real)
        real, imag = load(lanes, above) - real_drop, load(lanes, above + _IMAG) - imag_drop
        real_step = real - load(lanes, at + _VOLTAGE)
        imag_step = imag - load(lanes, at + _VOLTAGE + _IMAG)
        largest2 = larger(real_step * real_step + imag_step * imag_step, largest2)
        store(lanes, at + _VOLTAGE, real)
        store(lanes, at + _VOLTAGE + _IMAG, imag)
    store(lanes, _DEMAND, largest2)  # the source's record has no demand to overwrite
    return max(lanes[0], lanes[1], lanes[2])


@inline
def _scatter(wiring: Wiring, size: int, feeder: Feeder) -> float:
    """Copy the solution to where the other kernels read it, and return the loss."""
    voltage, current, loss = feeder.voltage, feeder.current, 0.0
    for position in range(size):
        is_lossy = position > 0 and wiring.lossy[feeder.arc[position] >> 1]
        for phase in range(3):
            far = _get(feeder.lanes, RECORD * position + _VOLTAGE + phase)
            carried = _get(feeder.lanes, RECORD * position + _CURRENT + phase)
            voltage[position, phase], current[position, phase] = far, carried
            if is_lossy:
                loss += active_power(voltage[feeder.parent[position], phase] - far, carried)
    return loss
