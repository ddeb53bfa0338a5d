"""Holding a run to its switching rules, day by day."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...agents.team import Outcome
from ...network.conditions import Conditions, Window
from ...network.errors import InputError
from ...powerflow.kernels.arrays import Flags
from ...search.candidates import Scope
from ...search.detours import in_service
from ...search.dispatch import optimise_dispatch
from ...search.problem import Plan
from ...search.scheduling.day_ahead import DayAhead
from ...search.scheduling.live import ration
from ...search.scheduling.rules import STEADY, Allowance, Rules
from ...search.workbench import Workbench
from .outages import Outages

Search = Callable[[int, Conditions, Plan], Outcome]
"""Improves on a plan, for the window of that number."""
Foresight = Callable[[int, Window], Conditions]
"""The conditions that the search would be given for a later window."""

MAX_WINDOWS_AHEAD = 288
_CLOCK = re.compile(r"\d\d:\d\d.*")


@dataclass(frozen=True, slots=True)
class TradeOff:
    """The best that so many operations can do, over the windows that were planned together."""

    first_window: int
    switch_operations: int
    energy_loss_kwh: float
    saving_kwh: float
    """Of loss, against no switching in those windows."""
    cost_kwh: float
    """The loss plus weighted curtailment, which is what the schedule makes least."""
    feasible: bool


class SwitchingBudget:
    """Stands between planner and search, and takes as much of each change as the rules allow."""

    def __init__(self, bench: Workbench, search: Search, rules: Rules) -> None:
        self._bench, self._search, self._rules = bench, search, rules
        members = bench.problem.grid.topology.members
        self._weights = np.array([len(branches) for branches in members], np.intp)
        self._spent, self._day = np.zeros(len(members), np.intp), ""
        self.trade_off: list[TradeOff] = []

    def decide(
        self, index: int, window: Window, conditions: Conditions, start: Plan, forced: Flags
    ) -> Outcome:
        """The workbench is at `start`, and `forced` had to be operated to get there, cap or no."""
        if (day := _day_of(window)) != self._day:
            self._spent[:], self._day = 0, day
        allowance = Allowance.after(self._rules, self._spent + forced, self._weights)
        return self._decide(index, conditions, start, allowance)

    def count(self, operated: Flags) -> None:
        self._spent += operated

    def _decide(
        self, index: int, conditions: Conditions, start: Plan, allowance: Allowance
    ) -> Outcome:
        bench, scope = self._bench, self._movable()
        outcome = self._propose(index, conditions, start)
        is_first_by_default = index == 0 and self._rules is STEADY  # nothing can chatter yet
        rules = Rules() if is_first_by_default else self._rules
        plan = ration(bench, scope.units, start, outcome.plan, rules, allowance)
        return outcome if plan is outcome.plan else outcome._replace(plan=plan, findings=[])

    def _movable(self) -> Scope:
        return in_service(self._bench, self._bench.everything)

    def _propose(self, index: int, conditions: Conditions, start: Plan) -> Outcome:
        """Ask the search, and move the workbench from `start` to its answer."""
        held = np.delete(start.open, self._movable().ties)
        outcome = self._search(index, conditions, start)
        if len(held) and not np.isin(held, outcome.plan.open).all():
            failure = "the decision closed a branch that is out; the network kept its state"
            outcome = Outcome(start, [], outcome.rounds, (*outcome.failures, failure))
        self._bench.enter(conditions, outcome.plan)
        return outcome


class DayAheadBudget(SwitchingBudget):
    """Plans the windows up to midnight together, or up to the start or end of an outage."""

    def __init__(
        self,
        bench: Workbench,
        search: Search,
        rules: Rules,
        windows: Sequence[Window],
        outages: Outages,
        foresee: Foresight,
    ) -> None:
        super().__init__(bench, search, rules)
        self._windows, self._outages, self._foresee = windows, outages, foresee
        self._planned: dict[int, tuple[Conditions, Outcome]] = {}
        self._span(0)  # refuses a day that is too long before any work is done

    def _span(self, first: int) -> range:
        def situation(index: int) -> tuple[str, bytes]:
            return _day_of(self._windows[index]), self._outages.at(index).tobytes()

        now, later = situation(first), range(first + 1, len(self._windows))
        end = next((index for index in later if situation(index) != now), len(self._windows))
        if end - first > MAX_WINDOWS_AHEAD:
            raise InputError(
                f"a day of {end - first:,} windows is too many to plan together; the most is "
                f"{MAX_WINDOWS_AHEAD}. Use --window-minutes 15, or --window-by-window"
            )
        return range(first, end)

    def _decide(
        self, index: int, conditions: Conditions, start: Plan, allowance: Allowance
    ) -> Outcome:
        if index not in self._planned:
            self._plan_ahead(self._span(index), conditions, start, allowance)
        bench = self._bench
        foreseen, outcome = self._planned.pop(index)
        bench.enter(conditions, outcome.plan)
        if conditions != foreseen:  # the taps have taken another course
            optimise_dispatch(bench, self._movable().units)
        return outcome._replace(plan=bench.plan)

    def _plan_ahead(self, span: range, now: Conditions, start: Plan, allowance: Allowance) -> None:
        bench, windows = self._bench, [self._windows[index] for index in span]
        scope = self._movable()
        conditions = [now, *map(self._foresee, span[1:], windows[1:])]
        outcomes = [Outcome(start, [], 0)]
        for index, each in zip(span, conditions, strict=True):
            bench.enter(each, outcomes[-1].plan)
            outcomes.append(self._propose(index, each, bench.plan))
        hours = np.array([window.hours for window in windows])
        day = DayAhead(bench, scope, conditions, hours, self._rules, allowance)
        plans, points = day.plan(start, [outcome.plan for outcome in outcomes[1:]])
        unswitched_kwh = points[0].loss_kwh
        self.trade_off += [
            TradeOff(span[0], operations, loss_kwh, unswitched_kwh - loss_kwh, cost_kwh, feasible)
            for operations, loss_kwh, cost_kwh, feasible in points
        ]
        # The agents' findings explain a change only if the schedule kept both its ends.
        agrees = [
            (bench.problem.closed(plan) == bench.problem.closed(outcome.plan)).all()
            for plan, outcome in zip([start, *plans], outcomes, strict=True)
        ]
        for at, (plan, outcome) in enumerate(zip(plans, outcomes[1:], strict=True)):
            findings = outcome.findings if agrees[at] and agrees[at + 1] else []
            self._planned[span[at]] = conditions[at], outcome._replace(plan=plan, findings=findings)


def _day_of(window: Window) -> str:
    """What its label has before the time of day."""
    return _CLOCK.sub("", window.label)
