"""Solving states that leave parts of the network dead, and bounding what they could supply."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

import math

from ...powerflow.compiler import kernel, step
from ...powerflow.kernels.arrays import (
    NONE,
    Candidate,
    Feeder,
    Flags,
    Floats,
    Ints,
    Model,
    State,
    Wiring,
)
from ...powerflow.kernels.feeder import solve_feeder
from ...powerflow.kernels.tree import NOT_RADIAL, trace_feeder


@step
def _set_switches(
    wiring: Wiring, state: State, candidate: Candidate, links: Ints, closed: Flags
) -> None:
    for switch in range(len(links)):
        link = links[switch]
        candidate.closed[link] = closed[switch]
        if closed[switch] != state.closed[link]:
            for arc in (2 * link, 2 * link + 1):
                bus = wiring.arc_to[arc ^ 1]
                head = arc if wiring.is_source[bus] else state.head[bus]
                if head != NONE:
                    candidate.touched[head] = True


@kernel
def rate_states(
    model: Model,
    state: State,
    candidate: Candidate,
    feeder: Feeder,
    heads: Ints,
    links: Ints,
    rows: Flags,
    violation: Floats,
    loss: Floats,
) -> None:
    """Score each row of switch states. Feeders that are as in `state` are not solved again."""
    for row in range(len(rows)):
        _set_switches(model[0], state, candidate, links, rows[row])
        for head in heads:
            if not candidate.touched[head]:
                loss[row] += state.feeder_loss[head]
            elif candidate.closed[head >> 1]:
                size = trace_feeder(model[0], candidate.closed, head, len(state.live), feeder)
                if size == NOT_RADIAL:
                    violation[row] = math.inf
                else:
                    own_loss, excess, _ = solve_feeder(model, candidate.output, size, feeder)
                    loss[row] += own_loss
                    violation[row] += excess
            candidate.touched[head] = False


@kernel
def spread(
    start: Ints, switch: Ints, far: Ints, passable: Flags, queue: Ints, reached: Flags
) -> None:
    """Mark in each row of `reached` the sections that passable switches join to section 0."""
    for row in range(len(passable)):
        reached[row, 0], queue[0] = True, 0
        done, count = 0, 1
        while done < count:
            for entry in range(start[queue[done]], start[queue[done] + 1]):
                if passable[row, switch[entry]] and not reached[row, far[entry]]:
                    reached[row, far[entry]], queue[count] = True, far[entry]
                    count += 1
            done += 1
