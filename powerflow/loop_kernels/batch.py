"""Scoring candidates against a solved state that may have loops, and moving that state."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false, reportReturnType=false

import math

from ..compiler import inline, kernel, step
from ..kernels.arrays import (
    LOSS_ADDED,
    NONE,
    ROTATION,
    VIOLATION_ADDED,
    VIOLATION_REMOVED,
    Batch,
    Feeder,
    Floats,
    Model,
    State,
    Wiring,
)
from ..kernels.balanced_sweep import spread_to_all_phases
from ..kernels.candidates import apply_candidate, commit_candidate, undo_candidate
from ..kernels.feeder import store_buses
from .arrays import LINK, GroupScratch, Mesh
from .compensation import taken_in, width_of
from .group import solve_group
from .tracing import TOO_MANY, trace_group


@kernel
def solve_batch(
    model: Model, state: State, scratch: GroupScratch, batch: Batch, changes: Floats, storing: bool
) -> int:
    """As `score_batch`. With `storing`, `state` moves to the batch's one candidate."""
    candidate, solved = scratch.candidate, 0
    for row in range(len(changes)):
        count = apply_candidate(model.wiring, state, candidate, batch, row)
        buses, change = 0, changes[row]
        change[LOSS_ADDED] = change[VIOLATION_REMOVED] = change[VIOLATION_ADDED] = 0.0
        for head in candidate.heads[:count]:
            buses += state.feeder_size[head]
            change[LOSS_ADDED] -= state.feeder_loss[head]
            change[VIOLATION_REMOVED] += state.feeder_violation[head]
            if storing:
                state.feeder_size[head], state.feeder_diverged[head] = 0, False
                state.feeder_loss[head] = state.feeder_violation[head] = 0.0
        if _solve_touched(model, state, scratch, change, storing) != buses:
            change[VIOLATION_ADDED] = math.inf
        if storing:
            commit_candidate(state, candidate, batch, row)
        undo_candidate(state, candidate, batch, row, count)
        solved += buses
    return solved


@step
def _solve_touched(
    model: Model, state: State, scratch: GroupScratch, change: Floats, storing: bool
) -> int:
    """Add up the groups that now supply the touched buses, and count their buses."""
    candidate, feeder, mesh = scratch
    wiring, buses = model.wiring, 0
    for head in mesh.all_heads:
        mesh.claimed[head] = False
    for head in mesh.all_heads:
        was = state.head[wiring.arc_to[head]]
        is_touched = was != NONE and candidate.touched[was]
        if mesh.claimed[head] or not (is_touched and candidate.closed[head >> 1]):
            continue
        group = trace_group(wiring, candidate.closed, int(head), feeder, mesh)
        if group.loops == TOO_MANY:
            return TOO_MANY
        loss, violation, converged = solve_group(model, candidate.output, group, feeder, mesh)
        supplied = group.positions - group.sources
        buses += supplied
        change[LOSS_ADDED] += loss
        change[VIOLATION_ADDED] += violation
        if storing:
            state.feeder_size[head], state.feeder_diverged[head] = supplied, not converged
            state.feeder_loss[head], state.feeder_violation[head] = loss, violation
            _store_loops(wiring, group.loops, feeder, mesh, state)
            if wiring.balanced:
                spread_to_all_phases(group.positions, feeder)
            store_buses(model.legs, group.sources, group.positions, int(head), feeder, state)
    return buses


@inline
def _store_loops(wiring: Wiring, loops: int, feeder: Feeder, mesh: Mesh, state: State) -> None:
    width = width_of(wiring)
    for loop in range(loops):
        arc = 2 * mesh.loops[loop, LINK]
        for phase in range(3):
            solved, turn = (0, ROTATION[phase]) if wiring.balanced else (phase, 1 + 0j)
            state.current[arc, phase] = turn * mesh.carried[loop * width + solved]
            state.current[arc + 1, phase] = -turn * taken_in(width, loop, solved, feeder, mesh)
