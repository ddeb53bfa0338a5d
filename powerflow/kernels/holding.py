"""Generators that hold their voltage with reactive power, within limits."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

import math

from ..compiler import inline, kernel, step
from .algebra import norm2
from .arrays import Complexes, Floats, Indices, Legs, Masks

PROBE_KVAR = 1.0
_MAX_PASSES = 200
_NO_INFLUENCE = 1e-14  # pu per kvar: as at a stiff bus


@inline
def _live_legs(legs: Legs, generator: int, live: int) -> int:
    """Those of a generator's legs whose nodes are among the live ones."""
    if legs.generator_is_delta[generator]:
        return legs.generator_legs[generator] & live & (live >> 1 | live << 2)
    return legs.generator_legs[generator] & live


@kernel
def held_voltage(legs: Legs, generator: int, live: int, voltage: Complexes) -> float:
    """The mean magnitude over the generator's live phases."""
    total, count = 0.0, 0
    for phase in range(3):
        if _live_legs(legs, generator, live) >> phase & 1:
            total += math.sqrt(norm2(voltage[phase]))
            count += 1
    return total / max(count, 1)


@kernel
def add_reactive(
    legs: Legs, generator: int, live: int, kvar_per_leg: float, produced: Complexes
) -> None:
    for phase in range(3):
        if _live_legs(legs, generator, live) >> phase & 1:
            produced[generator, phase] += 1j * kvar_per_leg


@step
def reactive_per_leg(legs: Legs, generator: int, live: int, produced: Complexes) -> float:
    mask = _live_legs(legs, generator, live)
    return produced[generator, 0 if mask & 1 else 1 if mask & 2 else 2].imag


@kernel
def hold_voltages(
    legs: Legs,
    holders: Indices,
    sensitivity: Floats,
    live: Masks,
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
        held = held_voltage(legs, generator, live[row], voltage[row])
        holding[i, 0] = legs.held_pu[generator] - held
        holding[i, 1] = 0.0
    for _ in range(_MAX_PASSES):
        for i in range(count):
            if sensitivity[i, i] > _NO_INFLUENCE:
                generator, nodes = holders[i, 0], live[holders[i, 1]]
                present = reactive_per_leg(legs, generator, nodes, produced)
                wanted = present + holding[i, 0] / sensitivity[i, i]
                least, most = legs.q_range[generator, 0], legs.q_range[generator, 1]
                kvar = min(max(wanted, least), most) - present
                add_reactive(legs, generator, nodes, kvar, produced)
                holding[i, 1] += kvar
                for other in range(count):
                    holding[other, 0] -= sensitivity[other, i] * kvar
        if count == 1:
            break
    expected = 0.0
    for i in range(count):
        expected = max(expected, abs(sensitivity[i, i] * holding[i, 1]))
    return expected
