"""The limits on which switches may be closed together, and the capacity of substations."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...network.errors import some_of
from ...powerflow.flow import Flow
from ...powerflow.grid import Grid
from ...powerflow.kernels.arrays import Flags, Floats, Ints
from .base import Limit, SwitchingLimit, Violation, worst_first


class ClosedTies(SwitchingLimit):
    """Kaneko et al. 2020, eq. 15: how many normally open switches may be closed."""

    def __init__(self, most: int) -> None:
        self.most = most

    def _closed(self, grid: Grid, closed: Flags) -> Ints:
        return np.flatnonzero(closed & ~grid.topology.normally_closed)

    def measure(self, grid: Grid, closed: Flags) -> float:
        return max(len(self._closed(grid, closed)) - self.most, 0)

    def in_passing(self) -> None:
        return None

    def violations(self, flow: Flow) -> list[Violation]:
        if len(ties := self._closed(flow.grid, flow.closed)) <= self.most:
            return []
        names = flow.grid.topology.branch_names(ties.tolist())
        message = f"{len(ties)} ties are closed, and at most {self.most} may be: {some_of(names)}"
        return [Violation("closed_ties", message, names, len(ties), self.most)]


class NeverTogether(SwitchingLimit):
    """Kaneko et al. 2020, eqs. 16 to 20: of each set of switches, at most one may be closed."""

    def __init__(self, sets: Sequence[Sequence[str]]) -> None:
        self.sets = sets

    def prepare(self, grid: Grid) -> None:
        self.links = [
            sorted(set(grid.topology.links_named(names, "loops.never_together").tolist()))
            for names in self.sets
        ]

    def _broken(self, grid: Grid, closed: Flags) -> list[list[int]]:
        self.bind(grid)
        together = ([link for link in links if closed[link]] for links in self.links)
        return [links for links in together if len(links) > 1]

    def measure(self, grid: Grid, closed: Flags) -> float:
        return sum(len(links) - 1 for links in self._broken(grid, closed))

    def violations(self, flow: Flow) -> list[Violation]:
        broken = map(flow.grid.topology.branch_names, self._broken(flow.grid, flow.closed))
        return [
            Violation("never_together", f"{' and '.join(names)} may not be closed together", names)
            for names in broken
        ]


class SourceCapacity(Limit):
    """Macedo et al. 2022, eq. 13: the apparent power of each source, in either direction."""

    needs_loop_search = True

    def __init__(self, max_kva: Mapping[str, float]) -> None:
        self.max_kva = dict(max_kva)

    def _supplied_kva(self, flow: Flow) -> Floats:
        """What leaves each bus by its branches, and what is used at the bus itself."""
        grid, topology, loads = flow.grid, flow.grid.topology, flow.operation.load_kva
        supplied = []
        for name in self.max_kva:
            bus = grid.network.bus_index[name]
            arcs = topology.arcs[topology.arc_start[bus] : topology.arc_start[bus + 1]]
            drawn = -flow.current_pu[arcs[grid.wiring.lossy[arcs >> 1]] ^ 1].sum(axis=0)
            own = loads[grid.devices.bus[: len(loads)] == bus].sum()
            own -= flow.produced_kva[grid.generator_bus == bus].sum()
            supplied.append(abs(flow.voltage_pu[bus] @ drawn.conj() + own))
        return np.array(supplied)

    def excess(self, flow: Flow) -> Floats:
        return self._supplied_kva(flow) / [*self.max_kva.values()] - 1

    def violations(self, flow: Flow) -> list[Violation]:
        excess, buses = self.excess(flow), [*self.max_kva]
        names = tuple(buses[row] for row in worst_first(excess))
        if not names:
            return []
        most = self.max_kva[names[0]]
        kva = most * (1 + float(excess.max()))
        message = f"the source at bus {names[0]} carries {kva:.0f} kVA, above its {most:g} kVA"
        return [Violation("source_capacity", message, names, kva, most, "kVA")]
