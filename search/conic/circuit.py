"""One phase of a balanced problem, as the arrays that a conic model reads."""

import numpy as np

from ...network.elements import Line
from ...powerflow.grid import Grid
from ...powerflow.kernels.arrays import NONE, Complexes, Floats
from ...powerflow.solve import undispatched
from ...powerflow.two_ports import embed
from ..enumeration.switch_graph import SwitchGraph
from ..workbench import Workbench
from .obstacles import require_supported

NEGLIGIBLE_KW = 1e-6
CURRENT_ROOM = 1.05  # above a bound on a squared current, so that rounding cuts off no true flow


class Circuit:
    """Per unit on 1 kVA, by the topology's buses, links and arcs.

    `v` is a squared voltage, and `l` a squared current.
    """

    def __init__(self, bench: Workbench) -> None:
        problem, grid, bounds = bench.problem, bench.problem.grid, bench.solver.bounds
        require_supported(problem, bench.operation)
        self.topology = topology = grid.topology
        self.objective, self.capability = problem.objective, bench.capability
        self.links = SwitchGraph(problem).usable_links
        self.impedance = _positive_sequence(grid)
        self.lossy = grid.wiring.lossy
        self.resistance = self.impedance.real * self.lossy
        self.max_current = bounds.max_current[:, 0]
        self.rated_l = self.max_current.reshape(-1, 2).max(axis=1) ** 2
        self.unit_bus = grid.generator_bus[grid.dispatchable]

        loading, legs = bench.operation.loading, grid.devices.legs
        source_v = np.abs(loading.source_voltage) ** 2
        self.source, self.source_angle = topology.source_buses[0], np.angle(loading.source_voltage)
        self.min_v = np.where(topology.is_source, source_v, bounds.min_voltage**2)
        self.max_v = np.where(topology.is_source, source_v, bounds.max_voltage**2)

        self.demand = loading.demand[:, 0].copy()
        """Constant power, less fixed generation."""
        self.shunt = np.zeros_like(self.demand)
        """The power that constant impedances take at 1 pu."""
        leg_bus = np.repeat(np.arange(topology.bus_count), np.diff(legs.start))
        passive = (legs.phase == 0) & (legs.generator == NONE)
        constant, shunt = passive & (legs.response == NONE), passive & (legs.response != NONE)
        np.add.at(self.demand, leg_bus[constant], loading.leg_power[constant])
        np.add.at(self.shunt, leg_bus[shunt], (loading.leg_power / legs.rated_pu**2)[shunt])
        np.subtract.at(self.demand, grid.generator_bus, undispatched(grid, bench.operation)[:, 0])

        offer = self.capability
        self.least_output = offer.min_p_kw[:, 0] + 1j * offer.min_q_kvar[:, 0]
        self.most_output = offer.max_p_kw[:, 0] + 1j * offer.max_q_kvar[:, 0]

    def affordable_l(self, loss_kw: float) -> Floats:
        """For each link, that at which one phase of it alone would lose so much."""
        unbounded = np.full(len(self.resistance), np.inf)
        return np.divide(loss_kw, self.resistance, out=unbounded, where=self.resistance > 0)


def _positive_sequence(grid: Grid) -> Complexes:
    topology = grid.topology
    impedance = grid.links.impedance[:, 0, 0] - grid.links.impedance[:, 0, 1]
    for link in np.flatnonzero([len(members) > 1 for members in topology.members]).tolist():
        lines = [line for line, _ in topology.oriented(link) if isinstance(line, Line)]
        ohms = [z[0, 0] - z[0, 1] for z in (embed(line.z_ohm, line.phases) for line in lines)]
        in_parallel = 1 / sum(1 / z for z in ohms) if all(ohms) else 0
        impedance[link] = in_parallel / (1000 * grid.phase_kv[topology.ends[link, 0]] ** 2)
    return impedance
