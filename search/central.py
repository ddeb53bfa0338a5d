"""The best single search: one mind over every switch and generator."""

import numpy as np

from .dispatch import optimise_dispatch
from .local import explore
from .refinement import refine
from .regions import regions
from .workbench import NOTHING, Workbench

_MAX_SWEEPS = 12


def search_centrally(bench: Workbench, rng: np.random.Generator) -> None:
    """Descend everywhere at once, then refine region by region until a sweep finds nothing."""
    everything = bench.everything
    if bench.problem.is_plain:
        while explore(bench, everything.ties, NOTHING, 0, rng):
            pass
        optimise_dispatch(bench, everything.units)
    for _ in range(_MAX_SWEEPS):
        before = bench.plan
        for region, kicked in regions(bench, everything, everything.ties, rng):
            refine(bench, region, kicked, rng)
        if bench.plan is before:
            break
