"""Holding the states after a fault to the limits, as far as those held before it."""

import networkx as nx
import numpy as np

from ...powerflow.flow import Flow
from ...powerflow.kernels.arrays import Bounds, Complexes, Flags, Floats, Ints
from ...powerflow.radial import RadialSolver
from ..limits import SEARCH_SLACK, Loops
from ..problem import Problem
from .kernels import rate_states

_ROUNDING = 1e-7
_SAG_ALLOWANCE = 1.15  # the same power draws more current at a lower voltage


class Rater:
    """A limit that is broken before the fault, or by isolation alone, may stay so but no more.

    A state is a row of flags, one for each of the `switches`.
    """

    def __init__(self, problem: Problem, before: Flow, output: Complexes, switches: Ints) -> None:
        self._before, self._output, self._switches = before, output, switches
        grid, limits = problem.grid, problem.uncompiled_limits
        self._uncompiled = [limit for limit in limits if not isinstance(limit, Loops)]
        self._heads = np.flatnonzero(grid.topology.is_source[grid.topology.arc_from])
        self._given = problem.bounds._replace(max_current=_ratings_to_keep(problem.bounds, before))
        self._bounds = Bounds(*(np.copy(values) for values in problem.bounds))
        self._solver = RadialSolver(grid, self._bounds)
        self._checker = RadialSolver(grid, problem.bounds)

    def enter(self, isolated: Flags) -> None:
        """Take up a fault, given the links that are closed once it is isolated."""
        self._solver.reset(self._before.operation, isolated, self._output)
        for own, given in zip(self._bounds, self._given, strict=True):
            own[...] = given
        self._tolerated = np.full(len(self._uncompiled), SEARCH_SLACK)
        for flow in (self._before, self._solver.flow()):
            if flow.converged:
                _widen(self._bounds, flow)
                self._tolerated = np.maximum(
                    self._tolerated, self._uncompiled_excess(flow) + _ROUNDING
                )

    def rate(self, rows: Flags) -> tuple[Floats, Floats]:
        """Each state's violation of the limits that the kernels know, and its loss."""
        violation, loss_kw = np.zeros((2, len(rows)))
        rows = np.ascontiguousarray(rows)
        rate_states(*self._solver.workspace, self._heads, self._switches, rows, violation, loss_kw)
        return violation, loss_kw

    def keeps_other_limits(self, row: Flags) -> bool:
        if not self._uncompiled:
            return True
        closed = self._before.closed.copy()
        closed[self._switches] = row
        self._checker.reset(self._before.operation, closed, self._output)
        return bool((self._uncompiled_excess(self._checker.flow()) <= self._tolerated).all())

    def _uncompiled_excess(self, flow: Flow) -> Floats:
        return np.array([limit.excess(flow).max(initial=0.0) for limit in self._uncompiled])


def _ratings_to_keep(bounds: Bounds, before: Flow) -> Floats:
    """An overload that no switching can relieve, as of a service drop, must not veto a transfer."""
    topology, carried = before.grid.topology, np.abs(before.current_pu)
    if not (is_over := carried > bounds.max_current).any():
        return bounds.max_current
    ends = np.where(topology.is_source[topology.ends], -1, topology.ends).tolist()
    bridges = set(map(frozenset, nx.bridges(nx.MultiGraph(ends))))
    is_bridge = np.repeat([frozenset(pair) in bridges for pair in ends], 2)
    return np.where(is_over & is_bridge[:, None], _SAG_ALLOWANCE * carried, bounds.max_current)


def _widen(bounds: Bounds, flow: Flow) -> None:
    """Move each bound out as far as this state needs."""
    buses = slice(len(flow.magnitude_pu))
    least, most = bounds.min_voltage[buses], bounds.max_voltage[buses]
    unbalance = bounds.max_unbalance[buses]
    np.fmin(least, np.fmin.reduce(flow.magnitude_pu, axis=1) - _ROUNDING, out=least)
    np.fmax(most, np.fmax.reduce(flow.magnitude_pu, axis=1) + _ROUNDING, out=most)
    np.fmax(unbalance, np.fmax.reduce(flow.unbalance, axis=1) + _ROUNDING, out=unbalance)
    np.fmax(bounds.max_current, np.abs(flow.current_pu) * (1 + _ROUNDING), out=bounds.max_current)
