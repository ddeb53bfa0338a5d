"""What a plan is compared with: the network with its switches left as normal."""

from dataclasses import replace
from functools import cached_property

from ..network.conditions import Conditions
from ..powerflow.controls import settle
from ..powerflow.flow import Flow
from ..powerflow.grid import Operation
from ..powerflow.kernels.arrays import Ints
from ..powerflow.solve import state_solver, undispatched
from ..search.detours import detour, in_service, without
from ..search.dispatch import optimise_dispatch
from ..search.problem import Problem
from ..search.workbench import Workbench


class Baseline:
    """Its controls follow their own course through the day, as they would with no plan."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._solve = problem, state_solver(problem.grid)
        self.positions: dict[str, int] = {}

    @cached_property
    def _bench(self) -> Workbench:
        return Workbench(self._problem)

    def solve(self, conditions: Conditions, operation: Operation, out: Ints) -> tuple[Flow, Flow]:
        """With the dispatchable units off, and with the best dispatch for the normal switches.

        `operation` is the same window's, whatever its taps. The links that are `out` are out here
        too, each in exchange for one tie, so that an outage counts as neither saving nor loss.
        """
        grid, closed = self._problem.grid, self._problem.grid.topology.normally_closed
        off, start = undispatched(grid, operation), self._problem.start
        if len(out):
            start = detour(self._bench, operation.conditions, start, out).plan
            closed = without(self._problem.closed(start), out)
        conditions = settle(grid, replace(conditions, positions=self.positions), closed, off)
        if conditions != operation.conditions:
            operation = grid.operate(conditions)
        self.initial = initial = self._solve(operation, closed, off)
        if initial.converged:
            self.positions = conditions.positions
        if not len(grid.dispatchable):
            return initial, initial
        bench, (conditions, start) = self._bench, detour(self._bench, conditions, start, out)
        bench.enter(conditions, start)
        optimise_dispatch(bench, in_service(bench, bench.everything).units)
        return initial, self._solve(operation, closed, self._problem.output(operation, bench.plan))
