"""Planning window after window, each from the state that the last one left."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...agents.team import Outcome
from ...network.conditions import Conditions, Window
from ...network.errors import warn
from ...powerflow.controls import settle
from ...powerflow.flow import Flow
from ...powerflow.grid import Grid
from ...powerflow.kernels.arrays import Complexes, Flags, Ints
from ...search.detours import Detour, detour, without
from ...search.problem import Plan, Problem
from ...search.scheduling.rules import Rules
from ...search.workbench import Workbench
from ..studies.study import Study
from .baseline import Baseline, Unswitched
from .checking import Checker, Solution
from .outages import Outages
from .plan_result import PlanResult
from .switching_budget import DayAheadBudget, Search, SwitchingBudget

NOMINAL = Window("nominal", 1.0, Conditions())


class Planner:
    """Whatever the search returns, it passes the full check here before it becomes a result."""

    def __init__(
        self,
        study: Study,
        bench: Workbench,
        search: Search,
        rules: Rules | None = None,
        windows: Sequence[Window] = (),
        check_all_steps: bool = False,
    ) -> None:
        """With no `rules`, switching is free. Outages and planning ahead need the `windows`."""
        self.bench, self._problem, self._grid = bench, bench.problem, bench.problem.grid
        self._baseline = Baseline(self._problem)
        self._checker = Checker(study, bench, check_all_steps)
        outages = study.settings.outages if windows else ()
        self._outages = Outages(outages, self._grid.topology, windows)
        rules = rules or Rules()
        self.switching_budget = (
            DayAheadBudget(bench, search, rules, windows, self._outages, self._foresee)
            if windows and study.plans_ahead
            else SwitchingBudget(bench, search, rules)
        )
        self.notes = warn_of_start(self._problem)
        self.plan: Plan = self._problem.start
        """Where the next window starts."""
        self.unswitched: Unswitched | None = None
        """What the latest window was compared with."""
        self._closed = self._grid.topology.normally_closed
        self._positions: dict[str, int] = {}

    def plan_window(self, index: int, window: Window) -> PlanResult:
        bench, out = self.bench, self._outages.at(index)
        actual, (searched, plan) = self._prepare(window, out)
        bench.enter(searched, plan)
        start = bench.mark()
        forced = self._switch_state(start.plan, out) != self._closed
        outcome = self.switching_budget.decide(index, window, searched, start.plan, forced)
        bench.enter(searched, outcome.plan)
        operation = self._grid.operate(actual) if len(out) else bench.operation
        self.unswitched = self._baseline.solve(window.conditions, operation, out)
        if bench.budget.spent:
            outcome = or_dispatch_alone(
                bench, searched, outcome, start.plan, self.unswitched.dispatch
            )
        is_worse = start.score.beats(bench.score)
        solution = self._checker.solve(operation, self._switch_state(bench.plan, out))
        if (
            is_worse
            or not solution.held.converged
            or self._spoilt_by_controls(solution, start.plan)
        ):
            outcome = outcome._replace(plan=start.plan, findings=[])
            bench.visit(start.plan)
            solution = self._checker.solve(operation, self._switch_state(start.plan, out))
        result = self._checker.describe(
            index, window, outcome, solution, self.unswitched, self._closed
        )
        self._move_on(solution)
        return result

    def _move_on(self, solution: Solution) -> None:
        held = solution.held
        self.switching_budget.count(self._closed != held.closed)
        self._closed = held.closed
        if held.converged:  # or else the next window starts as this one did
            self.plan = self.bench.plan
            self._positions = _positions(solution.controlled or held)

    def _prepare(self, window: Window, out: Ints) -> tuple[Conditions, Detour]:
        """The window's conditions with the controls at rest, and where the search is to start."""
        actual = self._settle(replace(window.conditions, positions=self._positions))
        return actual, detour(self.bench, actual, self.plan, out)

    def _foresee(self, index: int, window: Window) -> Conditions:
        return self._prepare(window, self._outages.at(index))[1].conditions

    def _settle(self, conditions: Conditions) -> Conditions:
        if not self._grid.network.controls:
            return conditions
        self.bench.enter(conditions, self.plan)
        output = self._problem.output(self.bench.operation, self.bench.plan)
        return settle(self._grid, conditions, self._closed, output)

    def _switch_state(self, plan: Plan, out: Ints) -> Flags:
        closed = without(self._problem.closed(plan), out)
        return leave_idle_parts_dead(self._grid, self._closed, closed)

    def _spoilt_by_controls(self, solution: Solution, start: Plan) -> bool:
        """Whether the plan is worse than the start once taps and capacitors have moved."""
        if solution.controlled is None:
            return False
        bench, plan, held = self.bench, self.bench.plan, self.bench.operation.conditions
        bench.visit(start)
        start_score = bench.score
        bench.enter(replace(held, positions=_positions(solution.controlled)), plan)
        is_spoilt = start_score.beats(bench.score)
        bench.enter(held, plan)
        return is_spoilt


def warn_of_start(problem: Problem) -> tuple[str, ...]:
    """Warn of whatever is unusual about the normal state, and return those notes."""
    name, topology, notes = problem.grid.network.name, problem.grid.topology, []
    if loops := int((topology.normally_closed & ~problem.closed(problem.start)).sum()):
        plans = f"have at most {problem.max_loops}" if problem.max_loops else "are radial"
        notes.append(f"{name} starts meshed, with {loops} closed loop(s); plans {plans}")
    if not len(problem.ties):
        notes.append(f"{name} has no ties, so there is nothing to reconfigure")
    elif not (problem.max_loops or (topology.switchable & problem.closed(problem.start)).any()):
        notes.append(
            f"{name} has ties but no closed switch to open in exchange, so nothing can move: "
            "name its switches under `unlock` in a study's [switches]"
        )
    for note in notes:
        warn(note)
    return tuple(notes)


def or_dispatch_alone(
    bench: Workbench, conditions: Conditions, outcome: Outcome, start: Plan, dispatch: Complexes
) -> Outcome:
    """A search that was cut short may have gained less than `dispatch` does with no switching.

    The workbench is at the outcome's plan, and is left at the better of the two.
    """
    found = bench.mark()
    bench.enter(conditions, Plan(start.open, dispatch))
    if bench.keep_if_better(found):
        return outcome._replace(plan=bench.plan, findings=[])
    return outcome


def leave_idle_parts_dead(grid: Grid, closed_before: Flags, closed: Flags) -> Flags:
    """The search energises all that it can reach. Undo that where it supplies nothing."""
    topology = grid.topology
    touches_idle_bus = (topology.required[topology.ends] == 0).any(axis=1)
    if not len(links := np.flatnonzero(closed & ~closed_before & touches_idle_bus)):
        return closed
    closed, live = closed.copy(), topology.live_nodes(closed)
    wanted = live & topology.required
    wanted[grid.generator_bus] = live[grid.generator_bus]
    for link in links:
        closed[link] = False
        live = topology.live_nodes(closed)
        closes_loop = live[topology.ends[link]].all()
        closed[link] = (wanted & ~live).any() or closes_loop
    return closed


def _positions(flow: Flow) -> dict[str, int]:
    return flow.operation.conditions.positions
