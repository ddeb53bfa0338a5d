"""Scoring candidates against a solved state, and moving that state.

A candidate closes some links, opens others and changes some set points. Only the feeders that
these touch are solved again, from a flat start, so a score never depends on earlier ones.
"""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false, reportReturnType=false

import math

import numpy as np

from ..compiler import inline, kernel, pasted, step
from .arrays import (
    DIVERGED,
    NONE,
    Bounds,
    Candidate,
    Complexes,
    Feeder,
    Floats,
    Indices,
    Ints,
    Legs,
    Loading,
    State,
    Wiring,
)
from .balanced import solve_balanced, spread_to_all_phases
from .convergence import MAX_ITERATIONS
from .judging import balanced_violation, supply_violation, three_phase_violation
from .memory import feeder_key, place_of
from .plain import solve_plain
from .three_phase import solve_three_phase
from .tree import NOT_RADIAL, trace_feeder

Model = tuple[Wiring, Legs, Loading, Bounds]


@kernel
def score_batch(
    model: Model,
    state: State,
    candidate: Candidate,
    feeder: Feeder,
    closing: Ints,
    openings: Ints,
    units: Ints,
    outputs: Complexes,
    changes: Floats,
) -> int:
    """Fill `changes[row]` with (loss added, violation removed, violation added).

    Candidate `row` closes `closing`, then opens `openings[row]`, and gives each (generator, bus)
    of `units` its set point from `outputs[row]`. Returns the number of buses solved.
    """
    solved = 0
    for row in range(len(openings)):
        count = apply_candidate(
            model[0], state, candidate, closing, openings[row], units, outputs[row]
        )
        solved += _score(model, state, candidate, feeder, count, changes[row])
        undo_candidate(state, candidate, count, closing, openings[row], units)
    return solved


@kernel
def store_feeders(
    model: Model, state: State, candidate: Candidate, feeder: Feeder, heads: Indices
) -> bool:
    """Solve the candidate's feeders at `heads` into `state`. False if one is not radial."""
    wiring = model[0]
    for head in heads:
        size, loss, violation, converged = 1, 0.0, 0.0, True
        if candidate.closed[head >> 1]:
            size = trace_feeder(wiring, candidate.closed, int(head), len(state.live), feeder)
            if size == NOT_RADIAL:
                return False
            loss, violation, converged = solve_feeder(model, candidate.output, size, feeder)
            if wiring.balanced:
                spread_to_all_phases(size, feeder)
            store_buses(model[1], 1, size, feeder.arc[1], feeder, state)
        state.feeder_size[head], state.feeder_diverged[head] = size - 1, not converged
        state.feeder_loss[head], state.feeder_violation[head] = loss, violation
    return True


@kernel
def apply_change(
    wiring: Wiring,
    state: State,
    candidate: Candidate,
    closing: Ints,
    opening: Ints,
    units: Ints,
    output: Complexes,
) -> int:
    """Make one change to `candidate` for good, and count the feeders it touches."""
    count = apply_candidate(wiring, state, candidate, closing, opening, units, output)
    for head in candidate.heads[:count]:
        candidate.touched[head] = False
    return count


@step
def apply_candidate(
    wiring: Wiring,
    state: State,
    candidate: Candidate,
    closing: Ints,
    opening: Ints,
    units: Ints,
    output: Complexes,
) -> int:
    for link in closing:
        candidate.closed[link] = True
    for link in opening:
        candidate.closed[link] = False
    count = 0
    for links in (closing, opening):
        for link in links:
            if candidate.closed[link] != state.closed[link]:
                for arc in (2 * link, 2 * link + 1):
                    bus = wiring.arc_to[arc ^ 1]
                    head = arc if wiring.is_source[bus] else state.head[bus]
                    count = _touch(candidate, head, count)
    for unit in range(len(units)):
        generator, bus = units[unit, 0], units[unit, 1]
        for phase in range(3):
            if output[unit, phase] != state.output[generator, phase]:
                candidate.output[generator, phase] = output[unit, phase]
                count = _touch(candidate, state.head[bus], count)
    return count


@inline
def _touch(candidate: Candidate, head: int, count: int) -> int:
    if head == NONE or candidate.touched[head]:
        return count
    candidate.touched[head] = True
    candidate.heads[count] = head
    return count + 1


@step
def undo_candidate(
    state: State, candidate: Candidate, count: int, closing: Ints, opening: Ints, units: Ints
) -> None:
    for head in candidate.heads[:count]:
        candidate.touched[head] = False
    for links in (closing, opening):
        for link in links:
            candidate.closed[link] = state.closed[link]
    for unit in range(len(units)):
        for phase in range(3):
            candidate.output[units[unit, 0], phase] = state.output[units[unit, 0], phase]


@pasted
def _score(
    model: Model, state: State, candidate: Candidate, feeder: Feeder, count: int, change: Floats
) -> int:
    """The touched feeders must share out exactly the buses they had, or it is not radial."""
    buses, loss, removed, added = 0, 0.0, 0.0, 0.0
    for head in candidate.heads[:count]:
        buses += state.feeder_size[head]
        loss -= state.feeder_loss[head]
        removed += state.feeder_violation[head]
    unclaimed = buses
    for head in candidate.heads[:count]:
        if candidate.closed[head >> 1]:
            size = trace_feeder(model[0], candidate.closed, int(head), unclaimed, feeder)
            if size == NOT_RADIAL:
                unclaimed = NOT_RADIAL
                break
            unclaimed -= size - 1
            feeder_loss, violation = _recall_or_solve(model, candidate.output, size, feeder)
            loss += feeder_loss
            added += violation
    change[0], change[1], change[2] = loss, removed, added if unclaimed == 0 else math.inf
    return buses


@pasted
def _recall_or_solve(
    model: Model, output: Complexes, size: int, feeder: Feeder
) -> tuple[float, float]:
    key, place = np.uint64(0), NONE
    if len(feeder.known_keys):
        key = feeder_key(model[1], output, size, feeder)
        place = place_of(key, feeder)
        if feeder.known_keys[place] == key:
            return feeder.known_scores[place, 0], feeder.known_scores[place, 1]
    loss, violation, _ = solve_feeder(model, output, size, feeder)
    if place != NONE:
        feeder.known_keys[place] = key
        feeder.known_scores[place, 0], feeder.known_scores[place, 1] = loss, violation
    return loss, violation


@pasted
def solve_feeder(
    model: Model, output: Complexes, size: int, feeder: Feeder
) -> tuple[float, float, bool]:
    """The loss, the violation, and whether it converged."""
    return _solve_feeder(model[0].general, model, output, size, feeder)


@step
def _solve_feeder(
    general: bool | None, model: Model, output: Complexes, size: int, feeder: Feeder
) -> tuple[float, float, bool]:
    """A feeder that diverges is left at its first sweep, whose loss still tells better from worse.

    Numba drops the branches that an argument of None rules out.
    """
    wiring, legs, loading, bounds = model
    violation, loss = supply_violation(wiring, size, feeder), 0.0
    for sweeps in (MAX_ITERATIONS, 1):
        if general is not None:
            loss, converged = solve_three_phase(wiring, legs, loading, output, size, sweeps, feeder)
        elif wiring.balanced:
            loss, converged = solve_balanced(wiring, legs, loading, output, size, sweeps, feeder)
        else:
            loss, converged = solve_plain(wiring, legs, loading, output, size, sweeps, feeder)
        if converged and wiring.balanced:
            return loss, violation + balanced_violation(bounds, size, feeder), True
        if converged:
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
