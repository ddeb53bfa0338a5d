"""Generators that hold their voltage with reactive power, within limits."""

import math

from ..compiler import kernel, step
from .algebra import norm2
from .arrays import Complexes, Floats, Indices, Legs

PROBE_KVAR = 1.0
_MAX_PASSES = 200
_NO_INFLUENCE = 1e-14  # pu per kvar: as at a stiff bus


@kernel
def held_voltage(legs: Legs, generator: int, voltage: Complexes) -> float:
    """The mean magnitude over the generator's phases."""
    total, count = 0.0, 0
    for phase in range(3):
        if legs.generator_legs[generator] >> phase & 1:
            total += math.sqrt(norm2(voltage[phase]))
            count += 1
    return total / count


@kernel
def add_reactive(legs: Legs, generator: int, kvar_per_leg: float, produced: Complexes) -> None:
    for phase in range(3):
        if legs.generator_legs[generator] >> phase & 1:
            produced[generator, phase] += 1j * kvar_per_leg


@step
def reactive_per_leg(legs: Legs, generator: int, produced: Complexes) -> float:
    mask = legs.generator_legs[generator]
    return produced[generator, 0 if mask & 1 else 1 if mask & 2 else 2].imag


@kernel
def hold_voltages(
    legs: Legs,
    holders: Indices,
    sensitivity: Floats,
    voltage: Complexes,
    holding: Floats,
    produced: Complexes,
) -> float:
    """Move each (generator, row) towards its set point, by projected Gauss-Seidel.

    Returns the largest change of voltage to expect from the move.
    """
    count = len(holders)
    for i in range(count):
        generator, row = holders[i, 0], holders[i, 1]
        holding[i, 0] = legs.held_pu[generator] - held_voltage(legs, generator, voltage[row])
        holding[i, 1] = 0.0
    for _ in range(_MAX_PASSES):
        for i in range(count):
            if sensitivity[i, i] > _NO_INFLUENCE:
                generator = holders[i, 0]
                present = reactive_per_leg(legs, generator, produced)
                wanted = present + holding[i, 0] / sensitivity[i, i]
                least, most = legs.q_range[generator, 0], legs.q_range[generator, 1]
                kvar = min(max(wanted, least), most) - present
                add_reactive(legs, generator, kvar, produced)
                holding[i, 1] += kvar
                for other in range(count):
                    holding[other, 0] -= sensitivity[other, i] * kvar
        if count == 1:
            break
    expected = 0.0
    for i in range(count):
        expected = max(expected, abs(sensitivity[i, i] * holding[i, 1]))
    return expected
