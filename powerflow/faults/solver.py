"""Bolted faults on any switch state: radial or meshed, balanced or not."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import SuperLU

from ..flow import phase_flags
from ..grid import Operation
from ..kernels.arrays import ROTATION, SHUNT, TRANSFER, Complexes, Flags, Floats, Ints
from .equations import Equations
from .kernels.substitution import substitute
from .kernels.superposing import raise_to_largest
from .model import KIND_OF_SHAPE, LINE_TO_LINE_SHARE, SHAPES, FaultKind, FaultModel

_MOST_AT_ONCE = 100_000  # complex numbers in one batch of solutions: they should fit the cache
_LEAST_BUSES = 8  # in one batch, however large the network


class FaultCurrents(NamedTuple):
    """Per-unit phasors; nan for a fault that its bus cannot have."""

    into_fault: Complexes
    """[faulted bus, shape, phase]."""
    delivered: Complexes
    """[faulted bus, shape, arc, phase], to the bus that the arc points to."""


class FaultSolver:
    """Make one per grid, and ask it about any number of switch states."""

    def __init__(self, model: FaultModel) -> None:
        self.model = model
        self._equations: Equations | None = None

    def solve(self, operation: Operation, closed: Flags) -> "Faults":
        """`operation` gives the taps and the sources' voltages."""
        two_ports = operation.loading.two_ports
        if self._equations is None or self._equations.two_ports is not two_ports:
            self._equations = Equations(self.model, two_ports)
        return Faults(self._equations, operation.loading.source_voltage, closed)


