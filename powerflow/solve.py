"""One load flow of any switch state."""

from collections.abc import Callable

from .flow import Flow
from .grid import Grid, Operation
from .kernels.arrays import Complexes, Flags
from .radial import RadialSolver


def undispatched(grid: Grid, operation: Operation) -> Complexes:
    """Every generator's set point [generator, leg], with the dispatchable ones off."""
    output = operation.generation_kva.copy()
    output[grid.dispatchable] = 0
    return output


def solve_state(grid: Grid, operation: Operation, closed: Flags, output: Complexes) -> Flow:
    return state_solver(grid)(operation, closed, output)


def state_solver(grid: Grid) -> Callable[[Operation, Flags, Complexes], Flow]:
    """`solve_state` for many states of one grid, which share their scratch space."""
    solver = RadialSolver(grid, grid.no_bounds())

    def solve(operation: Operation, closed: Flags, output: Complexes) -> Flow:
        if solver.reset(operation, closed, output):
            return solver.flow()
        from .meshed import solve_meshed  # scipy.sparse is slow to import, and rarely needed

        return solve_meshed(grid, operation, closed, output)

    return solve
