"""When a fixed-point iteration has failed."""

from ..compiler import inline

MAX_ITERATIONS = 400
_PATIENCE = 8  # iterations without a new smallest step


@inline
def track_progress(step2: float, smallest2: float, stalled: int) -> tuple[float, int, bool]:
    """Update the smallest squared step and the iterations since it; say whether to give up."""
    if step2 < smallest2:
        return step2, 0, False
    return smallest2, stalled + 1, stalled >= _PATIENCE
