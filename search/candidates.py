"""What a search may change, and the changes that it has scored."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..powerflow.kernels.arrays import Complexes, Floats, Ints
from .kernels.tolerance import violation_tolerance
from .problem import Plan, Score

NOTHING: Ints = np.zeros(0, np.intp)
"""No ties, or no units."""
VIOLATION_DIGITS = 8  # in a ranking, violations that agree so far are equal
_VIOLATION_GRAIN = 2.0**-24  # sums of its multiples are exact, so equal violations tie


@dataclass(frozen=True, eq=False)
class Scope:
    """The controls that a search may move: places in `Plan.open` and in `Plan.dispatch`."""

    ties: Ints
    units: Ints


class Mark(NamedTuple):
    """A plan to come back to."""

    plan: Plan
    score: Score


class Candidates(NamedTuple):
    """Changes to the current plan, one per row, with their scores."""

    scope: Scope
    openings: Ints  # [row, tie]: the scope's entries of `Plan.open`
    outputs: Complexes  # [row, unit, leg]
    violation: Floats
    cost_kw: Floats
    loss_kw: Floats

    def score(self, row: int) -> Score:
        return Score(self.violation.item(row), self.cost_kw.item(row), self.loss_kw.item(row))

    def best(self) -> int:
        """The cheapest row among those with the least violation."""
        least = self.violation.min()
        tied = self.violation <= least + violation_tolerance(least)
        return int(np.where(tied, self.cost_kw, np.inf).argmin())

    def take_rows(self, rows: list[int], other: "Candidates") -> None:
        """Overwrite these rows with the same rows of others in the same scope."""
        for own, theirs in zip(self[1:], other[1:], strict=True):
            own[rows] = theirs[rows]

    def ranking(self) -> Ints:
        """The radial rows, best first."""
        order = np.lexsort((self.cost_kw, self.violation.round(VIOLATION_DIGITS)))
        return order[np.isfinite(self.violation[order])]


def no_outputs(rows: int) -> Complexes:
    """The outputs of candidates whose scope has no units."""
    return np.zeros((rows, 0, 3), complex)


def coarse(violation: Floats | float) -> Floats:
    """Rounded up to a grain, from which the load flow's own error is too small to move it."""
    return np.ceil(np.minimum(violation, 1e15) / _VIOLATION_GRAIN) * _VIOLATION_GRAIN


def ordered(violation: Floats | float, cost: Floats | float) -> Complexes:
    """Violation plus j times cost. NumPy orders those by their real parts first, as plans are."""
    return np.asarray(coarse(violation) + 1j * cost, complex)
