"""Planning many windows together: which states to consider, each with its own dispatch.

The states are the agents' proposals, those on the way to them, and the neighbours of any that a
good schedule uses. They do not depend on the day's cap, so a larger cap is never worse.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...network.conditions import Conditions
from ...powerflow.kernels.arrays import Floats, Ints
from ..candidates import NOTHING, Scope, ordered
from ..dispatch import optimise_dispatch, rate_with_rough_dispatch
from ..problem import Plan, Score
from ..workbench import Workbench
from .paths import distance, neighbours, part_ways
from .programme import DayTable, Schedule, best_schedule, trade_off
from .rules import Allowance, Rules

_MOST_TRADED = 40
"""The trade-off is worked out up to this many operations."""
_PART_WAYS = 60  # states kept of the path to one proposal
_NEIGHBOURS = 400  # exchanges solved round a state; the estimate picks them
_KEPT_PER_CLASS = 2  # of those exchanges, at each distance from the start
_NEW_PER_ROUND = 100  # states
_MAX_ROUNDS = 8
_MAX_WORK = 6e7  # bus solutions


class Point(NamedTuple):
    """One schedule of the trade-off."""

    operations: int
    loss_kwh: float
    cost_kwh: float
    feasible: bool


@dataclass(eq=False)
class _State:
    """A switch state, with a plan and a score for each window."""

    open: Ints
    plans: list[Plan] = field(default_factory=list)
    scores: list[Score] = field(default_factory=list)
    polished: set[int] = field(default_factory=set)
    """The windows whose dispatch has been optimised in full."""


class DayAhead:
    """The search for one day's schedule. `conditions` and `hours` have an entry per window."""

    def __init__(
        self,
        bench: Workbench,
        scope: Scope,
        conditions: Sequence[Conditions],
        hours: Floats,
        rules: Rules,
        allowance: Allowance,
    ) -> None:
        self._bench, self._conditions, self._hours = bench, conditions, hours
        self._ties, self._units = scope.ties, scope.units
        self._rules, self._allowance = rules, allowance
        self._states: list[_State] = []
        self._seen: set[bytes] = set()
        self._explored: set[tuple[_State, range]] = set()

    def plan(self, start: Plan, proposals: Sequence[Plan]) -> tuple[list[Plan], list[Point]]:
        """A plan for each window, and the best schedule for each number of operations."""
        self._proposals, work_limit = proposals, self._bench.work + _MAX_WORK
        self._admit([start.open, *(proposal.open for proposal in proposals)])
        self._admit(list(self._part_ways(start)))
        first = set(self._states)
        for _ in range(_MAX_ROUNDS):
            schedules = self._guides()
            kept = first | {
                self._states[index] for schedule in schedules for index in schedule.states
            }
            if self._bench.work > work_limit or self._bench.budget.spent or not len(self._ties):
                break
            found = [opening for s in schedules for opening in self._neighbours(s, work_limit)]
            self._states = [state for state in self._states if state in kept]
            if not self._admit(found, _NEW_PER_ROUND):
                break
        return self._finish()

    def _guides(self) -> list[Schedule]:
        """The schedules round which to look: for any number of operations, whatever the caps."""
        table, endless = self._table(), np.full(len(self._allowance.by_link), np.inf)
        allowance = self._allowance._replace(operations=np.inf, by_link=endless)
        return trade_off(table, self._rules, allowance, _MOST_TRADED)

    def _finish(self) -> tuple[list[Plan], list[Point]]:
        rules, allowance = self._rules, self._allowance
        while self._polish(curve := trade_off(self._table(), rules, allowance, _MOST_TRADED)):
            pass
        while self._polish([chosen := best_schedule(self._table(), rules, allowance)]):
            pass
        free = allowance._replace(operations=np.inf)
        last = best_schedule(self._table(), replace(rules, cost_kwh=0), free)
        plans = [self._states[index].plans[window] for window, index in enumerate(chosen.states)]
        beyond = {s.operations: s for s in (chosen, last) if s.operations > _MOST_TRADED}
        return plans, [self._point(schedule) for schedule in (*curve, *beyond.values())]

    def _point(self, schedule: Schedule) -> Point:
        scores = (self._states[index].scores[at] for at, index in enumerate(schedule.states))
        loss_kwh = float(self._hours @ [score.loss_kw for score in scores])
        return Point(schedule.operations, loss_kwh, schedule.energy_kwh, not schedule.violation)

    def _table(self) -> DayTable:
        closed = np.array([self._bench.problem.closed(state.plans[0]) for state in self._states])
        violation, cost_kw, _ = np.array([state.scores for state in self._states]).T
        return DayTable(closed, violation, cost_kw, self._hours)

    def _admit(self, openings: list[Ints], most: int | None = None) -> bool:
        """Solve the new ones among these in every window, with a rough dispatch."""
        states = []
        for opening in openings:
            key = np.sort(opening[opening >= 0]).tobytes()
            if len(states) != most and key not in self._seen:
                self._seen.add(key)
                states.append(_State(opening))
        if not states:
            return False
        bench, rows = self._bench, np.array([state.open for state in states])
        scope = Scope(bench.everything.ties, self._units)
        for conditions, proposal in zip(self._conditions, self._proposals, strict=True):
            bench.enter(conditions, proposal)
            if len(self._units):
                rated = rate_with_rough_dispatch(bench, scope, rows)
            else:
                rated = bench.rate(scope, rows)
            for row, state in enumerate(states):
                state.plans.append(bench.plan_of(rated, row))
                state.scores.append(rated.score(row))
        self._states += states
        return True

    def _part_ways(self, start: Plan) -> Iterator[Ints]:
        """Towards the proposal of the window that loses most."""
        window = int(np.argmax([score.cost_kw for score in self._states[0].scores]))
        self._bench.enter(self._conditions[window], self._states[0].plans[window])
        path = part_ways(self._bench, self._proposals[window], np.inf)
        near, far = path[: _MOST_TRADED // 2], path[_MOST_TRADED // 2 :]
        return (plan.open for plan in near + far[:: len(far) // _PART_WAYS + 1])

    def _neighbours(self, schedule: Schedule, work_limit: float) -> Iterator[Ints]:
        """The best exchanges of each state that it uses, for the windows in which it does."""
        windows = range(0)
        for index, run in groupby(schedule.states.tolist()):
            state, windows = self._states[index], range(windows.stop, windows.stop + len([*run]))
            if (state, windows) not in self._explored and self._bench.work < work_limit:
                self._explored.add((state, windows))
                yield from self._best_exchanges(state, windows)

    def _best_exchanges(self, state: _State, windows: range) -> Iterator[Ints]:
        """The exchanges that do best in one of these windows, over all, or up to or from one.

        They compete in classes, by their distance from the start: a budget may allow only some.
        """
        bench, scope = self._bench, Scope(self._ties, NOTHING)
        peak = max(windows, key=lambda window: state.scores[window].cost_kw)
        bench.enter(self._conditions[peak], state.plans[peak])
        moves = neighbours(bench, self._ties, _NEIGHBOURS)
        openings = np.repeat(state.open[None], len(moves), axis=0)
        openings[:, self._ties] = moves
        values = np.zeros((len(windows), len(moves)), complex)
        for row, window in zip(values, windows, strict=True):
            bench.enter(self._conditions[window], state.plans[window])
            rated = bench.rate(scope, moves)
            row[:] = ordered(rated.violation, rated.cost_kw * self._hours[window])
        spans = np.vstack([values[::-1].cumsum(axis=0), values.cumsum(axis=0), values])
        classes = distance(openings, self._states[0].open)
        for each in np.unique(classes):
            rows = np.flatnonzero(classes == each)
            overall = np.argsort(values[:, rows].sum(axis=0), kind="stable")[:_KEPT_PER_CLASS]
            yield from openings[rows[np.union1d(overall, spans[:, rows].argmin(axis=1))]]

    def _polish(self, schedules: list[Schedule]) -> bool:
        """Give a full dispatch to whatever these schedules use, and say whether any lacked one."""
        bench = self._bench
        used = {cell for schedule in schedules for cell in enumerate(schedule.states.tolist())}
        cells = ((window, self._states[index]) for window, index in sorted(used))
        rough = [
            (at, state) for at, state in cells if len(self._units) and at not in state.polished
        ]
        for window, state in rough:
            bench.enter(self._conditions[window], state.plans[window])
            optimise_dispatch(bench, self._units)
            state.plans[window], state.scores[window] = bench.mark()
            state.polished.add(window)
        return bool(rough)
