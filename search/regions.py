"""Covering many loops with overlapping regions, so that effort grows linearly with size."""

from collections.abc import Iterator

import numpy as np

from ..decomposition.loops import breadth_first, connectivity, feeding_arcs, loop_buses, neighbours
from ..powerflow.kernels.arrays import Ints
from .candidates import NOTHING, Scope
from .problem import points
from .workbench import Workbench

_REGION_SIZE = 64  # loops
_CORE = 24  # the loops nearest a region's seed


def _loop_neighbours(bench: Workbench, ties: Ints) -> list[list[int]]:
    """For each of these ties, the positions of those whose loops now share a bus with its own."""
    topology, plan = bench.problem.grid.topology, bench.plan
    feeding_arc = bench.solver.state.feeding_arc
    if (plan.open < 0).any():
        feeding_arc = feeding_arcs(topology, bench.problem.tree(plan))
    return neighbours(connectivity(loop_buses(topology, feeding_arc, points(plan.open[ties]))))


def regions(
    bench: Workbench, scope: Scope, kicked: Ints, rng: np.random.Generator
) -> Iterator[tuple[Scope, Ints]]:
    """Parts of the scope, each with the ties of `kicked` near its centre, which no other gets."""
    if len(scope.ties) <= _REGION_SIZE:
        yield scope, kicked
        return
    graph, everywhere = _loop_neighbours(bench, scope.ties), set(range(len(scope.ties)))
    seeds = rng.permutation(np.flatnonzero(np.isin(scope.ties, kicked))).tolist()
    waiting = set(seeds)
    for seed in seeds:
        if seed in waiting and not bench.budget.spent:
            region = breadth_first(graph, seed, everywhere, _REGION_SIZE)
            core = [position for position in region[:_CORE] if position in waiting]
            waiting.difference_update(core)
            # Closed loops come along, so that a region can take one over from far away.
            closed = np.setdiff1d(np.flatnonzero(bench.plan.open[scope.ties] < 0), region)
            ties = scope.ties[[*region, *rng.permutation(closed)[:_CORE]]]
            yield Scope(ties, _units_near(bench, ties, scope.units)), scope.ties[core]


def _units_near(bench: Workbench, ties: Ints, units: Ints) -> Ints:
    """Those on these ties' feeders, and the other ends of any soft open points among them."""
    grid = bench.problem.grid
    heads = bench.solver.state.head[bench.buses_of(units)]
    near = units[np.isin(heads, bench.feeders(bench.plan.open[ties], NOTHING))]
    firsts = np.arange(0, bench.problem.unit_count, max(len(grid.dispatchable), 1))
    converters = (firsts[:, None, None] + grid.converters).reshape(-1, 2)
    return np.union1d(near, converters[np.isin(converters, near).any(axis=1)])
