"""Scoring candidates against a solved state that may have loops, and moving that state."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false, reportReturnType=false

import math

from ..compiler import inline, kernel, step
from ..kernels.arrays import (
    NONE,
    ROTATION,
    Candidate,
    Complexes,
    Feeder,
    Floats,
    Ints,
    State,
    Wiring,
)
from ..kernels.balanced import spread_to_all_phases
from ..kernels.batch import Model, apply_candidate, store_buses, undo_candidate
from .arrays import Mesh
from .compensation import taken_in, width_of
from .group import Shape, solve_group
from .tracing import TOO_MANY, trace_group

Scratch = tuple[Candidate, Feeder, Mesh]


@kernel
def solve_batch(
    model: Model,
    state: State,
    scratch: Scratch,
    closing: Ints,
    openings: Ints,
    units: Ints,
    outputs: Complexes,
    changes: Floats,
    storing: bool,
) -> int:
    """As `score_batch`. With `storing`, the solution of the one candidate goes into `state`."""
    candidate, solved = scratch[0], 0
    for row in range(len(openings)):
        opening = openings[row]
        count = apply_candidate(model[0], state, candidate, closing, opening, units, outputs[row])
        buses, change = 0, changes[row]
        change[0] = change[1] = change[2] = 0.0
        for head in candidate.heads[:count]:
            buses += state.feeder_size[head]
            change[0] -= state.feeder_loss[head]
            change[1] += state.feeder_violation[head]
            if storing:
                state.feeder_size[head], state.feeder_diverged[head] = 0, False
                state.feeder_loss[head] = state.feeder_violation[head] = 0.0
        if _solve_touched(model, state, scratch, change, storing) != buses:
            change[2] = math.inf
        undo_candidate(state, candidate, count, closing, opening, units)
        solved += buses
    return solved


@step
def _solve_touched(
    model: Model, state: State, scratch: Scratch, change: Floats, storing: bool
) -> int:
    """Add up the groups that now supply the touched buses, and count their buses."""
    candidate, feeder, mesh = scratch
    wiring, buses = model[0], 0
    for head in mesh.all_heads:
        mesh.claimed[head] = False
    for head in mesh.all_heads:
        was = state.head[wiring.arc_to[head]]
        is_touched = was != NONE and candidate.touched[was]
        if mesh.claimed[head] or not (is_touched and candidate.closed[head >> 1]):
            continue
        shape = trace_group(wiring, candidate.closed, int(head), feeder, mesh)
        if shape[2] == TOO_MANY:
            return TOO_MANY
        loss, violation, converged = solve_group(model, candidate.output, shape, feeder, mesh)
        buses += shape[1] - shape[0]
        change[0] += loss
        change[2] += violation
        if storing:
            state.feeder_size[head], state.feeder_diverged[head] = (
                shape[1] - shape[0],
                not converged,
            )
            state.feeder_loss[head], state.feeder_violation[head] = loss, violation
            _store_loops(wiring, shape[2], feeder, mesh, state)
            _store_tree(model, int(head), shape, feeder, state)
    return buses


@inline
def _store_loops(wiring: Wiring, loops: int, feeder: Feeder, mesh: Mesh, state: State) -> None:
    width = width_of(wiring)
    for loop in range(loops):
        arc = 2 * mesh.loops[loop, 0]
        for phase in range(3):
            solved, turn = (0, ROTATION[phase]) if wiring.balanced else (phase, 1 + 0j)
            state.current[arc, phase] = turn * mesh.carried[loop * width + solved]
            state.current[arc + 1, phase] = -turn * taken_in(width, loop, solved, feeder, mesh)


@step
def _store_tree(model: Model, head: int, shape: Shape, feeder: Feeder, state: State) -> None:
    wiring, legs, _, _ = model
    if wiring.balanced:
        spread_to_all_phases(shape[1], feeder)
    store_buses(legs, shape[0], shape[1], head, feeder, state)
