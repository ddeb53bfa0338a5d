"""The best sequence of states over a day, by dynamic programming.

A value is a complex number: violation plus j times energy, as `ordered` makes it.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...powerflow.kernels.arrays import Complexes, Flags, Floats, Ints
from ..candidates import ordered
from ..problem import NOISE
from .rules import Allowance, Rules

_NEVER = complex(np.inf, 0)
_TIE_BREAK = NOISE  # of a window's energy, per operation: equal schedules switch least
_PARTIAL_SCHEDULES = 2000  # kept per window, when a cap per switch binds
_ROOM_FOR_REPEATS = 4  # many partial schedules reach the same state by the same operations


@dataclass(frozen=True, eq=False)
class DayTable:
    """Some states, each solved in every window. The day begins in state 0."""

    closed: Flags
    """[state, link]."""
    violation: Floats
    """[window, state]."""
    cost_kw: Floats
    hours: Floats


class Schedule(NamedTuple):
    states: Ints
    """One for each window."""
    operations: int
    violation: float
    energy_kwh: float

    @property
    def value(self) -> tuple[float, float]:
        return self.violation, self.energy_kwh


def best_schedule(table: DayTable, rules: Rules, allowance: Allowance) -> Schedule:
    """Least violation, and then least energy plus the cost of its operations."""
    unlimited = _Programme(table, rules, allowance, None).schedule(0)
    if unlimited.operations <= allowance.operations:
        return unlimited
    programme = _Programme(table, rules, allowance, int(allowance.operations))
    return programme.schedule(programme.budgets - 1)


def trade_off(table: DayTable, rules: Rules, allowance: Allowance, most: int) -> list[Schedule]:
    """The best schedule for each number of operations up to `most`, where it beats fewer."""
    programme = _Programme(table, replace(rules, cost_kwh=0), allowance, most)
    unlimited = _Programme(table, programme.rules, allowance, None).schedule(0)
    found: list[Schedule] = []
    for budget in range(min(programme.budgets, unlimited.operations // programme.stride + 1)):
        schedule = programme.schedule(budget)
        if not found or schedule.value < found[-1].value:
            found.append(schedule)
    return found


class _Programme:
    """Budgets count in strides: where every change takes two operations, a stride is two."""

    def __init__(
        self, table: DayTable, rules: Rules, allowance: Allowance, most: int | None
    ) -> None:
        self.table, self.rules = table, rules
        varies = (table.closed != table.closed[0]).any(axis=0)
        self._closed, self._caps = table.closed[:, varies], allowance.by_link[varies]
        weighted = self._closed * allowance.weights[varies].astype(float)
        opened = weighted @ ~self._closed.T
        self.operations = (opened + opened.T).astype(np.intp)
        self.stride = max(int(np.gcd.reduce(self.operations.ravel())), 1)
        needed = len(table.hours) * int(self.operations.max())
        self.budgets = 1 if most is None else min(most, needed) // self.stride + 1
        self._strides = self.operations // self.stride * (most is not None)
        self._stay = ordered(table.violation, table.cost_kw * table.hours[:, None])
        tie_break_kwh = _TIE_BREAK * np.abs(self._stay[:, 0].imag).mean() + 1e-12
        self._price = 1j * (rules.cost_kwh + tie_break_kwh) * self.operations

    def _step(self, window: int, origins: Ints | slice = slice(None)) -> Complexes:
        """[from, to]: the value of moving, and of then spending the window there."""
        violation, cost_kw = self._stay[window].real, self.table.cost_kw[window]
        was_broken, was_kw = violation[origins, None], cost_kw[origins, None]
        saves = was_kw - cost_kw >= self.rules.least_saving_kw(was_kw)
        is_allowed = (violation < was_broken) | (violation == was_broken) & saves
        is_allowed |= self.operations[origins] == 0
        return np.where(is_allowed, self._price[origins] + self._stay[window], _NEVER)

    @cached_property
    def _to_go(self) -> Complexes:
        """[window, state, budget]: the least value of the rest of the day, with no cap per switch.

        The last budget stands for any that is overspent.
        """
        windows, states = self._stay.shape
        to_go = np.zeros((windows + 1, states, self.budgets + 1), complex)
        to_go[:, :, -1] = _NEVER
        for window in reversed(range(windows)):
            step = self._step(window)
            origin, goal = np.nonzero(np.isfinite(step) & (self._strides < self.budgets))
            lefts = np.maximum(np.arange(self.budgets) - self._strides[origin, goal, None], -1)
            values = step[origin, goal, None] + to_go[window + 1, goal[:, None], lefts]
            to_go[window, :, :-1] = np.minimum.reduceat(values, origin.searchsorted(range(states)))
        return to_go

    def schedule(self, budget: int) -> Schedule:
        states = self._search(budget, 1, np.full(len(self._caps), np.inf))
        if (self._operated(states) > self._caps).any():
            states = self._search(budget, _PARTIAL_SCHEDULES, self._caps)
        value = self._stay[np.arange(len(states)), states].sum()
        operations = int(self.operations[np.append(0, states[:-1]), states].sum())
        return Schedule(states, operations, float(value.real), float(value.imag))

    def _operated(self, states: Ints) -> Ints:
        return np.diff(self._closed[np.append(0, states)], axis=0).sum(axis=0)

    def _search(self, budget: int, width: int, caps: Floats) -> Ints:
        """Extend the partial schedules that promise most. Staying put is always possible."""
        paths, value = np.zeros((1, 1), np.intp), np.zeros(1, complex)
        left, counts = np.array([budget]), np.zeros((1, len(caps)), np.int32)
        for window, to_go in enumerate(self._to_go[1:]):
            here = paths[:, -1]
            values = value[:, None] + self._step(window, here)
            lefts = np.maximum(left[:, None] - self._strides[here], -1)
            promise = values + to_go[np.arange(len(to_go)), lefts]
            spent = (counts >= caps).astype(np.float32)
            held = spent * self._closed[here]
            promise[held @ ~self._closed.T + (spent - held) @ self._closed.T > 0] = _NEVER
            best = np.argsort(promise, axis=None, kind="stable")[: _ROOM_FOR_REPEATS * width]
            parent, state = np.divmod(best[np.isfinite(promise.ravel()[best])], len(to_go))
            counts = counts[parent] + (self._closed[here[parent]] != self._closed[state])
            kept = _first_of_each(counts)[:width]
            parent, state, counts = parent[kept], state[kept], counts[kept]
            paths = np.column_stack([paths[parent], state])
            value, left = values[parent, state], lefts[parent, state]
        return paths[0, 1:]


def _first_of_each(counts: Ints) -> Ints:
    """How often each switch has moved settles both the state and the budget left."""
    first: dict[bytes, int] = {}
    for row, operated in enumerate(counts):
        first.setdefault(operated.tobytes(), row)
    return np.array(list(first.values()))
