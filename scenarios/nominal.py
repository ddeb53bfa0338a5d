"""A network left to itself: dispatchable generators off, and taps and capacitors at rest."""

from collections.abc import Collection

from ..network.conditions import Conditions
from ..network.topology import Topology
from ..powerflow.controls import settle
from ..powerflow.flow import Flow
from ..powerflow.grid import Grid
from ..powerflow.kernels.arrays import Flags
from ..powerflow.solve import solve_state, undispatched


def as_names(given: Collection[str]) -> list[str]:
    """Callers pass one name without a list, and numbers in place of their digits."""
    return [given] if isinstance(given, str) else [str(name) for name in given]


def closed_links(topology: Topology, open: Collection[str] | None) -> Flags:
    """The switch state with just these branches open, or else the normal one."""
    return topology.normally_closed if open is None else topology.closed_links(as_names(open))


def at_rest(grid: Grid, conditions: Conditions, closed: Flags) -> Conditions:
    """The conditions, with the positions at which the controls rest in this switch state."""
    if not grid.network.controls:
        return conditions
    return settle(grid, conditions, closed, undispatched(grid, grid.operate(conditions)))


def solve_nominal(
    grid: Grid, open: Collection[str] | None = None, hold_controls: bool = False
) -> Flow:
    """At nominal load. The controls rest in the normal state, and then, unless held, in this."""
    closed = closed_links(grid.topology, open)
    conditions = at_rest(grid, Conditions(), grid.topology.normally_closed)
    if open is not None and not hold_controls:
        conditions = at_rest(grid, conditions, closed)
    operation = grid.operate(conditions)
    return solve_state(grid, operation, closed, undispatched(grid, operation))
