"""A solved radial state that scores nearby candidates, and moves to them, feeder by feeder."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import NamedTuple

import numpy as np

from .allocation import new_candidate, new_feeder, new_feeder_cache, new_state
from .flow import Flow, RadialStates
from .grid import Grid, Operation
from .kernels.arrays import (
    LOSS_ADDED,
    NONE,
    VIOLATION_ADDED,
    VIOLATION_REMOVED,
    Batch,
    Bounds,
    Candidate,
    Complexes,
    Feeder,
    FeederCache,
    Flags,
    Floats,
    Ints,
    Model,
    Solutions,
    State,
)
from .kernels.batch import adopt_candidate, score_batch
from .kernels.solutions import solve_rows
from .kernels.tree import NOT_RADIAL

NO_INDICES = np.zeros(0, np.intp)
_WORTH_A_THREAD = 20_000  # balanced bus solutions: a millisecond or two
_REMEMBERED_FEEDERS = 1 << 14
_ROUNDING = 1e-13


class _Scratch(NamedTuple):
    """What one thread needs to score candidates."""

    candidate: Candidate
    feeder: Feeder
    cache: FeederCache


class RadialSolver:
    """Holds one radial state, once `reset` has given it one.

    `closing` and `opening` are links, and `generators` are indices into the network's. With
    `remember`, a feeder that was scored since the last `reset` is not solved again.
    """

    def __init__(
        self, grid: Grid, bounds: Bounds, threads: int | None = None, remember: bool = False
    ) -> None:
        self.grid = grid
        self.bounds = bounds
        self.threads = threads or _usable_cores()
        self.loss_kw = self.violation = 0.0
        self.buses_solved = 0
        """A measure of work done that, unlike time, is the same on every machine."""
        self.bus_cost = 1 if grid.wiring.balanced else 15 if len(grid.links.two_ports) else 3
        """Roughly what solving a bus costs, next to one of a balanced network."""
        topology = grid.topology
        self._heads = np.flatnonzero(topology.is_source[topology.arc_from])
        self._units = np.column_stack([np.arange(len(grid.generator_bus)), grid.generator_bus])
        self._cache_slots = _REMEMBERED_FEEDERS if remember else 0
        self._scratch = [self._new_scratch()]
        self._largest_feeder = 0

    def reset(self, operation: Operation, closed: Flags, output: Complexes) -> bool:
        """Solve a state afresh. False if it is not radial, which leaves the solver unusable."""
        self.operation = operation
        self._model = Model(
            self.grid.wiring, self.grid.devices.legs, operation.loading, self.bounds
        )
        self.state = new_state(self.grid, operation, output, len(closed))
        for scratch in self._scratch:
            scratch.cache.keys[:] = 0
        self._match_state(self._scratch[0].candidate)
        _, supplied = self._adopt(np.flatnonzero(closed), NO_INDICES, NO_INDICES, output[:0])
        return supplied != NOT_RADIAL

    def move(self, closing: Ints, opening: Ints, generators: Ints, output: Complexes) -> None:
        """Adopt a candidate that `score` found to be radial."""
        supplied_before, supplied = self._adopt(closing, opening, generators, output)
        if supplied != supplied_before:
            raise ValueError("moved to a state that is not radial")

    def _adopt(
        self, closing: Ints, opening: Ints, generators: Ints, output: Complexes
    ) -> tuple[int, int]:
        batch, state = self._batch(closing, opening[None], generators, output[None]), self.state
        supplied_before, supplied = adopt_candidate(*self.workspace, batch)
        self.loss_kw = float(state.feeder_loss[self._heads].sum())
        self.violation = float(state.feeder_violation[self._heads].sum())
        self._largest_feeder = int(state.feeder_size[self._heads].max(initial=0))
        self.buses_solved += max(supplied, 0)
        return supplied_before, supplied

    def score(
        self, closing: Ints, openings: Ints, generators: Ints, outputs: Complexes
    ) -> tuple[Floats, Floats]:
        """The violation and the loss in kW of each candidate. Not radial is infinite violation.

        Candidate `row` closes `closing`, then opens `openings[row]`, and sets `generators` to
        `outputs[row]`.
        """
        batch = self._batch(closing, openings, generators, outputs)
        changes = np.empty((len(openings), 3))
        if (threads := self._threads_worth_using(batch)) < 2:
            solved = score_batch(self._model, self.state, *self._scratch[0], batch, changes)
        else:
            solved = self._score_in_threads(threads, batch, changes)
        self.buses_solved += solved
        return self._totals(changes)

    def _threads_worth_using(self, batch: Batch) -> int:
        """Each open point that a candidate moves touches two feeders. The last row is typical."""
        count, bus_count = len(batch.openings), self.grid.topology.bus_count
        if count * bus_count * self.bus_cost < 2 * _WORTH_A_THREAD:
            return 1
        moved = len(set(batch.openings[-1].tolist()).difference(batch.closing.tolist()))
        buses_touched = min(max(2 * moved, 1) * self._largest_feeder, bus_count)
        return min(self.threads, count, count * buses_touched * self.bus_cost // _WORTH_A_THREAD)

    def _score_in_threads(self, threads: int, batch: Batch, changes: Floats) -> int:
        def score_share(scratch: _Scratch, rows: slice) -> int:
            share = batch._replace(openings=batch.openings[rows], outputs=batch.outputs[rows])
            self._match_state(scratch.candidate)
            return score_batch(self._model, self.state, *scratch, share, changes[rows])

        self._scratch += [self._new_scratch() for _ in range(len(self._scratch), threads)]
        edges = np.linspace(0, len(changes), threads + 1).astype(int)
        shares = map(slice, edges, edges[1:])
        return sum(_pool(os.getpid()).map(score_share, self._scratch, shares))

    def solve_each(
        self, closing: Ints, openings: Ints, generators: Ints, outputs: Complexes
    ) -> RadialStates:
        """The whole solution of each of some candidates that `score` found to be radial."""
        state = self.state
        current = state.current[state.feeding_arc] * (state.feeding_arc != NONE)[:, None]

        def per_row(values: np.ndarray) -> np.ndarray:
            return np.repeat(values[None], len(openings), axis=0)

        rows = Solutions(
            feeding_arc=per_row(state.feeding_arc),
            voltage=per_row(state.voltage),
            current=per_row(current),
            produced=per_row(self._produced_kva()),
        )
        rows.produced[:, generators] = outputs
        solve_rows(*self.workspace, self._batch(closing, openings, generators, outputs), rows)
        return RadialStates(self.grid, self.operation, *rows)

    @property
    def workspace(self) -> tuple[Model, State, Candidate, Feeder]:
        """The first arguments of a kernel that solves feeders next to the present state.

        A kernel that leaves the candidate changed must be followed by `reset`, not by `score`.
        """
        candidate, feeder, _ = self._scratch[0]
        return self._model, self.state, candidate, feeder

    def flow(self) -> Flow:
        """A snapshot of the present state."""
        return self._snapshot(radial=True)

    def _snapshot(self, radial: bool) -> Flow:
        state, links = self.state, self.grid.topology.link_count
        return Flow(
            grid=self.grid,
            operation=self.operation,
            closed=state.closed[:links].copy(),
            radial=radial,
            converged=not state.feeder_diverged.any(),
            live=state.live.copy(),
            voltage_pu=state.voltage.copy(),
            current_pu=state.current[: 2 * links].copy(),
            feeding_arc=state.feeding_arc.copy() if radial else np.full(len(state.live), NONE),
            produced_kva=self._produced_kva(),
        )

    def _produced_kva(self) -> Complexes:
        """A generator at a source is on no feeder, and gives its set point."""
        at_source = self.grid.topology.is_source[self.grid.generator_bus, None]
        return np.where(at_source, self.state.output, self.state.produced)

    def _batch(self, closing: Ints, openings: Ints, generators: Ints, outputs: Complexes) -> Batch:
        """The kernels would be compiled anew for arrays of another layout."""
        contiguous = np.ascontiguousarray
        units = self._units.take(generators, axis=0)
        return Batch(contiguous(closing), contiguous(openings), units, contiguous(outputs))

    def _totals(self, changes: Floats) -> tuple[Floats, Floats]:
        """The whole network's violation and loss, from the changes on the feeders touched."""
        violation = changes[:, VIOLATION_ADDED]
        if self.violation:
            elsewhere = self.violation - changes[:, VIOLATION_REMOVED]
            elsewhere[elsewhere < _ROUNDING * self.violation] = 0
            violation = violation + elsewhere
        return violation, self.loss_kw + changes[:, LOSS_ADDED]

    def _new_scratch(self) -> _Scratch:
        candidate = new_candidate(self.grid, self.grid.topology.link_count)
        return _Scratch(candidate, new_feeder(self.grid), new_feeder_cache(self._cache_slots))

    def _match_state(self, candidate: Candidate) -> None:
        candidate.closed[:], candidate.output[:] = self.state.closed, self.state.output


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One per process: a forked child inherits the pool but not its threads."""
    return ThreadPoolExecutor(thread_name_prefix=f"tieswitch-{process_id}")
