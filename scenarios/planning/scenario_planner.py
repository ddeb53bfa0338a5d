"""One switch state for many scenarios: checked in each of them, and summed up over all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...agents.team import Outcome
from ...network.conditions import PRICE, Conditions
from ...search.candidates import NOTHING
from ...search.limits import Violation
from ...search.problem import Plan
from ...search.workbench import Workbench, new_workbench
from ..results import fields_of
from ..studies.study import Study
from .baseline import Baseline, Unswitched
from .checking import Checker
from .plan_result import PlanResult
from .planner import leave_idle_parts_dead, or_dispatch_alone, warn_of_start
from .switching_budget import Search

HOURS_PER_YEAR = 8760
_MEANS = "loss_kw", "initial_loss_kw", "dispatch_only_loss_kw", "curtailed_kw", "unserved_kw"
_WORST = {"min_voltage_pu": min, "max_voltage_pu": max, "max_unbalance_percent": max}


@dataclass(frozen=True, slots=True, kw_only=True)
class ScenarioResult(PlanResult):
    """The plan in one scenario, with that scenario's dispatch."""

    conditions: Conditions


class ScenarioPlanner:
    """The `joint` workbench holds all the scenarios, for the search; its own one at a time."""

    def __init__(
        self, study: Study, joint: Workbench, search: Search, check_all_steps: bool = False
    ) -> None:
        from ...search.looping.bench import as_loop_bench  # plain studies never load it

        self._joint, self._search = as_loop_bench(joint), search
        self._scenarios = joint.problem.scenarios
        self._bench = new_workbench(study.problem)
        self._baseline = Baseline(study.problem)
        self._checker = Checker(study, self._bench, check_all_steps)
        self.notes = warn_of_start(study.problem)
        self.plan: Plan = joint.problem.start
        """Where the search starts, and then where it ended."""
        self.results: list[ScenarioResult] = []
        self.initial_violations: tuple[Violation, ...] = ()

    def plan_all(self) -> PlanResult:
        """The plan summed up over all scenarios. `results` then has it in each."""
        outcome, unswitched = self._decide()
        problem, self.plan = self._bench.problem, outcome.plan
        normal = problem.grid.topology.normally_closed
        closed = leave_idle_parts_dead(problem.grid, normal, problem.closed(self.plan))
        peak = int(np.argmax([part.score.loss_kw for part in self._joint.parts]))
        dispatches = np.split(self.plan.dispatch, len(self._scenarios))
        for index, scenario in enumerate(self._scenarios):
            self._bench.enter(scenario.conditions, Plan(self.plan.open, dispatches[index]))
            solution = self._checker.solve(self._bench.operation, closed)
            before = normal if index == peak else closed  # the steps are checked at the peak alone
            result = self._checker.describe(
                index, scenario, outcome, solution, unswitched[index], before
            )
            self.results.append(ScenarioResult(**fields_of(result), conditions=scenario.conditions))
        initially = [problem.check(each.initial) for each in unswitched]
        self.initial_violations = _one_for_each_limit(self.results, initially)
        return _summed_up(self.results, self.results[peak])

    def _decide(self) -> tuple[Outcome, list[Unswitched]]:
        """Leaves the joint workbench at the outcome's plan, which is no worse than the start."""
        joint, no_change = self._joint, Conditions()
        joint.enter(no_change, self.plan)
        start = joint.mark()
        outcome = self._search(0, no_change, start.plan)
        unswitched = [self._unswitched(scenario.conditions) for scenario in self._scenarios]
        joint.enter(no_change, outcome.plan)
        if joint.budget.spent:
            dispatch = np.concatenate([each.dispatch for each in unswitched])
            outcome = or_dispatch_alone(joint, no_change, outcome, start.plan, dispatch)
        if start.score.beats(joint.score):
            outcome = outcome._replace(plan=start.plan, findings=[])
            joint.visit(start.plan)
        return outcome, unswitched

    def _unswitched(self, conditions: Conditions) -> Unswitched:
        self._baseline.positions = conditions.positions
        operation = self._bench.problem.grid.operate(conditions)
        return self._baseline.solve(conditions, operation, NOTHING)


def yearly_cost(results: Sequence[ScenarioResult], figure: str) -> float | None:
    """What a figure in kW would cost over a year of these scenarios; None without prices."""
    if not results or PRICE not in results[0].conditions.levels:
        return None
    priced_hours = _priced_hours(results)
    if (mean_kw := _mean(results, figure, priced_hours)) is None:
        return None
    return HOURS_PER_YEAR * mean_kw * sum(priced_hours) / sum(plan.hours for plan in results)


def _summed_up(results: Sequence[ScenarioResult], peak: ScenarioResult) -> PlanResult:
    """Powers are means over time, and cost is weighted by price too. Voltages are the worst, and
    the steps are those of the `peak` scenario."""
    hours = [plan.hours for plan in results]
    converged = all(plan.converged for plan in results)
    violations = _one_for_each_limit(results, [plan.violations for plan in results])
    figures = fields_of(peak)
    del figures["conditions"]
    figures |= {name: _mean(results, name, hours) for name in _MEANS}
    for name, worst in _WORST.items():
        figures[name] = worst(getattr(plan, name) for plan in results) if converged else None
    return replace(
        PlanResult(**figures),
        window=0,
        time="all scenarios",
        hours=sum(hours),
        generators=(),
        soft_open_points=(),
        cost_kw=_mean(results, "cost_kw", _priced_hours(results)),
        converged=converged,
        feasible=not violations,
        violations=violations,
        positions={},
        with_controls=None,
    )


def _priced_hours(results: Sequence[ScenarioResult]) -> list[float]:
    return [plan.hours * plan.conditions.price for plan in results]


def _mean(results: Sequence[ScenarioResult], figure: str, weights: list[float]) -> float | None:
    values = [getattr(plan, figure) for plan in results]
    return None if None in values else float(np.average(values, weights=weights))


def _one_for_each_limit(
    results: Sequence[ScenarioResult], found: Sequence[Sequence[Violation]]
) -> tuple[Violation, ...]:
    """Each broken limit's first violation, which says in how many scenarios it is broken."""
    by_limit: dict[str, dict[str, Violation]] = {}
    for result, violations in zip(results, found, strict=True):
        for violation in violations:
            by_limit.setdefault(violation.limit, {}).setdefault(result.time, violation)
    combined = []
    for by_scenario in by_limit.values():
        label, first = next(iter(by_scenario.items()))
        how_often = f"broken in {len(by_scenario)} of {len(results)} scenarios"
        combined.append(replace(first, message=f"in {label}, {first.message}; {how_often}"))
    return tuple(combined)
