"""The sparse equations of a faulted network, laid out once for every switch state.

The unknowns come in blocks of one model width: each bus's voltage, the current that each link
delivers to its second end, and each source's current. Ideal switches thus need no admittance.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ...network.errors import InputError
from ..kernels.arrays import GAIN, IMPEDANCE, SHUNT, TRANSFER, Complexes, Flags, Floats, Ints
from ..two_ports import link_blocks
from .model import FaultModel


class _Part(NamedTuple):
    """Blocks of the matrix. A block is left out while its gate is shut."""

    rows: Ints
    columns: Ints
    blocks: Complexes | Floats
    gate: Ints | int
    """A link, open or closed; after the links come a gate that never shuts, and the machines'."""


class Equations:
    """For one setting of the taps, which `two_ports` holds."""

    def __init__(self, model: FaultModel, two_ports: Complexes) -> None:
        topology, width = model.grid.topology, model.width
        self.model, self.two_ports = model, two_ports
        self.blocks = blocks = link_blocks(model.grid.wiring, two_ports)[:, :, :width, :width]
        near, far = topology.ends.T
        buses, fed = np.arange(topology.bus_count), np.array(topology.source_buses)
        links = len(buses) + np.arange(topology.link_count)
        self.sources = sources = len(buses) + len(links) + np.arange(len(fed))
        self.size = width * (len(buses) + len(links) + len(sources))
        one = np.eye(width)
        always, machines = len(links), len(links) + 1
        self._lay_out(
            _Part(near, near, blocks[:, SHUNT], np.arange(len(links))),
            _Part(near, links, blocks[:, TRANSFER], always),
            _Part(far, links, -one, always),
            _Part(fed, sources, -one, always),
            _Part(buses, buses, model.machines, machines),
            _Part(links, far, one, always),
            _Part(links, near, -blocks[:, GAIN], always),
            _Part(links, links, blocks[:, IMPEDANCE], always),
            _Part(sources, fed, one, always),
            _Part(sources, sources, model.source_z, always),
        )

    def _lay_out(self, *parts: _Part) -> None:
        """Sort every term by its place in the matrix, column by column."""
        width, diagonal = self.model.width, np.arange(self.size)
        within = np.arange(width)
        # The whole diagonal gets a place, so that any unknown can be set to 0.
        terms = [
            (diagonal * (self.size + 1), np.zeros(self.size, complex), np.zeros_like(diagonal))
        ]
        for rows, columns, blocks, gate in parts:
            row = width * rows[:, None, None] + within[:, None]
            places = (width * columns[:, None, None] + within) * self.size + row
            _, values, gates = np.broadcast_arrays(places, blocks, np.reshape(gate, (-1, 1, 1)))
            terms.append((places[values != 0], values[values != 0], gates[values != 0]))
        places, values, gates = map(np.concatenate, zip(*terms, strict=True))
        order = np.argsort(places)
        self._terms, self._gates = values[order], gates[order]
        places, self._first_terms = np.unique(places[order], return_index=True)
        self._columns, self._rows = np.divmod(places, self.size)

    def factorise(self, closed: Flags, in_use: Flags, with_machines: bool) -> SuperLU:
        """Dead nodes and idle conductors, those not `in_use`, are simply set to 0."""
        rows, columns = self._rows, self._columns
        is_present = np.append(closed, [True, with_machines])[self._gates]
        values = np.add.reduceat(self._terms * is_present, self._first_terms)
        values = np.where(in_use[rows] & in_use[columns], values, rows == columns)
        kept = np.flatnonzero(values)
        starts = np.searchsorted(columns[kept], np.arange(self.size + 1)).astype(np.int32)
        parts = values[kept], rows[kept].astype(np.int32), starts
        matrix = sparse.csc_array(parts, shape=(self.size, self.size))
        try:
            return splu(matrix, relax=1, panel_size=1)
        except RuntimeError as error:
            raise InputError(
                f"{self.model.grid.network.name}: its fault currents have no solution. "
                "Look for a loop whose impedances add up to zero."
            ) from error
