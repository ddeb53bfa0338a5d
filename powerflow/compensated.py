"""A solved state with closed loops that scores nearby candidates, by loop compensation."""

import numpy as np

from .flow import Flow
from .grid import Grid, Operation
from .kernels.arrays import NONE, Bounds, Complexes, Flags, Floats, Ints, Wiring
from .loop_kernels.arrays import Mesh
from .loop_kernels.batch import solve_batch
from .radial import RadialSolver, new_scratch, new_state

_LEAST_RESISTANCE_PU = 1e-14  # shares the current round a loop of ideal switches
_ROUNDING = 1e-13
_NO_LINKS = np.zeros(0, np.intp)


class CompensatedSolver(RadialSolver):
    """As `RadialSolver`, for states with up to `most_loops` loops in any one group of feeders.

    A negative entry among the links to close or to open stands for none. A candidate that cuts a
    bus off, or has more loops than that, has infinite violation.
    """

    def __init__(self, grid: Grid, bounds: Bounds, most_loops: int) -> None:
        super().__init__(grid, bounds, threads=1)
        topology = grid.topology
        self._spare = topology.link_count
        self._wiring = with_spare_link(grid.wiring)
        self._heads = self._heads[~topology.is_source[topology.arc_to[self._heads]]]
        candidate, feeder = new_scratch(grid, 0)
        candidate = candidate._replace(
            closed=np.append(candidate.closed, False),
            heads=np.append(candidate.heads, np.zeros(2, np.uint32)),
            touched=np.append(candidate.touched, [False, False]),
        )
        self._space = candidate, feeder, _new_mesh(grid, self._heads, most_loops)

    def reset(self, operation: Operation, closed: Flags, output: Complexes) -> bool:
        self.operation, topology = operation, self.grid.topology
        bounds = _for_groups(self.bounds, topology.is_source)
        self._model = (self._wiring, self.grid.devices.legs, operation.loading, bounds)
        state = new_state(self.grid, operation, np.append(closed, False), output)
        by_arc = "current", "feeder_size", "feeder_loss", "feeder_violation", "feeder_diverged"
        self.state = state = state._replace(
            **{name: _lengthened(getattr(state, name), 2, 0) for name in by_arc}
        )
        candidate = self._space[0]
        candidate.closed[:], candidate.output[:] = state.closed, output
        # Every feeder is filed under the spare link for now, so that closing that touches them all.
        state.head[topology.arc_to[self._heads[closed[self._heads >> 1]]]] = 2 * self._spare
        self._adopt(np.array([self._spare]), _NO_LINKS, _NO_LINKS, output[:0])
        return bool((state.head != 2 * self._spare).all())

    def move(self, closing: Ints, opening: Ints, generators: Ints, output: Complexes) -> None:
        if np.isinf(self._adopt(closing[closing >= 0], opening[opening >= 0], generators, output)):
            raise ValueError("moved to a state that cuts buses off")

    def _adopt(self, closing: Ints, opening: Ints, generators: Ints, output: Complexes) -> float:
        state, candidate, changes = self.state, self._space[0], np.empty((1, 3))
        batch = closing, opening[None], self._units[generators], output[None], changes
        self.buses_solved += solve_batch(self._model, state, self._space, *batch, True)
        for held in (state, candidate):
            held.closed[closing], held.closed[opening], held.closed[self._spare] = (
                True,
                False,
                False,
            )
            held.output[generators] = output
        state.current.reshape(-1, 6)[opening] = 0
        self.loss_kw = float(state.feeder_loss.sum())
        self.violation = float(state.feeder_violation.sum())
        return changes.item(0, 2)

    def score(
        self, closing: Ints, openings: Ints, generators: Ints, outputs: Complexes
    ) -> tuple[Floats, Floats]:
        changes, units = np.empty((len(openings), 3)), self._units[generators]
        openings = np.ascontiguousarray(np.where(openings < 0, self._spare, openings))
        batch = closing[closing >= 0], openings, units, np.ascontiguousarray(outputs), changes
        self.buses_solved += solve_batch(self._model, self.state, self._space, *batch, False)
        elsewhere = self.violation - changes[:, 1]
        elsewhere[elsewhere < _ROUNDING * self.violation] = 0
        return elsewhere + changes[:, 2], self.loss_kw + changes[:, 0]

    def flow(self) -> Flow:
        state, topology = self.state, self.grid.topology
        closed, feeding = state.closed[:-1].copy(), state.feeding_arc[state.feeding_arc != NONE]
        is_fed = (state.head[topology.ends] != NONE).any(axis=1)
        radial = bool(np.count_nonzero(closed & is_fed) == len(feeding))
        fed_along = np.zeros(len(topology.arcs), bool)
        fed_along[feeding] = radial
        at_source = topology.is_source[self.grid.generator_bus, None]
        return Flow(
            grid=self.grid,
            operation=self.operation,
            closed=closed,
            radial=radial,
            converged=not state.feeder_diverged.any(),
            live=state.live.copy(),
            voltage_pu=state.voltage.copy(),
            current_pu=state.current[:-2].copy(),
            fed_along=fed_along,
            produced_kva=np.where(at_source, state.output, state.produced),
        )


def with_spare_link(wiring: Wiring) -> Wiring:
    """The spare link runs from a source to itself. Ideal switches get a trace of resistance."""
    impedance = wiring.impedance.copy()
    impedance[~impedance.any(axis=(1, 2))] = _LEAST_RESISTANCE_PU * np.eye(3)
    return wiring._replace(
        arc_to=_lengthened(wiring.arc_to, 2, wiring.is_source.argmax()),
        backwards=_lengthened(wiring.backwards, 2, False),
        impedance=_lengthened(impedance, 1, 0),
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


def _new_mesh(grid: Grid, heads: np.ndarray, loops: int) -> Mesh:
    buses, arcs = grid.topology.bus_count, len(grid.topology.arcs)
    unknowns = loops * (1 if grid.wiring.balanced else 3)
    return Mesh(
        all_heads=heads,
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
