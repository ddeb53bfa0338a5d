"""Facts about three-phase connections and ratings that several formats need."""

import math

SQRT3 = math.sqrt(3)

PHASES_OF_DELTA_LEG = {"a": "ab", "b": "bc", "c": "ca"}
DELTA_LEG_BETWEEN = {
    phases: leg for leg, pair in PHASES_OF_DELTA_LEG.items() for phases in (pair, pair[::-1])
}


def line_current_a(kva: float, line_to_line_kv: float) -> float:
    return kva / (SQRT3 * line_to_line_kv)


def rating_or_none(amperes: float) -> float | None:
    """Other tools write "no rating" as zero or as infinity."""
    return amperes if 0 < amperes < math.inf else None
