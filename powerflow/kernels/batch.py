"""Scoring candidates against a solved state, and moving that state.

A candidate closes some links, opens others and changes some set points. Only the feeders that
these touch are solved again, from a flat start, so a score never depends on earlier ones.
"""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false, reportReturnType=false

import math

import numpy as np

from ..compiler import kernel, pasted
from .arrays import (
    LOSS_ADDED,
    NONE,
    VIOLATION_ADDED,
    VIOLATION_REMOVED,
    Batch,
    Candidate,
    Complexes,
    Feeder,
    FeederCache,
    Floats,
    Model,
    State,
)
from .balanced_sweep import spread_to_all_phases
from .candidates import apply_candidate, commit_candidate, undo_candidate
from .feeder import solve_feeder, store_buses
from .feeder_cache import feeder_key, slot_of
from .tree import NOT_RADIAL, trace_feeder


@kernel
def score_batch(
    model: Model,
    state: State,
    candidate: Candidate,
    feeder: Feeder,
    cache: FeederCache,
    batch: Batch,
    changes: Floats,
) -> int:
    """Fill `changes` [row, LOSS_ADDED to VIOLATION_ADDED]. Returns the number of buses solved.

    The touched feeders must share out exactly the buses they had, or the violation is infinite.
    """
    solved = 0
    for row in range(len(changes)):
        count = apply_candidate(model.wiring, state, candidate, batch, row)
        buses, loss, removed, added = np.intp(0), 0.0, 0.0, 0.0
        for head in candidate.heads[:count]:
            buses += state.feeder_size[head]
            loss -= state.feeder_loss[head]
            removed += state.feeder_violation[head]
        solved += buses
        for head in candidate.heads[:count]:
            if candidate.closed[head >> 1]:
                size = trace_feeder(model.wiring, candidate.closed, int(head), buses, feeder)
                if size == NOT_RADIAL:
                    added = math.inf
                    break
                buses -= size - 1
                own_loss, violation = _recall_or_solve(model, candidate.output, size, feeder, cache)
                loss += own_loss
                added += violation
        changes[row, LOSS_ADDED], changes[row, VIOLATION_REMOVED] = loss, removed
        changes[row, VIOLATION_ADDED] = math.inf if buses else added
        undo_candidate(state, candidate, batch, row, count)
    return solved


@pasted
def _recall_or_solve(
    model: Model, output: Complexes, size: int, feeder: Feeder, cache: FeederCache
) -> tuple[float, float]:
    key, slot = np.uint64(0), NONE
    if len(cache.keys):
        key = feeder_key(model.legs, output, size, feeder)
        slot = slot_of(key, cache)
        if cache.keys[slot] == key:
            return cache.loss[slot], cache.violation[slot]
    loss, violation, _ = solve_feeder(model, output, size, feeder)
    if slot != NONE:
        cache.keys[slot], cache.loss[slot], cache.violation[slot] = key, loss, violation
    return loss, violation


@kernel
def adopt_candidate(
    model: Model, state: State, candidate: Candidate, feeder: Feeder, batch: Batch
) -> tuple[int, int]:
    """Move `state` to the batch's one candidate.

    Returns the number of buses on the touched feeders before and after. The second is NOT_RADIAL
    if they now hold a loop, which leaves `state` unusable.
    """
    wiring, row = model.wiring, len(batch.openings) - 1
    count, before, after = apply_candidate(wiring, state, candidate, batch, row), 0, 0
    for head in candidate.heads[:count]:
        size, loss, violation, converged = 1, 0.0, 0.0, True
        if candidate.closed[head >> 1]:
            size = trace_feeder(wiring, candidate.closed, int(head), len(state.live), feeder)
            if size == NOT_RADIAL:
                after = NOT_RADIAL
                break
            loss, violation, converged = solve_feeder(model, candidate.output, size, feeder)
            if wiring.balanced:
                spread_to_all_phases(size, feeder)
            store_buses(model.legs, 1, size, int(head), feeder, state)
        before += state.feeder_size[head]
        after += size - 1
        state.feeder_size[head], state.feeder_diverged[head] = size - 1, not converged
        state.feeder_loss[head], state.feeder_violation[head] = loss, violation
    commit_candidate(state, candidate, batch, row)
    undo_candidate(state, candidate, batch, row, count)
    return before, after
