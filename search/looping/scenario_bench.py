"""One switch state for many scenarios, each with a dispatch of its own (Macedo et al. 2022)."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...network.conditions import Conditions
from ...powerflow.kernels.arrays import DIVERGED, Complexes, Ints, State
from ...powerflow.radial import RadialSolver
from ..candidates import Candidates, Scope
from ..problem import Plan, Score
from .bench import LoopBench


class ScenarioBench(LoopBench):
    """Cost is weighted by duration and price, and loss by duration. Every violation counts in full.

    The scenarios bring their own conditions. `solver` is that of the one that weighs most.
    """

    def _new_solver(self, threads: int | None) -> RadialSolver:
        problem = self.problem
        single = problem.in_one_scenario()
        self._parts = [LoopBench(single, self.budget) for _ in problem.scenarios]
        hours = np.array([scenario.hours for scenario in problem.scenarios])
        spending = hours * [scenario.conditions.price for scenario in problem.scenarios]
        self._time_shares, self._weights = hours / hours.sum(), spending / spending.sum()
        self._settled: set[tuple[int, bytes, bytes, bytes]] = set()
        """The scenario, units, switches and dispatch of each redispatch that changed nothing."""
        return self.parts[int(self._weights.argmax())].solver

    @property
    def parts(self) -> list[LoopBench]:
        return self._parts

    @cached_property
    def _unit_count(self) -> int:
        return len(self.problem.grid.dispatchable)

    def _plans(self, plan: Plan) -> list[Plan]:
        """The plan as each scenario sees it."""
        shape = len(self.parts), self._unit_count, 3
        return [Plan(plan.open, dispatch) for dispatch in plan.dispatch.reshape(shape)]

    def enter(self, conditions: Conditions, plan: Plan) -> None:
        for part, scenario, own in zip(
            self.parts, self.problem.scenarios, self._plans(plan), strict=True
        ):
            part.enter(scenario.conditions, own)
        self.operation = self.solver.operation
        self._gather()

    def visit(self, plan: Plan) -> None:
        if plan is not self.plan:
            for part, own in zip(self.parts, self._plans(plan), strict=True):
                part.visit(own)
            self._make_current(plan)

    def _gather(self) -> None:
        """Make one plan again of the scenarios' own."""
        dispatch = np.concatenate([part.plan.dispatch for part in self.parts])
        self._make_current(Plan(self.parts[0].plan.open, dispatch))

    def _make_current(self, plan: Plan) -> None:
        self.plan = plan
        violations, costs_kw, losses_kw = np.array([part.score for part in self.parts]).T
        violation = float(violations.sum())
        if violation < DIVERGED:
            violation += self.problem.switching_violation(self.problem.closed(plan))
        cost_kw, loss_kw = self._weights @ costs_kw, self._time_shares @ losses_kw
        self.score = Score(violation, float(cost_kw), float(loss_kw))

    def _shares(self, units: Ints) -> Iterator[tuple[LoopBench, Ints, Ints]]:
        """Each scenario's workbench, the places in `units` that are its own, and their units."""
        scenario, own = np.divmod(units, max(self._unit_count, 1))
        for index, part in enumerate(self.parts):
            places = np.flatnonzero(scenario == index)
            yield part, places, own[places]

    def _solve(self, scope: Scope, openings: Ints, outputs: Complexes) -> Candidates:
        each = [
            part.rate_by_kernels(Scope(scope.ties, units), openings, outputs[:, places])
            for part, places, units in self._shares(scope.units)
        ]
        violation = np.sum([rated.violation for rated in each], axis=0)
        cost_kw = self._weights @ np.array([rated.cost_kw for rated in each])
        loss_kw = self._time_shares @ np.array([rated.loss_kw for rated in each])
        return Candidates(scope, openings, outputs, violation, cost_kw, loss_kw)

    def breaks_limits_in(self, scope: Scope) -> bool:
        return bool(self.score.violation)

    def clip(self, output: Complexes, units: Ints) -> Complexes:
        output = output.copy()
        for part, places, own in self._shares(units):
            output[places] = part.clip(output[places], own)
        return output

    def redispatch(self, units: Ints, rival: Score | None = None) -> bool:
        """The rival is of no use here: no one scenario settles the comparison."""
        if not len(units):
            return False
        changed = False
        for index, (part, _, own) in enumerate(self._shares(units)):
            task = index, own.tobytes(), part.plan.open.tobytes(), part.plan.dispatch.tobytes()
            if task not in self._settled:
                if part.redispatch(own):
                    changed = True
                elif not self.budget.spent:
                    self._settled.add(task)
        if changed:
            self._gather()
        return changed

    def weighted_states(self) -> list[tuple[float, State]]:
        return [(w, part.solver.state) for w, part in zip(self._weights, self.parts, strict=True)]
