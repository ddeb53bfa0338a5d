"""The limits that a plan must keep. A new limit is one subclass of `Limit`."""

from .base import CHECK_SLACK, SEARCH_SLACK, Limit, SwitchingLimit, Violation
from .electrical import Ratings, Unbalance, VoltageBand
from .structure import Loops, count_loops, structural_violations

__all__ = [
    "CHECK_SLACK",
    "SEARCH_SLACK",
    "Limit",
    "Loops",
    "Ratings",
    "SwitchingLimit",
    "Unbalance",
    "Violation",
    "VoltageBand",
    "count_loops",
    "structural_violations",
]
