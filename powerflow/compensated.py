"""A solved state with closed loops that scores nearby candidates, by loop compensation."""

import math

import numpy as np

from .allocation import new_candidate, new_state
from .flow import Flow
from .grid import Grid, Operation
from .kernels.arrays import (
    NONE,
    VIOLATION_ADDED,
    Bounds,
    Complexes,
    Flags,
    Floats,
    Ints,
    Model,
    Wiring,
)
from .loop_kernels.arrays import GroupScratch, Mesh
from .loop_kernels.batch import solve_batch
from .radial import NO_INDICES, RadialSolver
from .two_ports import with_least_resistance


class CompensatedSolver(RadialSolver):
    """As `RadialSolver`, for states with up to `most_loops` loops in any one group of feeders.

    A negative entry among the links to close or to open stands for none. A candidate that cuts a
    bus off, or has more loops than that, has infinite violation. `solve_each` and `workspace` are
    for radial states, and do not apply.
    """

    def __init__(self, grid: Grid, bounds: Bounds, most_loops: int) -> None:
        super().__init__(grid, bounds, threads=1)
        topology = grid.topology
        self._spare = topology.link_count
        self._wiring = with_spare_link(grid.wiring)
        self._heads = self._heads[~topology.is_source[topology.arc_to[self._heads]]]
        self._group = GroupScratch(
            candidate=new_candidate(grid, topology.link_count + 1),
            feeder=self._scratch[0].feeder,
            mesh=_new_mesh(grid, self._heads, most_loops),
        )

    def reset(self, operation: Operation, closed: Flags, output: Complexes) -> bool:
        """Solve a state afresh. False if it has too many loops."""
        self.operation, topology, spare = operation, self.grid.topology, self._spare
        bounds = _for_groups(self.bounds, topology.is_source)
        self._model = Model(self._wiring, self.grid.devices.legs, operation.loading, bounds)
        self.state = state = new_state(self.grid, operation, output, len(closed) + 1)
        state.closed[:spare] = closed
        self._match_state(self._group.candidate)
        # Every feeder is filed under the spare link for now, so that closing that touches them all.
        state.head[topology.arc_to[self._heads[closed[self._heads >> 1]]]] = 2 * spare
        self._store(np.array([spare]), NO_INDICES, NO_INDICES, output[:0])
        state.closed[spare] = self._group.candidate.closed[spare] = False
        return bool((state.head != 2 * spare).all())

    def move(self, closing: Ints, opening: Ints, generators: Ints, output: Complexes) -> None:
        if not self._store(closing[closing >= 0], opening[opening >= 0], generators, output):
            raise ValueError("moved to a state that cuts buses off")

    def _store(self, closing: Ints, opening: Ints, generators: Ints, output: Complexes) -> bool:
        """Move the state, and say whether it still supplies the same buses."""
        state, changes = self.state, np.empty((1, 3))
        batch = self._batch(closing, opening[None], generators, output[None])
        self.buses_solved += solve_batch(self._model, state, self._group, batch, changes, True)
        self.loss_kw = float(state.feeder_loss.sum())
        self.violation = float(state.feeder_violation.sum())
        return not math.isinf(changes.item(0, VIOLATION_ADDED))

    def score(
        self, closing: Ints, openings: Ints, generators: Ints, outputs: Complexes
    ) -> tuple[Floats, Floats]:
        changes = np.empty((len(openings), 3))
        openings = np.where(openings < 0, self._spare, openings)
        batch = self._batch(closing[closing >= 0], openings, generators, outputs)
        self.buses_solved += solve_batch(
            self._model, self.state, self._group, batch, changes, False
        )
        return self._totals(changes)

    def flow(self) -> Flow:
        state = self.state
        is_fed = (state.head[self.grid.topology.ends] != NONE).any(axis=1)
        links_in_use = np.count_nonzero(state.closed[: self._spare] & is_fed)
        return self._snapshot(bool(links_in_use == np.count_nonzero(state.feeding_arc != NONE)))


def with_spare_link(wiring: Wiring) -> Wiring:
    """Add a link that stands for none. It runs from a source to itself."""
    return wiring._replace(
        arc_to=_lengthened(wiring.arc_to, 2, wiring.is_source.argmax()),
        backwards=_lengthened(wiring.backwards, 2, False),
        impedance=_lengthened(with_least_resistance(wiring.impedance), 1, 0),
        two_port_row=_lengthened(wiring.two_port_row, 1, NONE),
        lossy=_lengthened(wiring.lossy, 1, False),
        general=True,  # so that one compilation serves every grid
    )


def _for_groups(bounds: Bounds, is_source: Flags) -> Bounds:
    """Sources stand in a group's tree, but no plan answers for their voltage."""
    return Bounds(
        min_voltage=np.where(is_source, 0, bounds.min_voltage),
        max_voltage=np.where(is_source, np.inf, bounds.max_voltage),
        max_unbalance=np.where(is_source, np.inf, bounds.max_unbalance),
        max_current=_lengthened(bounds.max_current, 2, np.inf),
    )


def _lengthened(values: np.ndarray, rows: int, fill: object) -> np.ndarray:
    return np.concatenate([values, np.full((rows, *values.shape[1:]), fill, values.dtype)])


def _new_mesh(grid: Grid, heads: Ints, loops: int) -> Mesh:
    buses, arcs = grid.topology.bus_count, len(grid.topology.arcs)
    unknowns = loops * (1 if grid.wiring.balanced else 3)
    return Mesh(
        all_heads=heads.astype(np.uint32),
        heads=np.zeros(len(heads), np.intp),
        claimed=np.zeros(arcs, bool),
        members=np.zeros(buses, np.intp),
        is_member=np.zeros(buses, bool),
        position=np.full(buses, NONE),
        postponed=np.zeros(arcs, np.intp),
        loops=np.zeros((loops, 4), np.intp),
        blocks=np.zeros((loops, 4, 3, 3), complex),
        carried=np.zeros(unknowns, complex),
        mismatch=np.zeros(unknowns, complex),
        matrix=np.zeros((unknowns, unknowns), complex),
        pivots=np.zeros(unknowns, np.intp),
        drawn=np.zeros((buses + 2, 3), complex),
    )
