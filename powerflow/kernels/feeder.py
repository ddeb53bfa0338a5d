"""Solving one traced feeder by the sweep that suits its grid, and storing the solution."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false, reportReturnType=false

import math

from ..compiler import pasted, step
from .arrays import DIVERGED, NONE, Complexes, Feeder, Legs, Model, State
from .balanced_sweep import solve_balanced
from .convergence import MAX_ITERATIONS
from .general_sweep import solve_general
from .unbalanced_sweep import solve_unbalanced
from .violations import balanced_violation, supply_violation, three_phase_violation


@pasted
def solve_feeder(
    model: Model, output: Complexes, size: int, feeder: Feeder
) -> tuple[float, float, bool]:
    """The loss, the violation, and whether it converged."""
    return _solve_feeder(model.wiring.general, model, output, size, feeder)


@step
def _solve_feeder(
    general: bool | None, model: Model, output: Complexes, size: int, feeder: Feeder
) -> tuple[float, float, bool]:
    """A feeder that diverges is left at its first sweep, whose loss still tells better from worse.

    `general` is an argument because numba drops the branches that an argument of None rules out.
    """
    wiring, bounds = model.wiring, model.bounds
    violation, loss = supply_violation(wiring, size, feeder), 0.0
    for sweeps in (MAX_ITERATIONS, 1):
        if general is not None:
            loss, converged = solve_general(model, output, size, sweeps, feeder)
        elif wiring.balanced:
            loss, converged = solve_balanced(model, output, size, sweeps, feeder)
        else:
            loss, converged = solve_unbalanced(model, output, size, sweeps, feeder)
        if converged and math.isfinite(loss):
            if wiring.balanced:
                return loss, violation + balanced_violation(bounds, size, feeder), True
            return loss, violation + three_phase_violation(wiring, bounds, size, feeder), True
    return loss if math.isfinite(loss) else 0.0, violation + DIVERGED, False


@step
def store_buses(legs: Legs, first: int, size: int, head: int, feeder: Feeder, state: State) -> None:
    """Copy the positions from `first` on into `state`, filed under `head`."""
    for position in range(first, size):
        bus, arc, live = feeder.bus[position], feeder.arc[position], feeder.live[position]
        state.live[bus], state.feeding_arc[bus], state.head[bus] = live, arc, head
        drawn = feeder.near_current if feeder.coupled[position] else feeder.current
        for phase in range(3):
            state.voltage[bus, phase] = feeder.voltage[position, phase] if live >> phase & 1 else 0
            state.current[arc, phase] = feeder.current[position, phase]
            state.current[arc ^ 1, phase] = -drawn[position, phase]
        for leg in range(legs.start[bus], legs.start[bus + 1]):
            generator, phase = legs.generator[leg], legs.phase[leg]
            if generator != NONE:
                state.produced[generator, phase] = feeder.produced[generator, phase]
