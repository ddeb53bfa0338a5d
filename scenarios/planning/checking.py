"""The full check: a plan solved on the whole network, and written up as a result."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...agents.messages import Finding
from ...agents.team import Outcome
from ...network.conditions import Window
from ...powerflow.controls import settle
from ...powerflow.flow import Flow
from ...powerflow.grid import Operation
from ...powerflow.kernels.arrays import Complexes, Flags
from ...powerflow.solve import state_solver
from ...search.limits import Violation, count_loops
from ...search.protection_cost import protection_cost
from ...search.workbench import Workbench
from ..studies.study import Study
from ..switching.order import Sequencer
from .baseline import Unswitched
from .plan_result import ControlledState, PlanResult, SoftPointDispatch, UnitDispatch


class Solution(NamedTuple):
    output: Complexes
    """Every generator's set point."""
    held: Flow
    """With taps and capacitors held where the search had them."""
    controlled: Flow | None
    """Once they have answered the plan; None without controls, or if `held` did not converge."""


class Checker:
    """Of whichever plan the workbench is at."""

    def __init__(self, study: Study, bench: Workbench, check_all_steps: bool = False) -> None:
        self._study, self._bench, self._check_all_steps = study, bench, check_all_steps
        self._problem, self._grid = bench.problem, bench.problem.grid
        self._solve = state_solver(self._grid)
        self._sequencer = Sequencer(self._grid, self._problem.limits)

    def solve(self, operation: Operation, closed: Flags) -> Solution:
        output = self._problem.output(operation, self._bench.plan)
        held = self._solve(operation, closed, output)
        if not (self._grid.network.controls and held.converged):
            return Solution(output, held, None)
        conditions = settle(self._grid, operation.conditions, closed, output)
        return Solution(output, held, self._solve(self._grid.operate(conditions), closed, output))

    def describe(
        self,
        index: int,
        window: Window,
        outcome: Outcome,
        solution: Solution,
        unswitched: Unswitched,
        closed_before: Flags,
    ) -> PlanResult:
        topology, score = self._grid.topology, self._bench.score
        output, held, controlled = solution
        violations, loss_kw = self._violations(solution), held.loss_kw
        units, soft_points = self._dispatch()
        return PlanResult(
            window=index,
            time=window.label,
            hours=window.hours,
            open=topology.open_names(held.closed),
            steps=self._sequencer.steps(closed_before, held, output, self._check_all_steps),
            generators=units,
            soft_open_points=soft_points,
            loss_kw=loss_kw,
            initial_loss_kw=unswitched.initial.loss_kw,
            dispatch_only_loss_kw=unswitched.dispatch_only.loss_kw,
            cost_kw=None if loss_kw is None else loss_kw + score.cost_kw - score.loss_kw,
            curtailed_kw=sum((sum(unit.available_kw) - sum(unit.p_kw) for unit in units), 0.0),
            unserved_kw=held.unserved_kw,
            loops=0 if held.radial else count_loops(topology, held.closed),
            min_voltage_pu=held.min_voltage_pu,
            max_voltage_pu=held.max_voltage_pu,
            max_unbalance_percent=held.max_unbalance_percent,
            converged=held.converged,
            feasible=not violations,
            violations=violations,
            degraded=bool(outcome.failures),
            degraded_reasons=outcome.failures,
            saving_by_level_kw=_saving_by_level_kw(outcome.findings),
            rounds=outcome.rounds,
            positions=held.operation.conditions.positions,
            with_controls=controlled and _controlled_state(controlled),
            protection=protection_cost(self._bench),
            study=self._study,
        )

    def _violations(self, solution: Solution) -> tuple[Violation, ...]:
        violations = self._problem.check(solution.held)
        if solution.controlled:
            broken = {violation.limit for violation in violations}
            violations += [
                replace(violation, message=f"with controls active, {violation.message}")
                for violation in self._problem.check(solution.controlled)
                if violation.limit not in broken
            ]
        return tuple(violations)

    def _dispatch(self) -> tuple[tuple[UnitDispatch, ...], tuple[SoftPointDispatch, ...]]:
        """The generators, and the soft open points with their converters."""
        generators = [self._grid.network.generators[index] for index in self._grid.dispatchable]
        dispatch, available_kw = self._bench.plan.dispatch, self._bench.capability.max_p_kw
        legs = np.stack([dispatch.real, dispatch.imag, available_kw], axis=1).tolist()
        units = {
            unit.name: UnitDispatch(unit.name, unit.bus, unit.phases, *map(tuple, values))
            for unit, values in zip(generators, legs, strict=True)
        }
        soft_points = []
        for point in self._grid.soft_points:
            converters = tuple(units.pop(name) for name in point.converter_names)
            loss_kw = 0.0 - sum(sum(converter.p_kw) for converter in converters)  # never -0.0
            soft_points.append(
                SoftPointDispatch(point.name, str(point.branch), loss_kw, converters)
            )
        return tuple(units.values()), tuple(soft_points)


def _saving_by_level_kw(findings: Sequence[Finding]) -> dict[int, float]:
    by_level: dict[int, float] = defaultdict(float)
    for finding in findings:
        by_level[finding.level] += finding.saving_kw
    return dict(sorted(by_level.items()))


def _controlled_state(flow: Flow) -> ControlledState:
    positions = flow.operation.conditions.positions
    return ControlledState(flow.loss_kw, flow.min_voltage_pu, flow.max_voltage_pu, positions)
