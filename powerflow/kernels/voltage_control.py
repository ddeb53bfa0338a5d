"""Holders: generators that hold their voltage with reactive power, within limits."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

import math

from ..compiler import inline, kernel, step
from .algebra import norm2
from .arrays import ERROR_PU, NONE, STEP_KVAR, Complexes, Feeder, Floats, Indices, Legs, Masks
from .devices import live_delta_legs

PROBE_KVAR = 1.0  # per leg: what a holder is given to see how voltages answer
_MAX_PASSES = 200
_SETTLED_PU = 1e-14
_NO_INFLUENCE = 1e-14  # pu per kvar: as at a stiff bus


@inline
def _live_legs(legs: Legs, generator: int, live: int) -> int:
    """Those of a generator's legs whose nodes are among the live ones."""
    if legs.generator_is_delta[generator]:
        return legs.generator_legs[generator] & live_delta_legs(live)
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
def _reactive_per_leg(legs: Legs, generator: int, live: int, produced: Complexes) -> float:
    mask = _live_legs(legs, generator, live)
    return produced[generator, 0 if mask & 1 else 1 if mask & 2 else 2].imag


@kernel
def hold_voltages(
    legs: Legs,
    holders: Indices,
    sensitivity: Floats,
    live: Masks,
    voltage: Complexes,
    corrections: Floats,
    produced: Complexes,
) -> float:
    """Move each (generator, row) towards its set point, by projected Gauss-Seidel.

    Returns the largest change of voltage to expect from the move.
    """
    count = len(holders)
    for i in range(count):
        generator, row = holders[i, 0], holders[i, 1]
        held = held_voltage(legs, generator, live[row], voltage[row])
        corrections[i, ERROR_PU] = legs.held_pu[generator] - held
        corrections[i, STEP_KVAR] = 0.0
    for _ in range(_MAX_PASSES):
        moved_pu = 0.0
        for i in range(count):
            if sensitivity[i, i] > _NO_INFLUENCE:
                generator, nodes = holders[i, 0], live[holders[i, 1]]
                present = _reactive_per_leg(legs, generator, nodes, produced)
                wanted = present + corrections[i, ERROR_PU] / sensitivity[i, i]
                least, most = legs.q_range[generator, 0], legs.q_range[generator, 1]
                kvar = min(max(wanted, least), most) - present
                add_reactive(legs, generator, nodes, kvar, produced)
                corrections[i, STEP_KVAR] += kvar
                moved_pu = max(moved_pu, abs(sensitivity[i, i] * kvar))
                for other in range(count):
                    corrections[other, ERROR_PU] -= sensitivity[other, i] * kvar
        if moved_pu < _SETTLED_PU:
            break
    expected = 0.0
    for i in range(count):
        expected = max(expected, abs(sensitivity[i, i] * corrections[i, STEP_KVAR]))
    return expected


@inline
def correct_holders(legs: Legs, count: int, feeder: Feeder) -> float:
    """`hold_voltages` for a feeder's holders. Returns the square of the change to expect."""
    holders, live, voltage = feeder.holders[:count], feeder.live, feeder.voltage
    expected = hold_voltages(
        legs, holders, feeder.sensitivity, live, voltage, feeder.corrections, feeder.produced
    )
    return expected * expected


@inline
def begin_probe(legs: Legs, probed: int, feeder: Feeder) -> None:
    """Give one holder a little more reactive power, for one sweep from no load.

    Probing NONE first, and then each holder in turn, fills `feeder.sensitivity`.
    """
    if probed != NONE:
        generator, position = feeder.holders[probed, 0], feeder.holders[probed, 1]
        add_reactive(legs, generator, feeder.live[position], PROBE_KVAR, feeder.produced)


@inline
def end_probe(legs: Legs, probed: int, count: int, feeder: Feeder) -> None:
    """Note how every holder's voltage answered, and take the probe's power back."""
    for holder in range(count):
        generator, position = feeder.holders[holder, 0], feeder.holders[holder, 1]
        live = feeder.live[position]
        error = legs.held_pu[generator] - held_voltage(
            legs, generator, live, feeder.voltage[position]
        )
        if probed == NONE:
            feeder.corrections[holder, ERROR_PU] = error
        else:
            rise = feeder.corrections[holder, ERROR_PU] - error
            feeder.sensitivity[holder, probed] = rise / PROBE_KVAR
        if holder == probed:
            add_reactive(legs, generator, live, -PROBE_KVAR, feeder.produced)
