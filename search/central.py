"""The best single search: one mind over every switch and generator."""

import numpy as np

from .dispatch import optimise_dispatch
from .local import descend, explore, wander
from .regions import regions
from .workbench import NOTHING, Scope, Workbench

_KICKS_PER_TIE = 15
_PATIENCE = 2


def search_centrally(bench: Workbench, rng: np.random.Generator) -> None:
    """Move the workbench to the best plan found."""
    everything = bench.everything
    while explore(bench, everything.ties, 0, rng):
        pass
    stalled = 0
    while stalled < _PATIENCE and not bench.budget.spent:
        before = bench.score
        for region in regions(bench, everything.ties, everything.ties, rng):
            explore(bench, region, _KICKS_PER_TIE * len(region), rng)
        stalled = 0 if bench.score.beats(before) else stalled + 1
