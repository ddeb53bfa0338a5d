"""The problem that every method solves: objective, limits and controls, stated once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..network.spanning import make_radial
from ..powerflow.flow import Flow
from ..powerflow.grid import Grid, Operation
from ..powerflow.kernels.arrays import Complexes, Flags, Floats, Ints
from ..powerflow.solve import undispatched
from .limits import Limit, Ratings, Violation, VoltageBand, structural_violations

DEFAULT_LIMITS: tuple[Limit, ...] = (VoltageBand(), Ratings())
NOISE = 2e-8  # the relative error of a load flow's loss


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
    """The link at which each tie's loop is open. A tie keeps its place when that point moves."""
    dispatch: Complexes
    """kVA [dispatchable unit, leg]."""


class Score(NamedTuple):
    """Plans compare by violation first and cost second."""

    violation: float
    cost_kw: float
    loss_kw: float

    def beats(self, other: "Score", by_share: float = NOISE) -> bool:
        """Better by more than the load flow's own error, so that equal plans cause no switching."""
        if abs(self.violation - other.violation) > violation_tolerance(self.violation):
            return self.violation < other.violation
        return self.cost_kw < other.cost_kw - by_share * abs(other.cost_kw) - 1e-9


def violation_tolerance(violation: float) -> float:
    return 1e-9 + 1e-14 * min(violation, 1e15)


class Problem:
    """Choose one open switch per loop, and each dispatchable generator's output."""

    def __init__(
        self,
        grid: Grid,
        limits: tuple[Limit, ...] = DEFAULT_LIMITS,
        objective: Objective | None = None,
    ) -> None:
        self.grid = grid
        self.limits = limits
        self.objective = objective or Objective()
        self.bounds = grid.no_bounds()
        self.uncompiled_limits = [limit for limit in limits if not limit.tighten(grid, self.bounds)]
        radial, self.ties = make_radial(grid.topology, grid.topology.normally_closed)
        self._ties_closed = radial
        self._ties_closed[self.ties] = True

    @property
    def start(self) -> Plan:
        """The normal switch state, made radial, with dispatchable units off."""
        return Plan(self.ties, np.zeros((len(self.grid.dispatchable), 3), complex))

    def closed(self, plan: Plan) -> Flags:
        closed = self._ties_closed.copy()
        closed[plan.open] = False
        return closed

    def output(self, operation: Operation, plan: Plan) -> Complexes:
        """Every generator's set point."""
        output = undispatched(self.grid, operation)
        output[self.grid.dispatchable] = plan.dispatch
        return output

    def units_at(self, buses: list[int]) -> Ints:
        """The dispatchable units there. A soft open point counts only with both its ends."""
        is_there = np.isin(self.grid.generator_bus[self.grid.dispatchable], buses)
        is_there[self.grid.converters] = is_there[self.grid.converters].all(axis=1, keepdims=True)
        return np.flatnonzero(is_there)

    def check(self, flow: Flow) -> list[Violation]:
        return check(flow, self.limits)


def check(flow: Flow, limits: tuple[Limit, ...]) -> list[Violation]:
    """The full check, on a solution of the whole network."""
    found = structural_violations(flow)
    if not flow.radial:
        found.append(Violation("radiality", "the closed branches form a loop"))
    if flow.converged:
        found += [violation for limit in limits for violation in limit.violations(flow)]
    return found
