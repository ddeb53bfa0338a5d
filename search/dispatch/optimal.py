"""The best dispatch for the current switch state, by sequential quadratic programming."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from ...powerflow.kernels.arrays import Complexes, Floats, Ints
from ..candidates import NOTHING, Scope
from ..limits.base import violation_from
from ..problem import Score
from ..workbench import Workbench
from .coordinates import Coordinates, coordinates_of

_STEP = 1e-3  # of a leg's range, for finite differences
_MARGIN = 2e-6  # kept inside each limit, for what linearising it misses
_CURVATURE_STEPS = 30  # second differences need a longer step to rise above rounding
_MAX_LINEARISATIONS = 6
_WITH_FRESH_SLOPES = 2  # of those; later steps are too short to change the slopes
_SETTLED = 1e-2  # of a leg's range: a step so short ends the linearisations
_MAX_WATCHED = 60  # figures of excess that become constraints
_LEAST_SLOPE = 1e-7  # an excess that moves less is not these units' to mend
_CONSTRAINT_SCALE = 100  # SLSQP has one tolerance for the cost and the constraints
_WIDEST_MOVE = 2  # of a coordinate, from one end of its range to the other
_SLACK_PRICE = 1e4  # per unit of violation, relative to the cost
_TOLERANCE = 1e-7  # of the scaled cost
_SLACK_TOLERANCE = 1e-6  # of what the worst excess would cost as slack

Constraint = dict[str, Any]
"""As `scipy.optimize.minimize` takes it."""


def optimise_dispatch(bench: Workbench, units: Ints, rival: Score | None = None) -> bool:
    """Improve these units' outputs within every limit, and say whether they changed.

    Given the score of a `rival` plan, it stops once it is plain that it will not beat that.
    """
    if not len(units) or bench.budget.spent:
        return False
    if not (space := coordinates_of(bench.capability, units)).is_movable:
        return False
    home, optimiser = bench.mark(), _Optimiser(bench, space)
    point = optimiser.minimise(optimiser.start, [])
    optimiser.go_to(point)
    if bench.breaks_limits_in(optimiser.scope) and bench.problem.limits and bench.flow().converged:
        optimiser.respect_limits(point, rival)
    return bench.keep_if_better(home)


class _Optimiser:
    """Its points are those of `Coordinates`, followed by a slack on the network's limits."""

    def __init__(self, bench: Workbench, space: Coordinates) -> None:
        self.bench, self.scope, self.space = bench, Scope(NOTHING, space.units), space
        self.start = np.append(space.points(bench.plan.dispatch[space.units]), 0.0)
        self.bounds = [*zip(space.least, space.most, strict=True), (0, np.inf)]
        self._probes = _STEP * np.eye(space.size + 1, space.size, -1)
        self._own_limits = _capability_constraints(space)
        self._measure_curvature()

    def go_to(self, point: Floats) -> None:
        self._visit(self.space.allowed_outputs(point[:-1]))

    def _visit(self, output: Complexes) -> None:
        self.bench.visit(self.bench.changed(self.scope, None, output))

    def _costs(self, points: Floats) -> Floats:
        return self.bench.rate_by_kernels(self.scope, outputs=self.space.outputs(points)).cost_kw

    def _measure_curvature(self) -> None:
        """Second differences: they scale the cost, and make one-sided slopes second-order exact."""
        probes = _CURVATURE_STEPS * np.vstack([self._probes, -self._probes[1:]])
        costs = self._costs(self.start[:-1] + probes)
        ahead, behind = costs[1:].reshape(2, -1)
        self._curvature = (
            np.maximum(ahead + behind - 2 * costs[0], 0) / (_CURVATURE_STEPS * _STEP) ** 2
        )
        self._cost_unit = max(float(self._curvature.mean()), 1e-3 * abs(costs[0]), 1e-9)

    def minimise(
        self, start: Floats, constraints: list[Constraint], tolerance: float = _TOLERANCE
    ) -> Floats:
        reference_kw = self.bench.score.cost_kw

        def cost_and_slope(point: Floats) -> tuple[float, Floats]:
            costs = self._costs(point[:-1] + self._probes)
            slope = (costs[1:] - costs[0]) / _STEP - self._curvature * _STEP / 2
            cost = (costs[0] - reference_kw) / self._cost_unit + point[-1]
            return cost, np.append(slope / self._cost_unit, 1.0)

        solved = minimize(
            cost_and_slope,
            start,
            jac=True,
            method="SLSQP",
            bounds=self.bounds,
            constraints=self._own_limits + constraints,
            options={"ftol": tolerance, "maxiter": 60},
        )
        return solved.x if np.isfinite(solved.x).all() else start

    def respect_limits(self, point: Floats, rival: Score | None) -> None:
        """Solve again under the network's limits, linearised about each answer in turn."""
        bench = self.bench
        if rival and not rival.violation and rival.cost_kw < bench.score.cost_kw:
            return  # limits can only add to the cost
        best, best_score = bench.plan, bench.score
        excess, slopes = self._excess(), np.zeros(0)
        for linearisation in range(_MAX_LINEARISATIONS):
            if linearisation < _WITH_FRESH_SLOPES:
                slopes = self._excess_slopes(point, excess)
                if rival and _least_violation(excess, slopes) > rival.violation + _MARGIN:
                    break
            limits = _linearised_limits(point, excess, slopes)
            # A limit out of reach swamps the cost, and SLSQP would chase rounding to the end.
            tolerance = max(_TOLERANCE, _SLACK_TOLERANCE * _SLACK_PRICE * excess.max(initial=0))
            previous, point = point, self.minimise(point, [limits], tolerance)
            self.go_to(point)
            if bench.score.beats(best_score):
                best, best_score = bench.plan, bench.score
            if np.abs(point - previous)[:-1].max() < _SETTLED and not bench.score.violation:
                break
            if bench.budget.spent or not bench.flow().converged:
                break
            excess = self._excess()
        bench.visit(best)

    def _excess(self) -> Floats:
        flow = self.bench.flow()
        return np.concatenate([limit.excess(flow) for limit in self.bench.problem.limits])

    def _excess_slopes(self, point: Floats, excess: Floats) -> Floats:
        rows = []
        for probe in self._probes[1:]:
            self._visit(self.space.outputs(point[:-1] + probe))
            rows.append((self._excess() - excess) / _STEP)
        return np.transpose(rows)


