"""The best state after each of any number of faults on one network."""

import numpy as np

from ...network.sections import sections
from ...powerflow.flow import Flow
from ...powerflow.kernels.arrays import Complexes, Flags, Ints
from ..problem import Problem
from .growth import grow
from .outage import Outage
from .rating import Rater
from .sections import SectionGraph
from .transfers import restore_whole

_LOCAL_WIDTH = 300  # trees grown at once into the dead parts alone
_MOST_SWITCHES_SEARCHED_WHOLE = 80
_WHOLE_EFFORT = 5e9  # width times switches cubed
_MOST_SWITCHES_AT_FULL_EFFORT = 40


class Restorer:
    def __init__(self, problem: Problem, before: Flow, output: Complexes, priority: Ints) -> None:
        """`before` is radial. `priority` has a number for each load; higher ones come first."""
        grid, self._before = problem.grid, before
        self._graph = graph = SectionGraph(grid.topology)
        self._rater = Rater(problem, before, output, graph.links)
        classes, rank = np.unique(-priority, return_inverse=True)
        self._load_kw = np.zeros((graph.count, len(classes)))
        load_kw = before.operation.load_kva.real.sum(axis=1).clip(0)
        np.add.at(self._load_kw, (graph.of_bus[grid.devices.bus[: len(rank)]], rank), load_kw)

    def restore(self, isolating: Ints) -> Flags:
        """The closed links of the best state found in which these switches are open."""
        graph, closed = self._graph, self._before.closed.copy()
        closed[isolating] = False
        self._rater.enter(closed)
        usable = ~np.isin(graph.links, isolating)
        outage = Outage(graph, closed[graph.links], usable, self._load_kw, self._rater)
        if not outage.is_restored:
            part = np.zeros(graph.count, np.intp)
            part[graph.of_bus] = sections(self._before.grid.topology, closed)
            nearest = restore_whole(outage, part)
            if not outage.is_restored:
                _grow_into_dead_parts(outage, nearest)
            _grow_from_sources(outage)
        closed[graph.links] = outage.best
        return closed


def _grow_into_dead_parts(outage: Outage, states: Flags) -> None:
    """From each of these states, with its switches among the healthy sections left as they are."""
    graph = outage.graph
    is_healthy = graph.live_ends(outage.healthy) == 2
    kept = states & is_healthy
    trees = kept & (graph.live_ends(graph.reached(kept)) == 2)
    barred = ~outage.usable | is_healthy & ~states
    distinct = np.unique(np.hstack([trees, barred]), axis=0, return_index=True)[1]
    grow(outage, trees[distinct], barred[distinct], _LOCAL_WIDTH)


def _grow_from_sources(outage: Outage) -> None:
    """With every switch free. Not on a large network, nor if one operation has restored all."""
    count = len(outage.graph.links)
    is_simple = outage.is_restored and (outage.best != outage.isolated).sum() == 1
    if is_simple or count > _MOST_SWITCHES_SEARCHED_WHOLE:
        return
    taper = min(1, _MOST_SWITCHES_AT_FULL_EFFORT / count) ** 5
    width = int(_WHOLE_EFFORT / count**3 * taper)
    grow(outage, (outage.graph.locked & outage.usable)[None], ~outage.usable[None], width)
