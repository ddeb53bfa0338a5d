"""A solved radial state that scores nearby candidates, and moves to them, feeder by feeder."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from ..network.topology import ALL_PHASES
from .flow import Flow, RadialStates
from .grid import Grid, Operation
from .kernels.arrays import (
    NONE,
    ROTATION,
    Bounds,
    Candidate,
    Complexes,
    Feeder,
    Flags,
    Floats,
    Indices,
    Ints,
    State,
)
from .kernels.batch import Model, apply_change, score_batch, store_feeders
from .kernels.plain import RECORD
from .kernels.states import solve_rows

_WORTH_A_THREAD = 40_000  # balanced bus solutions: a few milliseconds
_REMEMBERED_FEEDERS = 1 << 14
_ROUNDING = 1e-13


class RadialSolver:
    """Holds one radial state. `generators` are indices into the network's.

    With `remember`, a feeder that was scored since the last `reset` is not solved again.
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
        self._heads = np.flatnonzero(topology.is_source[topology.arc_from]).astype(np.uint32)
        self._units = np.column_stack([np.arange(len(grid.generator_bus)), grid.generator_bus])
        self._memory = _REMEMBERED_FEEDERS * remember
        self._scratch = [new_scratch(grid, self._memory)]
        self._largest_feeder = 0

    def reset(self, operation: Operation, closed: Flags, output: Complexes) -> bool:
        """Solve a state afresh. False if it is not radial, which leaves the solver unusable."""
        self.operation = operation
        self._model = (self.grid.wiring, self.grid.devices.legs, operation.loading, self.bounds)
        self.state = new_state(self.grid, operation, closed, output)
        for _, feeder in self._scratch:
            feeder.known_keys[:] = 0
        candidate, _ = self._scratch[0]
        candidate.closed[:], candidate.output[:] = closed, output
        return self._store(self._heads)

    def move(self, closing: Ints, opening: Ints, generators: Ints, output: Complexes) -> None:
        """Adopt a candidate that `score` found to be radial."""
        state, (candidate, _) = self.state, self._scratch[0]
        units = self._units[generators]
        count = apply_change(self.grid.wiring, state, candidate, closing, opening, units, output)
        state.closed[closing], state.closed[opening] = True, False
        state.output[generators] = output
        state.current.reshape(-1, 6)[opening] = 0
        heads = candidate.heads[:count]
        supplied = state.feeder_size[heads].sum()
        if not self._store(heads) or state.feeder_size[heads].sum() != supplied:
            raise ValueError("moved to a state that is not radial")

    def _store(self, heads: Indices) -> bool:
        state = self.state
        radial = store_feeders(self._model, state, *self._scratch[0], heads)
        self.loss_kw = float(state.feeder_loss[self._heads].sum())
        self.violation = float(state.feeder_violation[self._heads].sum())
        self._largest_feeder = int(state.feeder_size[self._heads].max(initial=0))
        self.buses_solved += int(state.feeder_size[heads].sum())
        return radial

    def score(
        self, closing: Ints, openings: Ints, generators: Ints, outputs: Complexes
    ) -> tuple[Floats, Floats]:
        """The violation and the loss in kW of each candidate. Not radial is infinite violation.

        Candidate `row` closes `closing`, then opens `openings[row]`, and sets `generators` to
        `outputs[row]`.
        """
        changes = np.empty((len(openings), 3))
        units = self._units[generators]

        def score_share(thread: int, rows: slice) -> int:
            batch = closing, openings[rows], units, outputs[rows], changes[rows]
            return score_batch(self._model, self.state, *self._scratch[thread], *batch)

        threads = min(
            self.threads,
            len(openings),
            len(openings) * self._largest_feeder * self.bus_cost // _WORTH_A_THREAD,
        )
        if threads < 2:
            self.buses_solved += score_share(0, slice(None))
        else:
            self._prepare_threads(threads)
            edges = np.linspace(0, len(openings), threads + 1).astype(int)
            shares = map(slice, edges, edges[1:])
            self.buses_solved += sum(_pool(os.getpid()).map(score_share, range(threads), shares))
        if not self.violation:
            return changes[:, 2], self.loss_kw + changes[:, 0]
        elsewhere = self.violation - changes[:, 1]
        elsewhere[elsewhere < _ROUNDING * self.violation] = 0
        return elsewhere + changes[:, 2], self.loss_kw + changes[:, 0]

    def solve_each(
        self, closing: Ints, openings: Ints, generators: Ints, outputs: Complexes
    ) -> RadialStates:
        """The whole solution of each of some candidates that `score` found to be radial."""
        state = self.state
        current = state.current[state.feeding_arc] * (state.feeding_arc != NONE)[:, None]
        at_source = self.grid.topology.is_source[self.grid.generator_bus]

        def per_row(values: np.ndarray) -> np.ndarray:
            return np.repeat(values[None], len(openings), axis=0)

        produced = per_row(np.where(at_source[:, None], state.output, state.produced))
        produced[:, generators] = outputs
        rows = per_row(state.feeding_arc), per_row(state.voltage), per_row(current), produced
        batch = closing, openings, self._units[generators], outputs
        solve_rows(self._model, state, *self._scratch[0], *batch, rows)
        return RadialStates(self.grid, self.operation, *rows)

    @property
    def workspace(self) -> tuple[Model, State, Candidate, Feeder]:
        """The first arguments of a kernel that solves feeders next to the present state.

        A kernel that leaves the candidate changed must be followed by `reset`, not by `score`.
        """
        return self._model, self.state, *self._scratch[0]

    def _prepare_threads(self, threads: int) -> None:
        self._scratch += [
            new_scratch(self.grid, self._memory) for _ in range(len(self._scratch), threads)
        ]
        for candidate, _ in self._scratch[1:]:
            candidate.closed[:], candidate.output[:] = self.state.closed, self.state.output

    def flow(self) -> Flow:
        """A snapshot of the present state."""
        state = self.state
        fed_along = np.zeros(len(state.current), bool)
        fed_along[state.feeding_arc[state.feeding_arc != NONE]] = True
        at_source = self.grid.topology.is_source[self.grid.generator_bus, None]
        return Flow(
            grid=self.grid,
            operation=self.operation,
            closed=state.closed.copy(),
            radial=True,
            converged=not state.feeder_diverged[self._heads].any(),
            live=state.live.copy(),
            voltage_pu=state.voltage.copy(),
            current_pu=state.current.copy(),
            fed_along=fed_along,
            produced_kva=np.where(at_source, state.output, state.produced),
        )


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One per process: a forked child inherits the pool but not its threads."""
    return ThreadPoolExecutor(thread_name_prefix=f"tieswitch-{process_id}")


def new_state(grid: Grid, operation: Operation, closed: Flags, output: Complexes) -> State:
    buses, arcs = grid.topology.bus_count, len(grid.topology.arcs)
    return State(
        closed=closed.copy(),
        output=output.copy(),
        produced=np.zeros_like(output),
        voltage=np.outer(operation.loading.source_voltage, ROTATION),
        current=np.zeros((arcs, 3), complex),
        live=grid.topology.is_source * np.uint8(ALL_PHASES),
        feeding_arc=np.full(buses, NONE),
        head=np.full(buses, NONE),
        feeder_size=np.zeros(arcs, np.intp),
        feeder_loss=np.zeros(arcs),
        feeder_violation=np.zeros(arcs),
        feeder_diverged=np.zeros(arcs, bool),
    )


def new_scratch(grid: Grid, memory: int) -> tuple[Candidate, Feeder]:
    topology, legs = grid.topology, grid.devices.legs
    size, generators = topology.bus_count + 2, len(legs.held_pu)
    coupled_size = size if len(grid.links.two_ports) else 0
    holders = np.count_nonzero(legs.held_pu)
    candidate = Candidate(
        closed=np.zeros(topology.link_count, bool),
        output=np.zeros((generators, 3), complex),
        heads=np.zeros(len(topology.arcs), np.uint32),
        touched=np.zeros(len(topology.arcs), bool),
    )
    feeder = Feeder(
        bus=np.zeros(size, np.uint32),
        parent=np.zeros(size, np.uint32),
        arc=np.zeros(size, np.uint32),
        live=np.zeros(size, np.uint8),
        demand=np.zeros((size, 3), complex),
        voltage=np.zeros((size, 3), complex),
        current=np.zeros((size, 3), complex),
        lanes=np.zeros(size * RECORD),
        near_current=np.zeros((coupled_size, 3), complex),
        coupled=np.zeros(size, bool),
        reduced=np.zeros((coupled_size, 4, 3, 3), complex),
        shunt_below=np.zeros((coupled_size, 3, 3), complex),
        spare=np.zeros((3, 3, 3), complex),
        legs=np.zeros((len(legs.phase), 2), np.uint32),
        holders=np.zeros((holders, 2), np.uint32),
        sensitivity=np.zeros((holders, holders)),
        holding=np.zeros((holders, 2)),
        produced=np.zeros((generators, 3), complex),
        known_keys=np.zeros(memory, np.uint64),
        known_scores=np.zeros((memory, 2)),
    )
    return candidate, feeder
