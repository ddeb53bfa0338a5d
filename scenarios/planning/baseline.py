"""What a plan is compared with: the network with its switches left as normal."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from ...network.conditions import Conditions
from ...powerflow.controls import settle
from ...powerflow.flow import Flow
from ...powerflow.grid import Operation
from ...powerflow.kernels.arrays import Complexes, Ints
from ...powerflow.solve import state_solver, undispatched
from ...search.detours import detour, in_service, without
from ...search.dispatch import optimise_dispatch
from ...search.problem import Problem
from ...search.workbench import Workbench, new_workbench


class Unswitched(NamedTuple):
    """One window with the switches as normal."""

    initial: Flow
    """With the dispatchable units off."""
    dispatch_only: Flow
    """With `dispatch`, the best for those switches."""
    dispatch: Complexes


class Baseline:
    """Its controls follow their own course through the day, as they would with no plan."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._solve = problem, state_solver(problem.grid)
        self.positions: dict[str, int] = {}

    @cached_property
    def _bench(self) -> Workbench:
        return new_workbench(self._problem)

    def solve(self, conditions: Conditions, operation: Operation, out: Ints) -> Unswitched:
        """`operation` is the same window's, whatever its taps; it is used again if it can be.

        The links that are `out` are out here too, each in exchange for one tie, so that an outage
        counts as neither saving nor loss.
        """
        problem, grid = self._problem, self._problem.grid
        start, closed = problem.start, grid.topology.normally_closed
        if len(out):
            start = detour(self._bench, operation.conditions, start, out).plan
            closed = without(problem.closed(start), out)
        off = undispatched(grid, operation)
        conditions = settle(grid, replace(conditions, positions=self.positions), closed, off)
        if conditions != operation.conditions:
            operation = grid.operate(conditions)
        initial = self._solve(operation, closed, off)
        if initial.converged:
            self.positions = conditions.positions
        if not len(grid.dispatchable):
            return Unswitched(initial, initial, start.dispatch)
        bench = self._bench
        bench.enter(*detour(bench, conditions, start, out))
        optimise_dispatch(bench, in_service(bench, bench.everything).units)
        dispatch_only = self._solve(operation, closed, problem.output(operation, bench.plan))
        return Unswitched(initial, dispatch_only, bench.plan.dispatch)
