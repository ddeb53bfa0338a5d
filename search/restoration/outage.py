"""One outage: how its states are solved and compared, and the best of them so far."""

import numpy as np

from ...powerflow.kernels.arrays import Flags, Floats, Ints
from .rating import Rater
from .sections import SectionGraph

_MOST_CHECKED = 40  # states of one batch that get the limits which the kernels do not know


class Outage:
    """A state's key is, in order: what it leaves dead by class, its operations, and its loss.

    The first class counts the sections that isolation left supplied: they are never given up.
    """

    def __init__(
        self, graph: SectionGraph, isolated: Flags, usable: Flags, load_kw: Floats, rater: Rater
    ) -> None:
        """`isolated` is the first state. `load_kw` is [section, class], the most urgent first."""
        self.graph, self.isolated, self.usable = graph, isolated, usable
        self.rate, self._rater = rater.rate, rater
        self.healthy = graph.reached(isolated[None])[0]
        self.worth = np.column_stack([self.healthy, load_kw])
        self.best = isolated
        _, loss_kw = self.rate(isolated[None])
        self.best_key = self._keys(self.healthy[None], isolated[None], loss_kw)[0]
        self._least_dead = self.dead(graph.reached(usable[None]))[0]

    def dead(self, live: Flags) -> Floats:
        """[row, class]: what is left dead, rounded so that equal sums tie."""
        return (~live @ self.worth).round(6)

    def operations(self, changed: Flags) -> Floats:
        return changed.astype(float) @ self.graph.operations

    def _keys(self, live: Flags, closed: Flags, loss_kw: Floats) -> Floats:
        return np.column_stack([self.dead(live), self.operations(closed != self.isolated), loss_kw])

    @property
    def is_restored(self) -> bool:
        """Whether the best state supplies all that any switch can reach."""
        return bool((self.best_key[:-2] <= self._least_dead).all())

    def offer(self, live: Flags, closed: Flags, loss_kw: Floats) -> None:
        """Keep the best of these states, all within the kernels' limits, if it is the best yet."""
        keys = self._keys(live, closed, loss_kw)
        better = np.flatnonzero(self.could_win(keys))
        for row in better[ranking(keys[better])[:_MOST_CHECKED]]:
            if self._rater.keeps_other_limits(closed[row]):
                self.best, self.best_key = closed[row].copy(), keys[row]
                return

    def could_win(self, keys: Floats) -> Flags:
        """Which keys come before the best one. A key that is cut short wins a tie."""
        wins = np.full(len(keys), keys.shape[1] < len(self.best_key))
        for column in reversed(range(keys.shape[1])):
            own, best = keys[:, column], self.best_key[column]
            wins = (own < best) | ((own == best) & wins)
        return wins


def ranking(keys: Floats) -> Ints:
    """The rows in order of their first column, then their second, and so on."""
    return np.lexsort(keys.T[::-1])
