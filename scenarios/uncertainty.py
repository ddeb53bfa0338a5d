"""One switch state for all of a study's scenarios: stating that problem, and checking its plan."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..agents.team import Outcome
from ..network.conditions import PRICE, Conditions, Window
from ..network.errors import InputError, some_of
from ..powerflow.controls import settle
from ..powerflow.solve import undispatched
from ..search.limits import Violation
from ..search.problem import Plan, Problem
from ..search.workbench import NOTHING, Workbench
from .plan_result import PlanResult
from .planner import Planner
from .rationing import Search
from .study import Study

HOURS_PER_YEAR = 8760
MAX_SCENARIOS = 500


@dataclass(frozen=True, slots=True, kw_only=True)
class ScenarioResult(PlanResult):
    """The plan in one scenario, with that scenario's dispatch."""

    conditions: Conditions


def scenario_problem(study: Study) -> Problem:
    """Each scenario's taps and capacitors are held where they rest in the normal state."""
    problem, grid = study.problem, study.problem.grid
    scenarios = []
    for window in _scenarios(study):
        off = undispatched(grid, grid.operate(window.conditions))
        settled = settle(grid, window.conditions, grid.topology.normally_closed, off)
        scenarios.append(replace(window, conditions=settled))
    return Problem(grid, problem.limits, problem.objective, scenarios)


def _scenarios(study: Study) -> Sequence[Window]:
    assert study.settings.scenarios
    windows, count = study.windows, study.settings.scenarios.count
    if not windows:
        raise InputError(f"{study.name} has no profile to take scenarios from: give one")
    if min(count or len(windows), len(windows)) > MAX_SCENARIOS:
        raise InputError(
            f"{study.name} would have {count or len(windows):,} scenarios, and the most is "
            f"{MAX_SCENARIOS}: set a smaller scenarios.count, and k-means will find that many"
        )
    if count and count < len(windows):
        from .clustering import cluster

        windows = cluster(windows, count)
    unpriced = [window.label for window in windows if window.conditions.price < 0]
    if unpriced or not any(window.conditions.price for window in windows):
        where = f"is negative in {some_of(unpriced, 3)}" if unpriced else "is always 0"
        raise InputError(
            f"{study.name}: the price {where}, where there is no gain in cutting losses. "
            "Raise it, or leave the price column out"
        )
    return windows


class ScenarioPlanner(Planner):
    """Its own workbench holds one scenario at a time, for the full check."""

    def __init__(self, study: Study, joint: Workbench, search: Search) -> None:
        super().__init__(study, Workbench(study.problem), search)
        self._joint, self._search, self.plan = joint, search, joint.problem.start

    def plan_all(self) -> tuple[PlanResult, dict[str, Any]]:
        """The plan over all scenarios, and the figures that only scenarios have."""
        from ..search.looping.local import as_loop_bench

        joint, scenarios = as_loop_bench(self._joint), self._joint.problem.scenarios
        joint.enter(Conditions(), self.plan)
        start = joint.mark()
        outcome = self._search(0, Conditions(), start.plan)
        joint.enter(Conditions(), outcome.plan)
        if start.score.beats(joint.score):
            outcome = outcome._replace(plan=start.plan, findings=[])
        dispatches = outcome.plan.dispatch.reshape(len(scenarios), len(self.grid.dispatchable), 3)
        peak = int(np.argmax([part.score.loss_kw for part in joint.parts]))
        each, initially, normal = [], [], self.closed
        for index, dispatch in enumerate(dispatches):
            own = outcome._replace(plan=Plan(outcome.plan.open, dispatch))
            self.closed = normal
            each.append(self._check(index, scenarios[index], own, with_steps=index == peak))
            initially.append(self.problem.check(self.baseline.initial))
        self.plan = outcome.plan
        figures: dict[str, Any] = {
            f"{kind}yearly_cost": _yearly_cost(each, f"{kind}loss_kw")
            for kind in ("", "initial_", "dispatch_only_")
        }
        figures["initial_violations"] = tuple(_first_of_each(scenarios, initially))
        return _combined(scenarios, each, each[peak]), figures | {"scenarios": tuple(each)}

    def _check(
        self, index: int, scenario: Window, outcome: Outcome, with_steps: bool
    ) -> ScenarioResult:
        self.bench.enter(scenario.conditions, outcome.plan)
        self.baseline.positions = scenario.conditions.positions
        held = self._solve_in_full(self.bench.plan, scenario.conditions, NOTHING)
        self.closed = self.closed if with_steps else held.closed
        plan = self._describe(index, scenario, outcome, held, self._with_controls(held))
        figures = {field.name: getattr(plan, field.name) for field in fields(plan)}
        return ScenarioResult(**figures, conditions=scenario.conditions)


def _combined(
    scenarios: Sequence[Window], each: list[ScenarioResult], peak: PlanResult
) -> PlanResult:
    """Powers are means over time, and cost is weighted by price too. Voltages are the worst, and
    the steps are those of the `peak` scenario."""
    hours = [plan.hours for plan in each]
    spending = [plan.hours * plan.conditions.price for plan in each]
    means = "loss_kw", "initial_loss_kw", "dispatch_only_loss_kw", "curtailed_kw", "unserved_kw"
    extremes = {"min_voltage_pu": min, "max_voltage_pu": max, "max_unbalance_percent": max}
    converged = all(plan.converged for plan in each)
    violations = _first_of_each(scenarios, [plan.violations for plan in each])
    figures = {field.name: getattr(peak, field.name) for field in fields(PlanResult)}
    figures |= {name: _mean(each, name, hours) for name in means}
    for name, worst in extremes.items():
        figures[name] = worst(getattr(plan, name) for plan in each) if converged else None
    return replace(
        PlanResult(**figures),
        window=0,
        time="all scenarios",
        hours=sum(hours),
        generators=(),
        soft_open_points=(),
        cost_kw=_mean(each, "cost_kw", spending),
        converged=converged,
        feasible=not violations,
        violations=tuple(violations),
        positions={},
        with_controls=None,
    )


def _mean(each: list[ScenarioResult], figure: str, weights: list[float]) -> float | None:
    values = [getattr(plan, figure) for plan in each]
    return None if None in values else float(np.average(values, weights=weights))


def _yearly_cost(each: list[ScenarioResult], figure: str) -> float | None:
    spending = [plan.hours * plan.conditions.price for plan in each]
    if PRICE not in each[0].conditions.levels or (loss_kw := _mean(each, figure, spending)) is None:
        return None
    return HOURS_PER_YEAR * loss_kw * sum(spending) / sum(plan.hours for plan in each)


def _first_of_each(
    scenarios: Sequence[Window], found: Sequence[Sequence[Violation]]
) -> list[Violation]:
    """One violation for each broken limit, which says in which scenarios it is broken."""
    by_limit: dict[str, dict[str, Violation]] = {}
    for scenario, violations in zip(scenarios, found, strict=True):
        for violation in violations:
            by_limit.setdefault(violation.limit, {}).setdefault(scenario.label, violation)
    combined = []
    for cases in by_limit.values():
        label, first = next(iter(cases.items()))
        message = (
            f"in {label}, {first.message}; broken in {len(cases)} of {len(scenarios)} scenarios"
        )
        combined.append(replace(first, message=message))
    return combined
