"""The best state after each of any number of faults on one network."""

import networkx as nx
import numpy as np

from ...network.switching import sections
from ...powerflow.flow import Flow
from ...powerflow.kernels.arrays import Bounds, Complexes, Flags, Floats, Ints
from ...powerflow.radial import RadialSolver
from ..limits import SEARCH_SLACK, Loops
from ..problem import Problem
from .growth import grow
from .kernels import rate_states
from .outage import Outage
from .sections import SectionGraph
from .transfers import restore_whole

_LOCAL_WIDTH = 300
_MOST_SWITCHES_SEARCHED_WHOLE = 80
_WHOLE_EFFORT = 5e9  # width times switches cubed
_ROUNDING = 1e-7
_SAG_ALLOWANCE = 1.15  # the same power draws more current at a lower voltage


class Restorer:
    """A limit that is broken before the fault, or by isolation alone, may stay so but no more."""

    def __init__(self, problem: Problem, before: Flow, output: Complexes, priority: Ints) -> None:
        """`before` is radial. `priority` has a number for each load; higher ones come first."""
        self._problem, self._before, self._output = problem, before, output
        grid = problem.grid
        self._others = [
            limit for limit in problem.uncompiled_limits if not isinstance(limit, Loops)
        ]
        self._graph = graph = SectionGraph(grid.topology)
        classes, rank = np.unique(-priority, return_inverse=True)
        self._load_kw = np.zeros((graph.count, len(classes)))
        load_kw = before.operation.load_kva.real.sum(axis=1).clip(0)
        np.add.at(self._load_kw, (graph.of_bus[grid.devices.bus[: len(rank)]], rank), load_kw)
        self._operations = np.array([len(grid.topology.members[link]) for link in graph.links])
        self._heads = np.flatnonzero(grid.topology.is_source[grid.topology.arc_from])
        self._given = problem.bounds._replace(max_current=_ratings_to_keep(problem.bounds, before))
        self._bounds = Bounds(*(np.copy(values) for values in problem.bounds))
        self._solver = RadialSolver(grid, self._bounds)
        self._checker = RadialSolver(grid, problem.bounds)

    def restore(self, isolating: Ints) -> Flags:
        """The closed links of the best state found in which these switches are open."""
        graph, closed = self._graph, self._before.closed.copy()
        closed[isolating] = False
        self._enter(closed)
        usable = ~np.isin(graph.links, isolating)
        tools = self._load_kw, self._operations, self._rate, self._vet
        outage = Outage(graph, closed[graph.links], usable, *tools)
        if not outage.is_restored:
            part = np.zeros(graph.count, np.intp)
            part[graph.of_bus] = sections(self._problem.grid.topology, closed)
            self._search(outage, part)
        closed[graph.links] = outage.best
        return closed

    def _search(self, outage: Outage, part: Ints) -> None:
        graph, nearest = self._graph, restore_whole(outage, part)
        if not outage.is_restored:
            is_healthy = graph.live_ends(outage.healthy) == 2
            kept = nearest & is_healthy
            trees = kept & (graph.live_ends(graph.reached(kept)) == 2)
            barred = ~outage.usable | is_healthy & ~nearest
            distinct = np.unique(np.hstack([trees, barred]), axis=0, return_index=True)[1]
            grow(outage, trees[distinct], barred[distinct], _LOCAL_WIDTH)
        is_plain = outage.is_restored and (outage.best != outage.isolated).sum() == 1
        if not is_plain and (count := len(graph.links)) <= _MOST_SWITCHES_SEARCHED_WHOLE:
            width = int(_WHOLE_EFFORT / count**3 * min(1, 40 / count) ** 5)
            grow(outage, (graph.locked & outage.usable)[None], ~outage.usable[None], width)

    def _enter(self, isolated: Flags) -> None:
        self._solver.reset(self._before.operation, isolated, self._output)
        for own, given in zip(self._bounds, self._given, strict=True):
            own[...] = given
        self._tolerated = np.full(len(self._others), SEARCH_SLACK)
        for flow in (self._before, self._solver.flow()):
            if flow.converged:
                _widen(self._bounds, flow)
                self._tolerated = np.maximum(self._tolerated, self._other_excess(flow) + _ROUNDING)

    def _rate(self, rows: Flags) -> tuple[Floats, Floats]:
        solver, (violation, loss_kw) = self._solver, np.zeros((2, len(rows)))
        workspace = solver._model, solver.state, *solver._scratch[0]
        rows = np.ascontiguousarray(rows)
        rate_states(*workspace, self._heads, self._graph.links, rows, violation, loss_kw)
        return violation, loss_kw

    def _vet(self, row: Flags) -> bool:
        if not self._others:
            return True
        closed = self._before.closed.copy()
        closed[self._graph.links] = row
        self._checker.reset(self._before.operation, closed, self._output)
        return bool((self._other_excess(self._checker.flow()) <= self._tolerated).all())

    def _other_excess(self, flow: Flow) -> Floats:
        return np.array([limit.excess(flow).max(initial=0.0) for limit in self._others])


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
    least, most, unbalance = (values[buses] for values in bounds[:3])
    np.fmin(least, np.fmin.reduce(flow.magnitude_pu, axis=1) - _ROUNDING, out=least)
    np.fmax(most, np.fmax.reduce(flow.magnitude_pu, axis=1) + _ROUNDING, out=most)
    np.fmax(unbalance, np.fmax.reduce(flow.unbalance, axis=1) + _ROUNDING, out=unbalance)
    np.fmax(bounds.max_current, np.abs(flow.current_pu) * (1 + _ROUNDING), out=bounds.max_current)
