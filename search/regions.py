"""Covering many loops with small overlapping regions, so that effort grows linearly with size."""

from collections.abc import Iterator

import numpy as np

from ..decomposition.loops import breadth_first, connectivity, loop_buses, neighbours
from ..powerflow.kernels.arrays import Ints
from .workbench import Workbench

REGION_SIZE = 24
_CORE = 6  # the loops nearest a region's seed, which then need no region of their own


def regions(bench: Workbench, ties: Ints, seeds: Ints, rng: np.random.Generator) -> Iterator[Ints]:
    """Sets of neighbouring ties, such that each of `seeds` (positions in `ties`) is near a centre."""
    if len(ties) <= REGION_SIZE:
        yield ties
        return
    topology, plan = bench.problem.grid.topology, bench.plan
    loops = loop_buses(topology, bench.problem.closed(plan), plan.open[ties])
    graph, everywhere = neighbours(connectivity(loops)), set(range(len(ties)))
    covered: set[int] = set()
    for seed in rng.permutation(seeds).tolist():
        if bench.budget.spent:
            return
        if seed not in covered:
            region = breadth_first(graph, seed, everywhere, REGION_SIZE)
            covered.update(region[:_CORE])
            yield ties[region]
