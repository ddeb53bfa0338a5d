"""One load flow of a network, with no controls moved and no limits checked."""

from tieswitch.network.conditions import Conditions
from tieswitch.powerflow.grid import Grid
from tieswitch.powerflow.solve import solve_state, undispatched


def solve_flow(network, open=None, conditions=None):
    """Solve with these branches open, or the normal ones. Dispatchable units are off."""
    grid = Grid(network)
    operation = grid.operate(conditions or Conditions())
    closed = grid.topology.normally_closed if open is None else grid.topology.closed_links(open)
    return solve_state(grid, operation, closed, undispatched(grid, operation))
