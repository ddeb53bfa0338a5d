"""Bounds that hold in the AC flow of every plan that keeps the limits and beats a given loss.

Powers come as arrays [bus, (P, Q)]. Each bound is argued where it is made, since a wrong one
would turn into a false proof.
"""

import networkx as nx
import numpy as np

from ...powerflow.kernels.arrays import Floats
from .blocks import Block
from .circuit import CURRENT_ROOM, Circuit

# A bound that the true flow all but touches lets rounding cut that flow off, so each has room.
_VOLTAGE_ROOM = 1e-4
_POWER_ROOM = 1e-5  # of the block's load


def p_and_q(values: np.ndarray) -> Floats:
    return np.stack([np.real(values), np.imag(values)], axis=-1)


class Ranges:
    def __init__(self, circuit: Circuit, block: Block, max_loss_kw: float) -> None:
        self._circuit, self._block = circuit, block
        buses, links = block.buses, block.links
        self.least_draw, self.most_draw = self._draws()
        self.total_kva = float(np.hypot(*self._largest_draw()[buses].T).sum())
        room = _POWER_ROOM * self.total_kva
        self.max_l = self._squared_currents(max_loss_kw / 3)
        """The most squared current in each link."""

        # What the links themselves take or, as series capacitors, give.
        impedance = p_and_q(circuit.impedance[links])
        most_taken = np.maximum(impedance, 0).T @ self.max_l[links]
        most_given = np.maximum(-impedance, 0).T @ self.max_l[links]
        if impedance[:, 0].all() and circuit.lossy[links].all():
            ratio = np.maximum((impedance / impedance[:, :1]).max(axis=0), 1e-9)
            most_taken = np.minimum(most_taken, ratio * max_loss_kw / 3)

        # A bus takes in its own draw and its dependants', and at the extreme all else of one sign.
        self.least_need = block.with_dependants(self.least_draw) - most_given - room
        """Of a bus, its dependants, and the links among them."""
        surplus, burden = np.minimum(self.least_draw, 0), np.maximum(self.most_draw, 0)
        self.least_intake = self.least_need + self._elsewhere(surplus)
        self.most_intake = block.with_dependants(self.most_draw) + self._elsewhere(burden)
        self.most_intake += most_taken + room
        self.max_v = self._highest_voltages()

    def _draws(self) -> tuple[Floats, Floats]:
        circuit, buses = self._circuit, self._block.buses
        least, most = p_and_q(circuit.demand), p_and_q(circuit.demand)
        band = np.array([circuit.min_v[buses], circuit.max_v[buses]])
        shunt = p_and_q(circuit.shunt[buses] * band)
        least[buses] += shunt.min(axis=0)
        most[buses] += shunt.max(axis=0)
        np.subtract.at(least, circuit.unit_bus, p_and_q(circuit.most_output))
        np.subtract.at(most, circuit.unit_bus, p_and_q(circuit.least_output))
        return least, most

    def _largest_draw(self) -> Floats:
        return np.maximum(-self.least_draw, self.most_draw)

    def _elsewhere(self, values: Floats) -> Floats:
        return values[self._block.buses].sum(axis=0) - self._block.with_dependants(values)

    def _squared_currents(self, max_loss: float) -> Floats:
        """No link carries more than its rating, all buses' currents, or what takes all the loss."""
        circuit = self._circuit
        all_buses = self.total_kva**2 / circuit.min_v[self._block.buses].min()
        most = np.minimum(circuit.affordable_l(max_loss), all_buses)
        return np.minimum(circuit.rated_l, CURRENT_ROOM * most)

    def _highest_voltages(self) -> Floats:
        """Along an arc v falls by at least 2 (r P + x Q) of what arrives (eq. 23).

        If no such fall can be negative, the path of least fall bounds each bus. Otherwise any
        path gains at most the rises, each counted once, and the rest is as before.
        """
        circuit, block, topology = self._circuit, self._block, self._circuit.topology
        near, far = topology.arc_from[block.arcs], topology.arc_to[block.arcs]
        impedance = p_and_q(circuit.impedance[np.array(block.arcs) // 2])
        extremes = impedance * np.array([self.least_intake[far], self.most_intake[far]])
        falls = 2 * extremes.min(axis=0).sum(axis=1)
        rise_into = np.zeros(topology.bus_count)
        np.maximum.at(rise_into, far, -falls)
        graph = nx.MultiDiGraph()
        graph.add_weighted_edges_from(zip(near, far, np.maximum(falls, 0), strict=True))
        sources = set(near[topology.is_source[near]])
        least_fall = nx.multi_source_dijkstra_path_length(graph, sources)
        top = max(circuit.max_v[source] for source in sources) + rise_into.sum() + _VOLTAGE_ROOM
        max_v = circuit.max_v.copy()
        for bus in block.buses:
            max_v[bus] = np.clip(top - least_fall[bus], circuit.min_v[bus], max_v[bus])
        return max_v