def _least_violation(excess: Floats, slopes: Floats) -> float:
    """What no dispatch can mend, with every slope taken as twice what it is here."""
    return violation_from(excess - 2 * _WIDEST_MOVE * np.abs(slopes).sum(axis=1))


def _linearised_limits(point: Floats, excess: Floats, slopes: Floats) -> Constraint:
    """The limits nearest to binding among those that these units move, softened by the slack."""
    reach = np.abs(slopes).sum(axis=1)
    movable = np.flatnonzero((reach > _LEAST_SLOPE) & (excess + _WIDEST_MOVE * reach > 0))
    watched = movable[np.argsort(-excess[movable], kind="stable")[:_MAX_WATCHED]]
    matrix = np.column_stack([-slopes[watched], np.full(len(watched), 1 / _SLACK_PRICE)])
    offset = slopes[watched] @ point[:-1] - excess[watched] - _MARGIN
    return _inequality(
        lambda x: _CONSTRAINT_SCALE * (matrix @ x + offset), lambda _: _CONSTRAINT_SCALE * matrix
    )


def _capability_constraints(space: Coordinates) -> list[Constraint]:
    """Each leg's power-factor wedge and rating circle."""
    kvar_per_kw = space.per_leg(space.capability.kvar_per_kw)
    rating = space.per_leg(space.capability.rating_kva) / space.leg_kva
    count = len(rating)
    p_of, q_of = np.eye(2 * count, 2 * count + 1).reshape(2, count, -1)
    for first, second, _ in space.capability.converter_pairs(space.units):
        p_of[space.legs // 3 == second] = p_of[space.legs // 3 == first]  # but for sign and loss
    wedged, rated = np.isfinite(kvar_per_kw), np.isfinite(rating)
    allowance = kvar_per_kw[wedged, None] * p_of[wedged]
    wedge = np.vstack([allowance - q_of[wedged], allowance + q_of[wedged]])
    p_of, q_of, rating = p_of[rated], q_of[rated], rating[rated]
    constraints = []
    if wedged.any():
        constraints.append(_inequality(lambda x: wedge @ x, lambda _: wedge))
    if rated.any():
        constraints.append(
            _inequality(
                lambda x: rating**2 - (p_of @ x) ** 2 - (q_of @ x) ** 2,
                lambda x: -2 * ((p_of @ x)[:, None] * p_of + (q_of @ x)[:, None] * q_of),
            )
        )
    return constraints


def _inequality(value: Callable[[Floats], Floats], slope: Callable[[Floats], Floats]) -> Constraint:
    return {"type": "ineq", "fun": value, "jac": slope}
