"""Solving candidates into arrays over the whole network, for limits that need to see it all."""

from ..compiler import kernel, step
from .arrays import NONE, Candidate, Complexes, Feeder, Ints, Legs, State
from .balanced import spread_to_all_phases
from .batch import Model, apply_candidate, solve_feeder, undo_candidate
from .tree import trace_feeder

Rows = tuple[Ints, Complexes, Complexes, Complexes]  # feeding arc, voltage, current, produced


@kernel
def solve_rows(
    model: Model,
    state: State,
    candidate: Candidate,
    feeder: Feeder,
    closing: Ints,
    openings: Ints,
    units: Ints,
    outputs: Complexes,
    rows: Rows,
) -> None:
    """Overwrite each row's touched feeders. The candidates are radial, as in `score_batch`."""
    wiring = model[0]
    for row in range(len(openings)):
        count = apply_candidate(
            wiring, state, candidate, closing, openings[row], units, outputs[row]
        )
        for head in candidate.heads[:count]:
            if candidate.closed[head >> 1]:
                size = trace_feeder(wiring, candidate.closed, int(head), len(state.live), feeder)
                solve_feeder(model, candidate.output, size, feeder)
                if wiring.balanced:
                    spread_to_all_phases(size, feeder)
                _copy_feeder(model[1], size, feeder, row, rows)
        undo_candidate(state, candidate, count, closing, openings[row], units)


@step
def _copy_feeder(legs: Legs, size: int, feeder: Feeder, row: int, rows: Rows) -> None:
    feeding_arc, voltage, current, produced = rows
    for position in range(1, size):
        bus, live = feeder.bus[position], feeder.live[position]
        feeding_arc[row, bus] = feeder.arc[position]
        for phase in range(3):
            voltage[row, bus, phase] = feeder.voltage[position, phase] if live >> phase & 1 else 0
            current[row, bus, phase] = feeder.current[position, phase]
        for leg in range(legs.start[bus], legs.start[bus + 1]):
            generator, phase = legs.generator[leg], legs.phase[leg]
            if generator != NONE:
                produced[row, generator, phase] = feeder.produced[generator, phase]
