"""Applying one row of a batch to the candidate, and finding the feeders that it touches."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false, reportReturnType=false

import numpy as np

from ..compiler import inline, step
from .arrays import NONE, Batch, Candidate, State, Wiring


@step
def apply_candidate(
    wiring: Wiring, state: State, candidate: Candidate, batch: Batch, row: int
) -> int:
    """Returns the number of feeders touched. Their heads are the first in `candidate.heads`."""
    for link in batch.closing:
        candidate.closed[link] = True
    for link in batch.openings[row]:
        candidate.closed[link] = False
    count = np.intp(0)  # a literal 0 would have `_touch` compiled twice
    for links in (batch.closing, batch.openings[row]):
        for link in links:
            if candidate.closed[link] != state.closed[link]:
                for arc in (2 * link, 2 * link + 1):
                    bus = wiring.arc_to[arc ^ 1]
                    head = arc if wiring.is_source[bus] else state.head[bus]
                    count = _touch(candidate, head, count)
    for unit in range(len(batch.units)):
        generator, bus = batch.units[unit, 0], batch.units[unit, 1]
        for phase in range(3):
            if batch.outputs[row, unit, phase] != state.output[generator, phase]:
                candidate.output[generator, phase] = batch.outputs[row, unit, phase]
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
def undo_candidate(state: State, candidate: Candidate, batch: Batch, row: int, count: int) -> None:
    """Make the candidate equal to `state` again, with none of its `count` feeders touched."""
    for head in candidate.heads[:count]:
        candidate.touched[head] = False
    for links in (batch.closing, batch.openings[row]):
        for link in links:
            candidate.closed[link] = state.closed[link]
    for unit in range(len(batch.units)):
        generator = batch.units[unit, 0]
        for phase in range(3):
            candidate.output[generator, phase] = state.output[generator, phase]


@step
def commit_candidate(state: State, candidate: Candidate, batch: Batch, row: int) -> None:
    """Give `state` the candidate's switches and set points. Its solution is stored apart."""
    for link in batch.closing:
        state.closed[link] = True
    for link in batch.openings[row]:
        state.closed[link] = False
        for phase in range(3):
            state.current[2 * link, phase] = state.current[2 * link + 1, phase] = 0
    for unit in range(len(batch.units)):
        generator = batch.units[unit, 0]
        for phase in range(3):
            state.output[generator, phase] = candidate.output[generator, phase]
