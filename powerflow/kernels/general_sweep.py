"""The backward-forward sweep of any feeder, whatever its transformers and devices.

A dead node on a bare line carries no current, so it is left to float here and cleared later.
"""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

from ..compiler import inline, step
from .algebra import Vector, active_power, apply, current_of, norm2
from .arrays import (
    GAIN,
    IMPEDANCE,
    NONE,
    ROTATION,
    SHUNT,
    TRANSFER,
    Complexes,
    Feeder,
    Legs,
    Loading,
    Model,
    Wiring,
)
from .convergence import after_sweep, before_sweeps
from .devices import add_leg_currents, live_delta_legs
from .folding import fold_feeder
from .voltage_control import begin_probe, correct_holders, end_probe


@step
def solve_general(
    model: Model, output: Complexes, size: int, sweeps: int, feeder: Feeder
) -> tuple[float, bool]:
    """Solve a traced feeder. Returns its loss and whether the sweep converged."""
    wiring, legs, loading, _ = model
    fold_feeder(wiring, loading, size, feeder)
    gather_demand(loading, size, feeder)
    leg_count, holder_count = gather_legs(legs, output, size, feeder)
    if holder_count:
        for probed in range(NONE, holder_count):
            begin_probe(legs, probed, feeder)
            start_unloaded(loading, size, feeder)
            _sweep(wiring, legs, loading, size, leg_count, feeder)
            end_probe(legs, probed, holder_count, feeder)
    start_unloaded(loading, size, feeder)
    progress = before_sweeps(sweeps)
    while progress.sweeps_left:
        step2 = _sweep(wiring, legs, loading, size, leg_count, feeder)
        if holder_count:
            step2 = max(step2, correct_holders(legs, holder_count, feeder))
        progress = after_sweep(progress, step2, wiring.tolerance)
    return finish_currents(wiring, size, feeder), progress.converged


@step
def gather_demand(loading: Loading, size: int, feeder: Feeder) -> None:
    for position in range(1, size):
        bus, live = feeder.bus[position], feeder.live[position]
        for phase in range(3):
            feeder.demand[position, phase] = loading.demand[bus, phase] if live >> phase & 1 else 0


@step
def gather_legs(legs: Legs, output: Complexes, size: int, feeder: Feeder) -> tuple[int, int]:
    """List the live legs and the generators that hold voltage, and count both."""
    leg_count, holder_count, last_holder = 0, 0, NONE
    for position in range(1, size if len(legs.phase) else 0):
        bus, live = feeder.bus[position], feeder.live[position]
        for leg in range(legs.start[bus], legs.start[bus + 1]):
            generator, phase = legs.generator[leg], legs.phase[leg]
            is_live = (live_delta_legs(live) if legs.is_delta[leg] else live) >> phase & 1
            if generator != NONE:
                feeder.produced[generator, phase] = output[generator, phase] if is_live else 0
            if not is_live:
                continue
            feeder.legs[leg_count, 0], feeder.legs[leg_count, 1] = leg, position
            leg_count += 1
            if generator != NONE and generator != last_holder and legs.held_pu[generator] > 0:
                feeder.holders[holder_count, 0] = last_holder = generator
                feeder.holders[holder_count, 1] = position
                holder_count += 1
    return leg_count, holder_count


@step
def start_unloaded(loading: Loading, size: int, feeder: Feeder) -> None:
    """The no-load voltages, which carry every transformer's ratio and phase shift."""
    voltage = feeder.voltage
    for phase in range(3):
        voltage[0, phase] = loading.source_voltage[feeder.bus[0]] * ROTATION[phase]
    for position in range(1, size):
        near = voltage[feeder.parent[position]]
        if feeder.coupled[position]:
            far = apply(feeder.reduced[position, GAIN], near)
        else:
            far = near[0], near[1], near[2]
        voltage[position, 0], voltage[position, 1], voltage[position, 2] = far


@step
def _sweep(
    wiring: Wiring, legs: Legs, loading: Loading, size: int, leg_count: int, feeder: Feeder
) -> float:
    """One iteration. Returns the square of the largest change of voltage."""
    voltage, current, demand = feeder.voltage, feeder.current, feeder.demand
    for position in range(1, size):
        for phase in range(3):
            current[position, phase] = current_of(demand[position, phase], voltage[position, phase])
    if leg_count:
        add_leg_currents(legs, loading, feeder.produced, feeder.legs[:leg_count], voltage, current)
    sum_currents_upward(size, feeder)
    return drop_voltages_downward(wiring, size, feeder)


@inline
def sum_currents_upward(size: int, feeder: Feeder) -> None:
    current = feeder.current
    for position in range(size - 1, 1, -1):
        if feeder.coupled[position]:
            drawn = apply(feeder.reduced[position, TRANSFER], current[position])
        else:
            drawn = current[position, 0], current[position, 1], current[position, 2]
        parent = feeder.parent[position]
        current[parent, 0] += drawn[0]
        current[parent, 1] += drawn[1]
        current[parent, 2] += drawn[2]


@inline
def drop_voltages_downward(wiring: Wiring, size: int, feeder: Feeder) -> float:
    """Returns the square of the largest change of voltage."""
    voltage, current = feeder.voltage, feeder.current
    largest2 = 0.0
    for position in range(1, size):
        near = voltage[feeder.parent[position]]
        if feeder.coupled[position]:
            unloaded = apply(feeder.reduced[position, GAIN], near)
            drop = apply(feeder.reduced[position, IMPEDANCE], current[position])
        else:
            unloaded = near[0], near[1], near[2]
            drop = apply(wiring.impedance[feeder.arc[position] >> 1], current[position])
        largest2 = max(largest2, _replace(voltage[position], unloaded, drop))
    return largest2


@inline
def _replace(voltage: Complexes, unloaded: Vector, drop: Vector) -> float:
    a, b, c = unloaded[0] - drop[0], unloaded[1] - drop[1], unloaded[2] - drop[2]
    step2 = max(norm2(a - voltage[0]), norm2(b - voltage[1]), norm2(c - voltage[2]))
    voltage[0], voltage[1], voltage[2] = a, b, c
    return step2


@step
def finish_currents(wiring: Wiring, size: int, feeder: Feeder) -> float:
    """Add the folded shunts' currents back in, and return the loss."""
    loss = 0.0
    for position in range(1, size):
        near, far = feeder.voltage[feeder.parent[position]], feeder.voltage[position]
        delivered, drawn = feeder.current[position], feeder.current[position]
        if feeder.coupled[position]:
            drawn = feeder.near_current[position]
            own = apply(feeder.reduced[position, SHUNT], near)
            carried = apply(feeder.reduced[position, TRANSFER], delivered)
            below = apply(feeder.shunt_below[position], far)
            for phase in range(3):
                drawn[phase] = own[phase] + carried[phase]
                delivered[phase] += below[phase]
        if wiring.lossy[feeder.arc[position] >> 1]:
            for phase in range(3):
                sent = active_power(near[phase], drawn[phase])
                loss += sent - active_power(far[phase], delivered[phase])
    return loss
