"""When the sweeps of a load flow have converged, and when to give up on them."""

import math
from typing import NamedTuple

from ..compiler import inline

MAX_ITERATIONS = 400
_PATIENCE = 8  # sweeps without a new smallest step


class Progress(NamedTuple):
    """A step is the largest change of voltage in one sweep."""

    sweeps_left: int  # 0 once it has converged or given up
    converged: bool
    smallest_step2: float  # squared
    sweeps_since_smallest: int


@inline
def before_sweeps(most_sweeps: int) -> Progress:
    return Progress(most_sweeps, False, math.inf, 0)


@inline
def after_sweep(progress: Progress, step2: float, tolerance: float) -> Progress:
    converged = step2 < tolerance * tolerance
    if step2 < progress.smallest_step2:
        smallest2, stalled = step2, 0
    else:
        smallest2, stalled = progress.smallest_step2, progress.sweeps_since_smallest + 1
    sweeps_left = 0 if converged or stalled > _PATIENCE else progress.sweeps_left - 1
    return Progress(sweeps_left, converged, smallest2, stalled)
