"""The limits on a plan's shape: every load supplied, and no more loops than are allowed."""

import numpy as np

from ...network.elements import phase_letters
from ...network.errors import some_of
from ...network.spanning import make_radial
from ...network.topology import Topology
from ...powerflow.flow import Flow
from ...powerflow.grid import Grid
from ...powerflow.kernels.arrays import Flags
from .base import SwitchingLimit, Violation, bus_names, how_many


class Loops(SwitchingLimit):
    """At most so many closed loops, in place of radiality (Macedo et al. 2022, eq. 17).

    `ties_only` is its Case I. That narrows a search's choice, and is no limit: an outage or a
    restoration may still open a sectionaliser.
    """

    def __init__(self, most: int, ties_only: bool = False) -> None:
        self.most, self.ties_only = most, ties_only

    def prepare(self, grid: Grid) -> None:
        radial, _ = make_radial(grid.topology, grid.topology.normally_closed)
        self._most_closed = np.count_nonzero(radial) + self.most

    def measure(self, grid: Grid, closed: Flags) -> float:
        return float(max(np.count_nonzero(closed) - self._most_closed, 0))

    def in_passing(self) -> None:
        return None

    def violations(self, flow: Flow) -> list[Violation]:
        if (loops := count_loops(flow.grid.topology, flow.closed)) <= self.most:
            return []
        message = f"the closed branches form {loops} loop(s), and {self.most} are allowed"
        return [Violation("loops", message, (), loops, self.most)]


def count_loops(topology: Topology, closed: Flags) -> int:
    """The closed loops among live buses. A path from one source to another is a loop too."""
    is_live = topology.live_nodes(closed) > 0
    links = np.count_nonzero(closed & is_live[topology.ends].all(axis=1))
    return int(links - np.count_nonzero(is_live & ~topology.is_source))


def structural_violations(flow: Flow) -> list[Violation]:
    """What holds for every plan: supplied, fed the right way round, and solvable."""
    topology, found = flow.grid.topology, []
    dead = topology.required & ~flow.live
    if rows := np.flatnonzero(dead).tolist():
        names = bus_names(flow, rows)
        message = (
            f"{flow.unserved_kw:.1f} kW is not supplied: bus {names[0]} is dead on phase "
            f"{phase_letters(int(dead[rows[0]]))}{how_many(names, 'buses')}"
        )
        found.append(Violation("supply", message, names, flow.unserved_kw, 0.0, "kW"))
    if (reversed_arcs := np.flatnonzero(flow.fed_along & topology.backwards)).size:
        names = topology.branch_names((reversed_arcs // 2).tolist())
        message = f"{some_of(names)} would be fed backwards and is not reversible"
        found.append(Violation("reverse_feed", message, names))
    if not flow.converged:
        message = "the load flow did not converge: the load is probably past voltage collapse"
        found.append(Violation("convergence", message))
    return found
