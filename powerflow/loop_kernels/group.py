"""The load flow of one traced group of feeders."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false, reportReturnType=false

import math

from ..compiler import step
from ..kernels.algebra import active_power, current_of, norm2
from ..kernels.arrays import DIVERGED, NONE, ROTATION, Complexes, Feeder
from ..kernels.balanced import SERIES, gather_balanced
from ..kernels.batch import Model
from ..kernels.convergence import MAX_ITERATIONS, track_progress
from ..kernels.devices import add_leg_currents
from ..kernels.holding import PROBE_KVAR, add_reactive, held_voltage, hold_voltages
from ..kernels.judging import balanced_violation, supply_violation, three_phase_violation
from ..kernels.reduction import reduce_feeder
from ..kernels.three_phase import finish_currents, gather_demand, gather_legs, start_unloaded
from .arrays import Mesh
from .compensation import prepare_loops, sweep_with_loops, taken_in, width_of

Shape = tuple[int, int, int]  # sources, positions, loops


@step
def solve_group(
    model: Model, output: Complexes, shape: Shape, feeder: Feeder, mesh: Mesh
) -> tuple[float, float, bool]:
    """The loss, the violation, and whether it converged; as `solve_feeder` gives them."""
    wiring, _, _, bounds = model
    size = shape[1]
    violation, loss = supply_violation(wiring, size, feeder), 0.0
    for iterations in (MAX_ITERATIONS, 1):
        converged = _iterate(model, output, shape, iterations, feeder, mesh)
        loss, overload = _finish_loops(model, shape[2], feeder, mesh)
        loss += _finish_tree(model, size, feeder)
        if converged and math.isfinite(loss):
            if wiring.balanced:
                violation += balanced_violation(bounds, size, feeder)
            else:
                violation += three_phase_violation(wiring, bounds, size, feeder)
            return loss, violation + overload, True
    return loss if math.isfinite(loss) else 0.0, violation + DIVERGED, False


@step
def _iterate(
    model: Model, output: Complexes, shape: Shape, iterations: int, feeder: Feeder, mesh: Mesh
) -> bool:
    wiring, legs, loading, _ = model
    _, size, loops = shape
    leg_count, holder_count = 0, 0
    if wiring.balanced:
        gather_balanced(wiring, legs, loading, output, size, feeder)
    else:
        reduce_feeder(wiring, loading, size, feeder)
        gather_demand(loading, size, feeder)
        leg_count, holder_count = gather_legs(legs, output, size, feeder)
    prepare_loops(wiring, loading, size, loops, feeder, mesh)
    if holder_count:
        _measure_sensitivity(model, shape, leg_count, holder_count, feeder, mesh)
    _start(model, shape, feeder, mesh)
    smallest2, stalled = math.inf, 0
    for _ in range(iterations):
        step2 = _sweep(model, shape, leg_count, feeder, mesh)
        if holder_count:
            holders, live, voltage = feeder.holders[:holder_count], feeder.live, feeder.voltage
            expected = hold_voltages(
                legs, holders, feeder.sensitivity, live, voltage, feeder.holding, feeder.produced
            )
            step2 = max(step2, expected * expected)
        if step2 < wiring.tolerance * wiring.tolerance:
            return True
        smallest2, stalled, hopeless = track_progress(step2, smallest2, stalled)
        if hopeless:
            break
    return False


@step
def _start(model: Model, shape: Shape, feeder: Feeder, mesh: Mesh) -> None:
    wiring, _, loading, _ = model
    sources, size, loops = shape
    for position in range(sources):
        for phase in range(3):
            source_voltage = loading.source_voltage[feeder.bus[position]]
            feeder.voltage[position, phase] = source_voltage * ROTATION[phase]
    start_unloaded(loading, size, feeder)
    for row in range(loops * width_of(wiring)):
        mesh.carried[row] = 0


@step
def _sweep(model: Model, shape: Shape, leg_count: int, feeder: Feeder, mesh: Mesh) -> float:
    wiring, legs, loading, _ = model
    _, size, loops = shape
    voltage, drawn = feeder.voltage, mesh.drawn
    for phase in range(width_of(wiring)):
        for position in range(1, size):
            demand = feeder.demand[position, phase]
            drawn[position, phase] = current_of(demand, voltage[position, phase])
    if leg_count:
        add_leg_currents(legs, loading, feeder.produced, feeder.legs[:leg_count], voltage, drawn)
    return sweep_with_loops(wiring, size, loops, feeder, mesh)


@step
def _measure_sensitivity(
    model: Model, shape: Shape, leg_count: int, holder_count: int, feeder: Feeder, mesh: Mesh
) -> None:
    """How each holder's voltage answers each holder's kvar, with the loops closed."""
    legs, holders = model[1], feeder.holders
    for probed in range(NONE, holder_count):
        kvar = PROBE_KVAR * (probed != NONE)
        generator, live = holders[max(probed, 0), 0], feeder.live[holders[max(probed, 0), 1]]
        add_reactive(legs, generator, live, kvar, feeder.produced)
        _start(model, shape, feeder, mesh)
        _sweep(model, shape, leg_count, feeder, mesh)
        add_reactive(legs, generator, live, -kvar, feeder.produced)
        for i in range(holder_count):
            at = holders[i, 1]
            held = held_voltage(legs, holders[i, 0], feeder.live[at], feeder.voltage[at])
            if probed == NONE:
                feeder.holding[i, 0] = held
            else:
                feeder.sensitivity[i, probed] = (held - feeder.holding[i, 0]) / PROBE_KVAR


@step
def _finish_tree(model: Model, size: int, feeder: Feeder) -> float:
    wiring, loss = model[0], 0.0
    if not wiring.balanced:
        return finish_currents(wiring, size, feeder)
    for position in range(1, size):
        if wiring.lossy[feeder.arc[position] >> 1]:
            loss += feeder.demand[position, SERIES].real * norm2(feeder.current[position, 0])
    return 3 * loss


@step
def _finish_loops(model: Model, loops: int, feeder: Feeder, mesh: Mesh) -> tuple[float, float]:
    """The loss and the overload of the links that close the loops."""
    wiring, _, _, bounds = model
    width, loss, overload = width_of(wiring), 0.0, 0.0
    for loop in range(loops):
        link, near, far = mesh.loops[loop, 0], mesh.loops[loop, 1], mesh.loops[loop, 2]
        for phase in range(width):
            drawn = taken_in(width, loop, phase, feeder, mesh)
            delivered = mesh.carried[loop * width + phase]
            if wiring.lossy[link]:
                loss += active_power(feeder.voltage[near, phase], drawn)
                loss -= active_power(feeder.voltage[far, phase], delivered)
            at_far = math.sqrt(norm2(delivered)) / bounds.max_current[2 * link, phase]
            at_near = math.sqrt(norm2(drawn)) / bounds.max_current[2 * link + 1, phase]
            overload += max(at_far, at_near, 1.0) - 1
    return loss * 3 / width, overload * 3 / width
