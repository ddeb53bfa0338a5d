"""Bolted faults on any switch state: radial or meshed, balanced or not."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..flow import phase_flags
from ..grid import Operation
from ..kernels.arrays import ROTATION, SHUNT, TRANSFER, Complexes, Flags, Floats, Ints
from .equations import Equations
from .model import KIND_OF_SHAPE, LINE_TO_LINE_SHARE, SHAPES, FaultKind, FaultModel

_MOST_AT_ONCE = 1_000_000  # complex numbers in one batch of solutions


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
        self._factors = equations.factorise(closed, self._in_use.ravel(), with_machines=False)
        known = np.zeros(self._in_use.shape, complex)
        known[equations.sources] = np.outer(source_voltage[topology.source_buses], ROTATION[:width])
        self._before = self._factors.solve(known.ravel()).reshape(-1, width)
        if self.model.has_infeed.any():
            self._factors = equations.factorise(closed, self._in_use.ravel(), with_machines=True)
            buses = slice(topology.bus_count)
            known[buses] = np.einsum("bij,bj->bi", self.model.drive, self._before[buses])
            self._before = self._factors.solve((known * self._in_use).ravel()).reshape(-1, width)

    def at_buses_a(self, kind: FaultKind) -> Floats:
        """[bus]: the largest phase current into a fault of this kind; nan if it can have none."""
        buses = np.arange(len(self._grid.network.buses))
        batches = self._batches(buses, self.model.shapes(kind), buses[:0])
        largest = [np.fmax.reduce(np.abs(batch.into_fault), axis=(1, 2)) for batch in batches]
        return np.concatenate(largest) / self._grid.phase_kv[buses]

    def through_a(self, links: Ints, buses: Ints, kind: FaultKind) -> Floats:
        """[faulted bus, choice of phases, link]: the largest phase current at the second end."""
        currents = self.currents(buses, self.model.shapes(kind), 2 * links)
        return self._amperes(currents.delivered, links)

    def largest_by_link_a(self, *kinds: FaultKind) -> Floats:
        """[link]: the most at its second end, for a fault at any bus; by default of any kind."""
        if not kinds:
            kinds = ("three_phase",) if self.model.width == 1 else tuple(SHAPES)
        links, largest = np.flatnonzero(self.closed), np.zeros(len(self.closed))
        buses = np.arange(len(self._grid.network.buses))
        for batch in self._batches(buses, self.model.shapes(*kinds), 2 * links):
            most = np.fmax.reduce(self._amperes(batch.delivered, links), axis=(0, 1))
            largest[links] = np.fmax(largest[links], most)
        return largest

    def _amperes(self, delivered: Complexes, links: Ints) -> Floats:
        magnitudes = np.moveaxis(np.abs(delivered), -1, 0)
        largest = np.maximum.reduce(list(magnitudes))
        return largest / self._grid.phase_kv[self._grid.topology.ends[links, 1]]

    def currents(self, buses: Ints, shapes: Sequence[int], arcs: Ints) -> FaultCurrents:
        """In a model one phase wide, the one phasor is that of a faulted phase."""
        parts = zip(*self._batches(buses, shapes, arcs), strict=True)
        return FaultCurrents(*map(np.concatenate, parts))

    def _batches(self, buses: Ints, shapes: Sequence[int], arcs: Ints) -> Iterator[FaultCurrents]:
        step = _MOST_AT_ONCE // (self._equations.size * self.model.width) + 1
        before = self._along(arcs, self._before[None])[0]
        for start in range(0, max(len(buses), 1), step):
            batch = buses[start : start + step]
            change = self._per_unit_drawn(batch)
            thevenin = -change[np.arange(len(batch)), :, batch].swapaxes(1, 2)
            drawn = np.stack([self._drawn(batch, thevenin, shape) for shape in shapes], axis=1)
            along = self._along(arcs, change).reshape(*change.shape[:2], before.size)
            added = drawn * along if self.model.width == 1 else drawn @ along
            yield FaultCurrents(drawn, before + added.reshape(*drawn.shape[:2], *before.shape))

    def _per_unit_drawn(self, buses: Ints) -> Complexes:
        """[bus, phase drawn from, block, phase]: the change in every unknown."""
        width = self.model.width
        nodes = (width * buses[:, None] + np.arange(width)).ravel()
        known = np.zeros((len(nodes), self._equations.size), complex)
        known[np.arange(len(nodes)), nodes] = -1.0 * self._in_use.ravel()[nodes]
        return self._factors.solve(known.T).T.reshape(len(buses), width, *self._in_use.shape)

    def _along(self, arcs: Ints, unknowns: Complexes) -> Complexes:
        """[..., arc, phase]: the currents that arcs deliver, from [..., block, phase]."""
        topology = self._grid.topology
        delivered = unknowns[..., topology.bus_count + (arcs >> 1), :]
        if len(back := np.flatnonzero(arcs & 1)):
            links = arcs[back] >> 1
            blocks, near = self._equations.blocks[links], topology.ends[links, 0]
            drawn = np.einsum("lij,...lj->...li", blocks[:, SHUNT], unknowns[..., near, :])
            drawn += np.einsum("lij,...lj->...li", blocks[:, TRANSFER], delivered[..., back, :])
            delivered[..., back, :] = -drawn * (self.closed[links, None] & self._in_use[near])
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
