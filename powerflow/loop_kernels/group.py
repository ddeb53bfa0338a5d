"""The load flow of one traced group of feeders."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false, reportReturnType=false

import math

import numpy as np

from ..compiler import step
from ..kernels.algebra import active_power, current_of, norm2
from ..kernels.arrays import DIVERGED, NONE, ROTATION, Complexes, Feeder, Model
from ..kernels.balanced_sweep import balanced_loss, gather_balanced
from ..kernels.convergence import MAX_ITERATIONS, after_sweep, before_sweeps
from ..kernels.devices import add_leg_currents
from ..kernels.folding import fold_feeder
from ..kernels.general_sweep import finish_currents, gather_demand, gather_legs, start_unloaded
from ..kernels.violations import balanced_violation, supply_violation, three_phase_violation
from ..kernels.voltage_control import begin_probe, correct_holders, end_probe
from .arrays import FAR, LINK, NEAR, GroupSize, Mesh
from .compensation import prepare_loops, sweep_with_loops, taken_in, width_of


@step
def solve_group(
    model: Model, output: Complexes, group: GroupSize, feeder: Feeder, mesh: Mesh
) -> tuple[float, float, bool]:
    """The loss, the violation, and whether it converged; as `solve_feeder` gives them."""
    wiring, bounds, size = model.wiring, model.bounds, group.positions
    violation, loss = supply_violation(wiring, size, feeder), 0.0
    for sweeps in (MAX_ITERATIONS, 1):
        converged = _iterate(model, output, group, sweeps, feeder, mesh)
        loss, overload = _finish_loops(model, group.loops, feeder, mesh)
        if wiring.balanced:
            loss += balanced_loss(wiring, size, feeder)
        else:
            loss += finish_currents(wiring, size, feeder)
        if converged and math.isfinite(loss):
            if wiring.balanced:
                violation += balanced_violation(bounds, size, feeder)
            else:
                violation += three_phase_violation(wiring, bounds, size, feeder)
            return loss, violation + overload, True
    return loss if math.isfinite(loss) else 0.0, violation + DIVERGED, False


@step
def _iterate(
    model: Model, output: Complexes, group: GroupSize, sweeps: int, feeder: Feeder, mesh: Mesh
) -> bool:
    wiring, legs, loading, _ = model
    _, size, loops = group
    leg_count = holder_count = np.intp(0)  # a literal 0 would have `_sweep` compiled twice
    if wiring.balanced:
        gather_balanced(wiring, legs, loading, output, size, feeder)
    else:
        fold_feeder(wiring, loading, size, feeder)
        gather_demand(loading, size, feeder)
        leg_count, holder_count = gather_legs(legs, output, size, feeder)
    prepare_loops(wiring, loading, size, loops, feeder, mesh)
    if holder_count:
        for probed in range(NONE, holder_count):
            begin_probe(legs, probed, feeder)
            _start(model, group, feeder, mesh)
            _sweep(model, group, leg_count, feeder, mesh)
            end_probe(legs, probed, holder_count, feeder)
    _start(model, group, feeder, mesh)
    progress = before_sweeps(sweeps)
    while progress.sweeps_left:
        step2 = _sweep(model, group, leg_count, feeder, mesh)
        if holder_count:
            step2 = max(step2, correct_holders(legs, holder_count, feeder))
        progress = after_sweep(progress, step2, wiring.tolerance)
    return progress.converged


@step
def _start(model: Model, group: GroupSize, feeder: Feeder, mesh: Mesh) -> None:
    wiring, loading = model.wiring, model.loading
    sources, size, loops = group
    for position in range(sources):
        for phase in range(3):
            source_voltage = loading.source_voltage[feeder.bus[position]]
            feeder.voltage[position, phase] = source_voltage * ROTATION[phase]
    start_unloaded(loading, size, feeder)
    for row in range(loops * width_of(wiring)):
        mesh.carried[row] = 0


@step
def _sweep(model: Model, group: GroupSize, leg_count: int, feeder: Feeder, mesh: Mesh) -> float:
    wiring, legs, loading, _ = model
    _, size, loops = group
    voltage, drawn = feeder.voltage, mesh.drawn
    for phase in range(width_of(wiring)):
        for position in range(1, size):
            demand = feeder.demand[position, phase]
            drawn[position, phase] = current_of(demand, voltage[position, phase])
    if leg_count:
        add_leg_currents(legs, loading, feeder.produced, feeder.legs[:leg_count], voltage, drawn)
    return sweep_with_loops(wiring, size, loops, feeder, mesh)


@step
def _finish_loops(model: Model, loops: int, feeder: Feeder, mesh: Mesh) -> tuple[float, float]:
    """The loss and the overload of the links that close the loops."""
    wiring, bounds = model.wiring, model.bounds
    width, loss, overload = width_of(wiring), 0.0, 0.0
    for loop in range(loops):
        link, near, far = mesh.loops[loop, LINK], mesh.loops[loop, NEAR], mesh.loops[loop, FAR]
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
