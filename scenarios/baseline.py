"""What a plan is compared with: the network with its switches left as normal."""

from dataclasses import replace

from ..network.conditions import Conditions
from ..powerflow.controls import settle
from ..powerflow.flow import Flow
from ..powerflow.grid import Operation
from ..powerflow.solve import state_solver, undispatched
from ..search.dispatch import optimise_dispatch
from ..search.problem import Problem
from ..search.workbench import Workbench


class Baseline:
    """Its controls follow their own course through the day, as they would with no plan."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._solve = problem, state_solver(problem.grid)
        self._bench = Workbench(problem) if len(problem.grid.dispatchable) else None
        self.positions: dict[str, int] = {}

    def solve(self, conditions: Conditions, operation: Operation) -> tuple[Flow, Flow]:
        """With the dispatchable units off, and with the best dispatch for the normal switches.

        `operation` is the same window's, whatever its taps.
        """
        grid, closed = self._problem.grid, self._problem.grid.topology.normally_closed
        off = undispatched(grid, operation)
        conditions = settle(grid, replace(conditions, positions=self.positions), closed, off)
        if conditions != operation.conditions:
            operation = grid.operate(conditions)
        self.initial = initial = self._solve(operation, closed, off)
        if initial.converged:
            self.positions = conditions.positions
        if (bench := self._bench) is None:
            return initial, initial
        bench.enter(conditions, self._problem.start)
        optimise_dispatch(bench, bench.everything.units)
        return initial, self._solve(operation, closed, self._problem.output(operation, bench.plan))
