"""The currents that loads, capacitors and generators draw."""

import math

from ..compiler import inline, kernel
from .algebra import current_of, norm2
from .arrays import NONE, Complexes, Floats, Indices, Legs, Loading

_SQRT3 = math.sqrt(3)


@inline
def nodes_of(legs: Legs, leg: int) -> int:
    phase = legs.phase[leg]
    return 1 << phase | (1 << (phase + 1) % 3 if legs.is_delta[leg] else 0)


@inline
def respond(response: Floats, power: complex, voltage_pu: float) -> complex:
    """The power drawn at a voltage relative to the rated one (Wang et al. 2022, eq. 2)."""
    active = (response[0, 0] * voltage_pu + response[0, 1]) * voltage_pu + response[0, 2]
    reactive = (response[1, 0] * voltage_pu + response[1, 1]) * voltage_pu + response[1, 2]
    return complex(power.real * active, power.imag * reactive)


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
            relative = math.sqrt(norm2(across)) / rated
            power = respond(legs.responses[legs.response[leg]], power, relative)
        drawn = current_of(power, across)
        current[row, phase] += drawn
        if legs.is_delta[leg]:
            current[row, (phase + 1) % 3] -= drawn
