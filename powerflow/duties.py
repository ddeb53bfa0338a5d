"""The fault currents that a switch state puts on its links, with the taps as normal."""

import numpy as np

from ..network.conditions import Conditions
from .compensated import with_spare_link
from .faults.model import FaultModel
from .faults.solver import Faults, FaultSolver
from .grid import Grid
from .kernels.arrays import Flags, Floats, Ints
from .loop_kernels.arrays import FaultPaths
from .loop_kernels.fault_currents import largest_currents


class Duties:
    """A link's duty is the greatest fault current that it has to carry."""

    def __init__(self, grid: Grid) -> None:
        topology, self.model = grid.topology, FaultModel(grid)
        self._solver, self._operation = FaultSolver(self.model), grid.operate(Conditions())
        self.is_compiled = (
            self.model.width == 1
            and not self.model.has_infeed.any()
            and all(source.is_stiff for source in grid.network.sources)
        )
        """Whether a quick kernel can stand in for the sparse solver in `largest_a`."""
        self._wiring, self._sources = with_spare_link(grid.wiring), np.array(topology.source_buses)
        self.source_pu = abs(self._operation.loading.source_voltage[self._sources[0]])
        self._amperes = self.source_pu / grid.phase_kv[topology.ends[:, 1]]
        self._paths = _new_paths(topology.bus_count, 0)

    def faults(self, closed: Flags) -> Faults:
        return self._solver.solve(self._operation, closed)

    def largest_a(self, closed: Flags) -> Floats:
        """[link]: the most that it carries for a bolted fault at any bus."""
        if not self.is_compiled:
            return self.faults(closed).largest_by_link_a()
        buses, largest = len(self._paths.parent), np.empty(len(closed) + 1)
        if not len(self._paths.loop_links):  # no state has more loops than the whole graph
            self._paths = _new_paths(buses, self._most_loops() + 1)
        source_z = self.model.source_z.ravel()
        largest_currents(self._wiring, self._sources, source_z, closed, self._paths, largest)
        return largest[:-1] * self._amperes

    def _most_loops(self) -> int:
        topology = self.model.grid.topology
        reached = np.count_nonzero(topology.live_nodes(np.ones(topology.link_count, bool)))
        return int(topology.link_count - reached) + len(self._sources)

    def weakest_a(self, faults: Faults, links: Ints, buses: Ints) -> Floats:
        """The least that each link carries for a line-to-line fault at any of these buses."""
        through = faults.through_a(links, buses, "line_to_line")
        return np.fmin.reduce(through, axis=(0, 1), initial=np.inf)


def _new_paths(buses: int, loops: int) -> FaultPaths:
    return FaultPaths(
        order=np.zeros(buses, np.intp),
        parent=np.zeros(buses, np.intp),
        link=np.zeros(buses, np.intp),
        series=np.zeros(buses, complex),
        to_source=np.zeros(buses, complex),
        loop_links=np.zeros(loops, np.intp),
        on_loop=np.zeros((loops, buses)),
        shared=np.zeros((loops, buses), complex),
        looped=np.zeros(buses, np.intp),
        share=np.zeros(buses, complex),
        circulating=np.zeros(loops, complex),
        matrix=np.zeros((loops, loops), complex),
        pivots=np.zeros(loops, np.intp),
    )
