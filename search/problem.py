"""The problem that every method solves: objective, limits and controls, stated once."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..network.conditions import Conditions, Window
from ..network.spanning import make_radial
from ..powerflow.flow import Flow
from ..powerflow.grid import Grid, Operation
from ..powerflow.kernels.arrays import Bounds, Complexes, Flags, Floats, Ints
from ..powerflow.solve import undispatched
from .kernels.tolerance import violation_tolerance
from .limits import (
    Limit,
    Loops,
    Ratings,
    SwitchingLimit,
    Violation,
    VoltageBand,
    structural_violations,
)
from .limits.base import state_key

DEFAULT_LIMITS: tuple[Limit, ...] = (VoltageBand(), Ratings())
NOISE = 2e-8  # the relative error of a load flow's loss
LEAST_GAIN_KW = 1e-9


@dataclass(frozen=True)
class Objective:
    """Loss plus weighted curtailment, in kW (Wang et al. 2022, eq. 28, with w1 = 1)."""

    curtailment_weight: float = 0.01
    reactive_curtailment_weight: float = 0.0

    def curtailment_cost(self, unused_kva: Complexes) -> Floats:
        """The cost of leaving unused so much of the most P and the most Q on offer."""
        active = self.curtailment_weight * unused_kva.real
        return active + self.reactive_curtailment_weight * unused_kva.imag


@dataclass(frozen=True, eq=False)
class Plan:
    """A setting of the controls. Its arrays are never changed in place."""

    open: Ints
    """The link at which each tie's loop is open. A tie keeps its place when that point moves.

    A loop that is closed after all has `~link`, which is negative, in place of `link`.
    """
    dispatch: Complexes
    """kVA [dispatchable unit, leg]. With scenarios, the units of each in turn."""


def points(entries: Ints) -> Ints:
    """The links that entries of `Plan.open` stand for, whether open or closed."""
    return np.maximum(entries, ~entries)


class Score(NamedTuple):
    """Plans compare by violation first and cost second."""

    violation: float
    """The sum of every limit's relative excess; 0 if all are kept."""
    cost_kw: float
    """The objective."""
    loss_kw: float

    def beats(self, other: "Score", by_share: float = NOISE) -> bool:
        """Better by more than the load flow's own error, so that equal plans cause no switching."""
        if abs(self.violation - other.violation) > violation_tolerance(self.violation):
            return self.violation < other.violation
        return self.cost_kw < other.cost_kw - by_share * abs(other.cost_kw) - LEAST_GAIN_KW


class Problem:
    """Choose one open switch per loop, and each dispatchable generator's output.

    A `Loops` limit lets some loops stay closed. With `scenarios`, the switches serve them all.
    """

    def __init__(
        self,
        grid: Grid,
        limits: tuple[Limit, ...] = DEFAULT_LIMITS,
        objective: Objective | None = None,
        scenarios: Sequence[Window] = (),
    ) -> None:
        self.grid = grid
        self.limits = limits
        self.objective = objective or Objective()
        self.bounds = grid.no_bounds()
        self.uncompiled_limits = [limit for limit in limits if not limit.tighten(grid, self.bounds)]
        """Those that `bounds` cannot express, so that the load-flow kernels do not check them."""
        radial, self.ties = make_radial(grid.topology, grid.topology.normally_closed)
        self._ties_closed = radial
        self._ties_closed[self.ties] = True

        self.scenarios = tuple(scenarios)
        self.unit_count = len(grid.dispatchable) * max(len(scenarios), 1)
        switching = (limit for limit in limits if isinstance(limit, SwitchingLimit))
        self.switching_limits = sorted(switching, key=lambda limit: limit.work(grid))
        self.switching_work = sum(limit.work(grid) for limit in self.switching_limits)
        self.flow_limits = [x for x in self.uncompiled_limits if not isinstance(x, SwitchingLimit)]
        """The uncompiled limits that need a solved flow, and not just the switch state."""
        self.is_plain = not (scenarios or any(limit.needs_loop_search for limit in limits))
        """Whether the radial kernels and searches can solve it alone."""
        loops = next((limit for limit in limits if isinstance(limit, Loops)), Loops(0))
        self.max_loops, self.ties_only = loops.most, loops.ties_only
        self.openable = grid.topology.switchable & ~(grid.topology.normally_closed & self.ties_only)
        """The links that a search may open."""
        self.openable[self.ties] = True

    @property
    def start(self) -> Plan:
        """The normal switch state, made radial if it has too many loops, with units off."""
        opened = self.ties
        if self.max_loops:
            is_closed = self.grid.topology.normally_closed[opened]
            opened = np.where(is_closed & (is_closed.sum() <= self.max_loops), ~opened, opened)
        return Plan(opened, np.zeros((self.unit_count, 3), complex))

    def closed(self, plan: Plan) -> Flags:
        """Whether each link is closed."""
        closed = self._ties_closed.copy()
        closed[plan.open[plan.open >= 0]] = False
        return closed

    def tree(self, plan: Plan) -> Flags:
        """The radial state that is left if the plan's loops are opened."""
        return self.closed(Plan(points(plan.open), plan.dispatch))

    def switching_violation(self, closed: Flags, enough: float = math.inf) -> float:
        """Of the limits on the switch state. Once above `enough`, it skips the dearer ones."""
        key, total = state_key(closed), 0.0
        for limit in self.switching_limits:
            if (total := total + limit.recall(self.grid, closed, key)) > enough:
                break
        return total

    @property
    def couples_feeders(self) -> bool:
        """Whether a change on one feeder can bring another within the limits."""
        return any(not isinstance(limit, Loops) for limit in self.uncompiled_limits)

    def bounds_under(self, conditions: Conditions) -> Bounds:
        """`bounds`, with any voltage band that these conditions set."""
        if not conditions.levels:
            return self.bounds
        bounds = Bounds(*(array.copy() for array in self.bounds))
        for limit in self.limits:
            if isinstance(limit, VoltageBand):
                limit.under(conditions).tighten(self.grid, bounds)
        return bounds

    def in_one_scenario(self) -> "Problem":
        """What each scenario answers for by itself: all but the limits on the switch state."""
        single = copy.copy(self)
        single.limits = tuple(limit for limit in self.limits if limit not in self.switching_limits)
        single.uncompiled_limits, single.switching_limits = self.flow_limits, []
        single.scenarios, single.unit_count = (), len(self.grid.dispatchable)
        return single

    def output(self, operation: Operation, plan: Plan) -> Complexes:
        """Every generator's set point."""
        output = undispatched(self.grid, operation)
        output[self.grid.dispatchable] = plan.dispatch
        return output

    def units_at(self, buses: list[int]) -> Ints:
        """The dispatchable units there. A soft open point counts only with both its ends."""
        is_there = np.isin(self.grid.generator_bus[self.grid.dispatchable], buses)
        is_there[self.grid.converters] = is_there[self.grid.converters].all(axis=1, keepdims=True)
        return np.flatnonzero(np.resize(is_there, self.unit_count))

    def check(self, flow: Flow) -> list[Violation]:
        return check(flow, self.limits)


def check(flow: Flow, limits: tuple[Limit, ...]) -> list[Violation]:
    """The full check, on a solution of the whole network."""
    found = structural_violations(flow)
    if not (flow.radial or any(isinstance(limit, Loops) for limit in limits)):
        found.append(Violation("radiality", "the closed branches form a loop"))
    if flow.converged:
        found += [violation for limit in limits for violation in limit.violations(flow)]
    return found
