"""The sparse equations of a faulted network, laid out once for every switch state.

The unknowns come in blocks of one model width: each bus's voltage, the current that each link
delivers to its second end, and each source's current. Ideal switches thus need no admittance.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ..kernels.arrays import GAIN, IMPEDANCE, NONE, SHUNT, TRANSFER, Complexes, Flags, Ints
from .model import FaultModel

_LEAST_RESISTANCE_PU = 1e-14  # shares the current round a loop of ideal switches


class Equations:
    """For one setting of the taps, which `two_ports` holds."""

    def __init__(self, model: FaultModel, two_ports: Complexes) -> None:
        topology, width = model.grid.topology, model.width
        self.model, self.two_ports = model, two_ports
        self.blocks = blocks = _link_blocks(model, two_ports)
        near, far = topology.ends.T
        buses, fed = np.arange(topology.bus_count), np.array(topology.source_buses)
        links = len(buses) + np.arange(topology.link_count)
        self.sources = sources = len(buses) + len(links) + np.arange(len(fed))
        self.size = width * (len(buses) + len(links) + len(sources))
        one = np.eye(width)
        always, machines = len(links), len(links) + 1
        self._lay_out(
            (near, near, blocks[:, SHUNT], np.arange(len(links))),
            (near, links, blocks[:, TRANSFER], always),
            (far, links, -one, always),
            (fed, sources, -one, always),
            (buses, buses, model.machines, machines),
            (links, far, one, always),
            (links, near, -blocks[:, GAIN], always),
            (links, links, blocks[:, IMPEDANCE], always),
            (sources, fed, one, always),
            (sources, sources, model.source_z, always),
        )

    def _lay_out(self, *parts: tuple[Ints, Ints, np.ndarray, Ints | int]) -> None:
        """A part is block rows, block columns, blocks, and the gate that each block depends on."""
        width, diagonal = self.model.width, np.arange(self.size)
        within = np.arange(width)
        terms = [(diagonal * (self.size + 1), np.zeros(self.size, complex), 0 * diagonal)]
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
        return splu(sparse.csc_array(parts, shape=(self.size, self.size)), relax=1, panel_size=1)


def _link_blocks(model: FaultModel, two_ports: Complexes) -> Complexes:
    wiring, width = model.grid.wiring, model.width
    blocks = np.zeros((len(wiring.impedance), 4, 3, 3), complex)
    blocks[:, GAIN] = blocks[:, TRANSFER] = np.eye(3)
    blocks[:, IMPEDANCE] = wiring.impedance
    rows = wiring.two_port_row
    blocks[rows != NONE] = two_ports[rows[rows != NONE], 0]
    blocks[~blocks[:, IMPEDANCE].any(axis=(1, 2)), IMPEDANCE] = _LEAST_RESISTANCE_PU * np.eye(3)
    return blocks[:, :, :width, :width]
