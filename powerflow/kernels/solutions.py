"""Solving candidates into arrays over the whole network, for limits that need to see it all."""

from ..compiler import kernel, step
from .arrays import NONE, Batch, Candidate, Feeder, Legs, Model, Solutions, State
from .balanced_sweep import spread_to_all_phases
from .candidates import apply_candidate, undo_candidate
from .feeder import solve_feeder
from .tree import trace_feeder


@kernel
def solve_rows(
    model: Model, state: State, candidate: Candidate, feeder: Feeder, batch: Batch, rows: Solutions
) -> None:
    """Overwrite each row's touched feeders. The candidates must be radial."""
    wiring = model.wiring
    for row in range(len(batch.openings)):
        count = apply_candidate(wiring, state, candidate, batch, row)
        for head in candidate.heads[:count]:
            if candidate.closed[head >> 1]:
                size = trace_feeder(wiring, candidate.closed, int(head), len(state.live), feeder)
                solve_feeder(model, candidate.output, size, feeder)
                if wiring.balanced:
                    spread_to_all_phases(size, feeder)
                _copy_feeder(model.legs, size, feeder, row, rows)
        undo_candidate(state, candidate, batch, row, count)


@step
def _copy_feeder(legs: Legs, size: int, feeder: Feeder, row: int, rows: Solutions) -> None:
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
