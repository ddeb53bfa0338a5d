"""The currents that loads, capacitors and generators draw."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

import math

from ..compiler import inline, kernel, step
from .algebra import current_of, norm2
from .arrays import (
    CURRENT_LIMITED,
    CUTOFF_PU,
    EXPONENT,
    I_SHARE,
    LOW_PU,
    MAX_PU,
    MIN_PU,
    NONE,
    P_SHARE,
    POSITIVE_SEQUENCE,
    ROTATION,
    Z_SHARE,
    Complexes,
    Floats,
    Indices,
    Legs,
    Loading,
)

_SQRT3 = math.sqrt(3)
_CUTOFF_SLOPE = 500.0  # per unit of voltage, as in OpenDSS


@inline
def live_delta_legs(live: int) -> int:
    """From a mask of live nodes, that of the legs ab, bc and ca with both their nodes live."""
    return live & (live >> 1 | live << 2)


@inline
def _zip_factor(shares: Floats, voltage_pu: float) -> float:
    """Wang et al. 2022, eq. 2."""
    return (shares[Z_SHARE] * voltage_pu + shares[I_SHARE]) * voltage_pu + shares[P_SHARE]


@step
def _share_of_power(shares: Floats, ranges: Floats, voltage_pu: float) -> float:
    """The share of its rated power that a leg takes at this share of its rated voltage."""
    low, least, most = ranges[LOW_PU], ranges[MIN_PU], ranges[MAX_PU]
    if voltage_pu <= low:
        return voltage_pu * voltage_pu
    if voltage_pu <= least:
        current = _zip_factor(shares, least) / least
        if not ranges[CURRENT_LIMITED]:
            current = low + (current - low) * (voltage_pu - low) / (least - low)
        factor = current * voltage_pu
    elif voltage_pu > most:
        factor = _zip_factor(shares, most) * voltage_pu * voltage_pu / (most * most)
    else:
        factor = _zip_factor(shares, voltage_pu)
        if shares[EXPONENT]:
            factor *= math.pow(voltage_pu, shares[EXPONENT])
    if ranges[CUTOFF_PU]:
        factor *= 0.5 + 0.5 * math.tanh(_CUTOFF_SLOPE * (voltage_pu - ranges[CUTOFF_PU]))
    return factor


@inline
def _positive_sequence(voltage: Complexes, phase: int, is_delta: bool) -> complex:
    """What a leg would see if the bus had no other sequence."""
    first = (voltage[0] + voltage[1] * ROTATION[2] + voltage[2] * ROTATION[1]) * (1 / 3)
    return first * ROTATION[phase] * (1 - ROTATION[1] if is_delta else 1 + 0j)


@kernel
def add_leg_currents(
    legs: Legs,
    loading: Loading,
    produced: Complexes,
    placed: Indices,
    voltage: Complexes,
    current: Complexes,
) -> None:
    """Add the draw of each (leg, row) in `placed` to that row of `current`."""
    for entry in range(len(placed)):
        leg, row = placed[entry, 0], placed[entry, 1]
        phase, generator = legs.phase[leg], legs.generator[leg]
        power = loading.leg_power[leg] if generator == NONE else -produced[generator, phase]
        across, rated = voltage[row, phase], legs.rated_pu[leg]
        if legs.is_delta[leg]:
            across -= voltage[row, (phase + 1) % 3]
            rated *= _SQRT3
        if legs.response[leg] != NONE:
            shares, ranges = legs.responses[legs.response[leg]], legs.ranges[legs.response[leg]]
            if ranges[POSITIVE_SEQUENCE]:
                across = _positive_sequence(voltage[row], phase, legs.is_delta[leg])
            relative = math.sqrt(norm2(across)) / rated
            power = complex(
                power.real * _share_of_power(shares[0], ranges, relative),
                power.imag * _share_of_power(shares[1], ranges, relative),
            )
        drawn = current_of(power, across)
        current[row, phase] += drawn
        if legs.is_delta[leg]:
            current[row, (phase + 1) % 3] -= drawn
