"""The sweep of a balanced feeder: phase a alone, through positive-sequence impedances."""

import math

from ..compiler import step
from .algebra import current_of, norm2
from .arrays import ROTATION, Complexes, Feeder, Legs, Loading, Wiring
from .convergence import track_progress

_IMPEDANCE = 1  # the column of `feeder.demand` that the other phases leave free


@step
def solve_balanced(
    wiring: Wiring,
    legs: Legs,
    loading: Loading,
    output: Complexes,
    size: int,
    iterations: int,
    feeder: Feeder,
) -> tuple[float, bool]:
    """Solve a traced feeder's phase a. Returns the loss of all three, and whether it converged."""
    _gather(wiring, legs, loading, output, size, feeder)
    converged, smallest2, stalled = False, math.inf, 0
    for _ in range(iterations):
        step2 = _sweep(size, feeder)
        converged = step2 < wiring.tolerance * wiring.tolerance
        smallest2, stalled, hopeless = track_progress(step2, smallest2, stalled)
        if converged or hopeless:
            break
    loss = 0.0
    for position in range(1, size):
        if wiring.lossy[feeder.arc[position] >> 1]:
            loss += feeder.demand[position, _IMPEDANCE].real * norm2(feeder.current[position, 0])
    return 3 * loss, converged and math.isfinite(loss)


@step
def _gather(
    wiring: Wiring, legs: Legs, loading: Loading, output: Complexes, size: int, feeder: Feeder
) -> None:
    source_voltage = feeder.voltage[0, 0] = loading.source_voltage[feeder.bus[0]]
    for position in range(1, size):
        bus, link = feeder.bus[position], feeder.arc[position] >> 1
        demand = loading.demand[bus, 0]
        for leg in range(legs.start[bus], legs.start[bus + 1]):  # only generators have legs here
            generator, phase = legs.generator[leg], legs.phase[leg]
            feeder.produced[generator, phase] = output[generator, 0]
            if phase == 0:
                demand -= output[generator, 0]
        self_minus_mutual = wiring.impedance[link, 0, 0] - wiring.impedance[link, 0, 1]
        feeder.demand[position, 0], feeder.demand[position, _IMPEDANCE] = demand, self_minus_mutual
        feeder.voltage[position, 0] = source_voltage


@step
def _sweep(size: int, feeder: Feeder) -> float:
    """One iteration. Returns the square of the largest change of voltage."""
    voltage, current, demand = feeder.voltage, feeder.current, feeder.demand
    for position in range(1, size):
        current[position, 0] = current_of(demand[position, 0], voltage[position, 0])
    for position in range(size - 1, 1, -1):
        current[feeder.parent[position], 0] += current[position, 0]
    largest2 = 0.0
    for position in range(1, size):
        drop = demand[position, _IMPEDANCE] * current[position, 0]
        updated = voltage[feeder.parent[position], 0] - drop
        largest2 = max(largest2, norm2(updated - voltage[position, 0]))
        voltage[position, 0] = updated
    return largest2


@step
def spread_to_all_phases(size: int, feeder: Feeder) -> None:
    for position in range(size):
        for phase in range(1, 3):
            feeder.voltage[position, phase] = feeder.voltage[position, 0] * ROTATION[phase]
            feeder.current[position, phase] = feeder.current[position, 0] * ROTATION[phase]
