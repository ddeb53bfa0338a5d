"""The method `central`: one local search over every switch and generator."""

import numpy as np

from .candidates import NOTHING
from .dispatch import optimise_dispatch
from .radial.switching import explore
from .refinement import refine
from .regions import regions
from .workbench import Workbench

_MAX_SWEEPS = 12


def search_centrally(bench: Workbench, rng: np.random.Generator) -> None:
    """Descend everywhere at once, then refine region by region until a sweep finds nothing."""
    everything = bench.everything
    if bench.problem.is_plain:
        while explore(bench, everything.ties, kicked=NOTHING, kicks=0, rng=rng):
            pass
        optimise_dispatch(bench, everything.units)
    for _ in range(_MAX_SWEEPS):
        before = bench.plan
        for region, kicked in regions(bench, everything, everything.ties, rng):
            refine(bench, region, kicked, rng)
        if bench.plan is before:
            break
