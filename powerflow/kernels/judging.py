"""How far a solved feeder is outside its bounds: the sum of every excess."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportReturnType=false

import math

from ..compiler import inline, step
from .algebra import norm2
from .arrays import UNSUPPLIED, Bounds, Feeder, Wiring


@step
def supply_violation(wiring: Wiring, size: int, feeder: Feeder) -> float:
    """Required nodes that are dead, and one-way links that are fed backwards."""
    faults = 0
    for position in range(1, size):
        dead = wiring.required[feeder.bus[position]] & ~feeder.live[position]
        faults += (dead & 1) + (dead >> 1 & 1) + (dead >> 2 & 1)
        faults += wiring.backwards[feeder.arc[position]]
    return faults * UNSUPPLIED


@step
def balanced_violation(bounds: Bounds, size: int, feeder: Feeder) -> float:
    total = 0.0
    for position in range(1, size):
        voltage = math.sqrt(norm2(feeder.voltage[position, 0]))
        total += _outside_band(bounds, feeder.bus[position], voltage)
        total += _overload(feeder.current[position, 0], bounds.max_current[feeder.arc[position], 0])
    return 3 * total


@step
def three_phase_violation(wiring: Wiring, bounds: Bounds, size: int, feeder: Feeder) -> float:
    total = 0.0
    for position in range(1, size):
        bus, arc = feeder.bus[position], feeder.arc[position]
        a = _judged_voltage(wiring, feeder, position, 0)
        b = _judged_voltage(wiring, feeder, position, 1)
        c = _judged_voltage(wiring, feeder, position, 2)
        for voltage in (a, b, c):
            if voltage > 0:
                total += _outside_band(bounds, bus, voltage)
        if feeder.live[position] == 0b111:
            mean = (a + b + c) / 3
            for voltage in (a, b, c):
                total += max(abs(voltage - mean) / mean - bounds.max_unbalance[bus], 0.0)
        for phase in range(3):
            worst = _overload(feeder.current[position, phase], bounds.max_current[arc, phase])
            if feeder.coupled[position]:
                rating = bounds.max_current[arc ^ 1, phase]
                worst = max(worst, _overload(feeder.near_current[position, phase], rating))
            total += worst
    return total


@inline
def _judged_voltage(wiring: Wiring, feeder: Feeder, position: int, phase: int) -> float:
    """To ground, or to the next phase on an ungrounded bus; 0 if there is none to judge."""
    live, following = feeder.live[position], (phase + 1) % 3
    if not live >> phase & 1:
        return 0.0
    if wiring.grounded[feeder.bus[position]]:
        return math.sqrt(norm2(feeder.voltage[position, phase]))
    if not live >> following & 1:
        return 0.0
    across = feeder.voltage[position, phase] - feeder.voltage[position, following]
    return math.sqrt(norm2(across) / 3)


@inline
def _outside_band(bounds: Bounds, bus: int, voltage: float) -> float:
    return max(bounds.min_voltage[bus] - voltage, voltage - bounds.max_voltage[bus], 0.0)


@inline
def _overload(current: complex, rating: float) -> float:
    squared = norm2(current)
    return math.sqrt(squared) / rating - 1 if squared > rating * rating else 0.0