class Faults:
    """The faults of one switch state. Buses, links and arcs are those of the topology."""

    def __init__(self, equations: Equations, source_voltage: Complexes, closed: Flags) -> None:
        self._equations, self.model = equations, equations.model
        self._grid, width = self.model.grid, self.model.width
        topology = self._grid.topology
        self.closed, self.live = closed, topology.live_nodes(closed)
        carried = topology.feeds[2 * np.arange(len(closed)), self.live[topology.ends[:, 0]]]
        masks = np.concatenate([self.live, carried * closed, self.live[topology.source_buses]])
        self._in_use = phase_flags(masks)[:, :width]
        self._factors, self._before = self._solve_unfaulted(source_voltage)
        factors = self._factors
        self._lower, self._upper = [
            (half.indptr, half.indices, half.data) for half in (factors.L, factors.U)
        ]
        self._rows = factors.perm_c.astype(np.intp).reshape(-1, width)
        """[block, phase]: where each unknown is among the rows that `substitute` gives."""
        self._far_kv = self._grid.phase_kv[topology.ends[:, 1]]

    def _solve_unfaulted(self, source_voltage: Complexes) -> tuple[SuperLU, Complexes]:
        """The factors, and every unknown [block, phase] with generators' infeed but no fault."""
        equations, topology, in_use = self._equations, self._grid.topology, self._in_use
        phases = ROTATION[: self.model.width]
        known = np.zeros(in_use.shape, complex)
        known[equations.sources] = np.outer(source_voltage[topology.source_buses], phases)
        factors = equations.factorise(self.closed, in_use.ravel(), with_machines=False)
        solved = factors.solve(known.ravel()).reshape(in_use.shape)
        if self.model.has_infeed.any():
            buses = slice(topology.bus_count)
            known[buses] = np.einsum("bij,bj->bi", self.model.drive, solved[buses])
            factors = equations.factorise(self.closed, in_use.ravel(), with_machines=True)
            solved = factors.solve((known * in_use).ravel()).reshape(in_use.shape)
        return factors, solved

    def at_buses_a(self, kind: FaultKind) -> Floats:
        """[bus]: the largest phase current into a fault of this kind; nan if it can have none."""
        buses = np.arange(len(self._grid.network.buses))
        batches = self._batches(buses, self.model.shapes(kind))
        largest = [np.fmax.reduce(np.abs(drawn), axis=(0, 2)) for drawn, _ in batches]
        return np.concatenate(largest) / self._grid.phase_kv[buses]

    def through_a(self, links: Ints, buses: Ints, kind: FaultKind) -> Floats:
        """[faulted bus, choice of phases, link]: the largest phase current at the second end."""
        delivered = self.currents(buses, self.model.shapes(kind), 2 * links).delivered
        return np.abs(delivered).max(axis=-1) / self._far_kv[links]

    def largest_by_link_a(self, *kinds: FaultKind) -> Floats:
        """[link]: the most at its second end, for a fault at any bus; by default of any kind."""
        if not kinds:
            kinds = ("three_phase",) if self.model.width == 1 else tuple(SHAPES)
        first = self._grid.topology.bus_count
        links = slice(first, first + len(self.closed))
        rows, before = self._rows[links].ravel(), self._before[links].ravel()
        squared, buses = np.zeros(len(rows)), np.arange(len(self._grid.network.buses))
        for drawn, change in self._batches(buses, self.model.shapes(*kinds)):
            raise_to_largest(before, change, rows, drawn, squared)
        return np.sqrt(squared.reshape(len(self.closed), -1).max(axis=1)) / self._far_kv

    def currents(self, buses: Ints, shapes: Sequence[int], arcs: Ints) -> FaultCurrents:
        """In a model one phase wide, the one phasor is that of a faulted phase."""
        width = self.model.width
        before = self._along(arcs, lambda blocks: self._before[blocks, :, None])
        into_fault, delivered = [], []
        for drawn, change in self._batches(buses, shapes):
            along = self._along(arcs, lambda blocks, change=change: change[self._rows[blocks]])
            along = along.reshape(len(arcs), width, drawn.shape[1], width)
            into_fault.append(drawn.swapaxes(0, 1))
            delivered.append(before[:, :, 0] + np.einsum("apbq,sbq->bsap", along, drawn))
        return FaultCurrents(np.concatenate(into_fault), np.concatenate(delivered))

    def _batches(self, buses: Ints, shapes: Sequence[int]) -> Iterator[tuple[Complexes, Complexes]]:
        """For a few buses at a time: their faults' currents [shape, bus, phase], and the change."""
        width = self.model.width
        step = _MOST_AT_ONCE // (self._equations.size * width) + _LEAST_BUSES
        for start in range(0, max(len(buses), 1), step):
            batch = buses[start : start + step]
            change = self._per_unit_drawn(batch)
            sides = np.arange(width * len(batch)).reshape(-1, 1, width)
            thevenin = -change[self._rows[batch, :, None], sides]
            yield np.stack([self._drawn(batch, thevenin, shape) for shape in shapes]), change

    def _per_unit_drawn(self, buses: Ints) -> Complexes:
        """The change in every unknown: [its row in `_rows`, (bus, phase drawn from)]."""
        width, size = self.model.width, self._equations.size
        nodes = (width * buses[:, None] + np.arange(width)).ravel()
        values, filled = np.zeros((size, len(nodes)), complex), np.zeros(size, bool)
        rows = self._factors.perm_r[nodes]
        values[rows, np.arange(len(nodes))] = -1.0 * self._in_use.ravel()[nodes]
        filled[rows] = True
        substitute(self._lower, self._upper, filled, values)
        return values

    def _along(self, arcs: Ints, unknowns: Callable[[Ints], Complexes]) -> Complexes:
        """What arcs deliver [arc, phase, side], from the `unknowns` [block, phase, side]."""
        topology = self._grid.topology
        delivered = unknowns(topology.bus_count + (arcs >> 1))
        back = np.flatnonzero(arcs & 1)
        links = arcs[back] >> 1
        blocks, near = self._equations.blocks[links], topology.ends[links, 0]
        drawn = blocks[:, SHUNT] @ unknowns(near) + blocks[:, TRANSFER] @ delivered[back]
        delivered[back] = -drawn * (self.closed[links, None] & self._in_use[near])[:, :, None]
        return delivered

    def _drawn(self, buses: Ints, thevenin: Complexes, shape: int) -> Complexes:
        """[bus, phase]: the current into a fault of this shape."""
        kind = KIND_OF_SHAPE[shape]
        possible = self.live[buses] & shape == shape
        if kind == "line_to_ground":
            possible &= self._grid.wiring.grounded[buses]
        voltage, thevenin = self._before[buses[possible]], thevenin[possible]
        drawn = np.full((len(buses), self.model.width), np.nan, complex)
        if self.model.width == 1:
            share = LINE_TO_LINE_SHARE if kind == "line_to_line" else 1.0
            drawn[possible] = share * voltage / thevenin[:, 0]
            return drawn
        paths = np.eye(3)[[phase for phase in range(3) if shape >> phase & 1]]
        if kind == "line_to_line":
            paths = paths[:1] - paths[1:]
        in_paths = np.linalg.solve(paths @ thevenin @ paths.T, (voltage @ paths.T)[:, :, None])
        drawn[possible] = in_paths[:, :, 0] @ paths
        return drawn
