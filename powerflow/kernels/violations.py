"""How far a solved feeder is outside its bounds: the sum of every excess."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false, reportReturnType=false

import math

from ...network.topology import ALL_PHASES
from ..compiler import inline, step
from .algebra import norm2
from .arrays import UNSUPPLIED, Bounds, Complexes, Feeder, Wiring
from .devices import live_delta_legs

_PER_SQRT3 = 1 / math.sqrt(3)


@step
def supply_violation(wiring: Wiring, size: int, feeder: Feeder) -> float:
    """Required nodes that are dead, and one-way links that are fed backwards."""
    count = 0
    for position in range(1, size):
        dead = wiring.required[feeder.bus[position]] & ~feeder.live[position]
        count += (dead & 1) + (dead >> 1 & 1) + (dead >> 2 & 1)
        count += wiring.backwards[feeder.arc[position]]
    return count * UNSUPPLIED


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
        a, b, c = _magnitudes(feeder.voltage[position], feeder.live[position], wiring.grounded[bus])
        for voltage in (a, b, c):
            if voltage > 0:
                total += _outside_band(bounds, bus, voltage)
        if feeder.live[position] == ALL_PHASES:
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
def _magnitudes(voltage: Complexes, live: int, is_grounded: bool) -> tuple[float, float, float]:
    """To ground, or to the next phase on an ungrounded bus; 0 where there is none to judge."""
    a, b, c = voltage[0], voltage[1], voltage[2]
    if not is_grounded:
        a, b, c = (a - b) * _PER_SQRT3, (b - c) * _PER_SQRT3, (c - a) * _PER_SQRT3
        live = live_delta_legs(live)
    return (
        math.sqrt(norm2(a)) if live & 1 else 0.0,
        math.sqrt(norm2(b)) if live & 2 else 0.0,
        math.sqrt(norm2(c)) if live & 4 else 0.0,
    )


@inline
def _outside_band(bounds: Bounds, bus: int, voltage: float) -> float:
    return max(bounds.min_voltage[bus] - voltage, voltage - bounds.max_voltage[bus], 0.0)


@inline
def _overload(current: complex, rating: float) -> float:
    squared = norm2(current)
    return math.sqrt(squared) / rating - 1 if squared > rating * rating else 0.0
