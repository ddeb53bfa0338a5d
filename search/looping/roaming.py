"""Iterated local search on the estimate, within the limits that depend on switches alone."""

from itertools import islice

import numpy as np

from ...powerflow.kernels.arrays import NONE, Flags, Ints
from ..budget import Budget
from ..problem import violation_tolerance
from .estimate import Estimate

_MOST_REPAIRS = 40  # moves tried to bring a kicked state back within the limits
_MOST_KICKED = 3  # moves in one kick
_MILD = 3  # kicks favour cheap moves: the rank is a uniform share of all, to this power
_STEP_WORK = 3000  # what ranking the moves of even a tiny region costs, in bus solutions


def roam(
    start: Estimate,
    kicks: int,
    keep: int,
    max_work: float,
    budget: Budget,
    rng: np.random.Generator,
) -> Ints:
    """The openings [state, tie] of the best few local optima that it finds."""
    walk = _Walk(start)
    here = walk.descend(start, NONE) or start
    found = [here]
    for _ in range(kicks):
        if walk.work > max_work or budget.spent:
            break
        kicked, held = _kick(here, rng)
        adapted = walk.descend(kicked, held)
        if adapted and (rested := walk.descend(adapted, NONE)):
            found.append(rested)
            here = min(here, rested, key=walk.merit)
    return np.array([state.opening for state in sorted(found, key=walk.merit)[:keep]])


def _kick(state: Estimate, rng: np.random.Generator) -> tuple[Estimate, int]:
    """A few random moves, and the link that the last one opened or closed."""
    held = NONE
    for _ in range(1 + rng.integers(_MOST_KICKED)):
        moves = [move for move in state.moves() if not _undoes(state, move, held)]
        if moves:
            loop, link = moves[int(len(moves) * rng.random() ** _MILD)]
            held = link if link != NONE else state.point.item(loop)
            state = state.after(loop, link)
    return state, held


def _undoes(state: Estimate, move: tuple[int, int], held: int) -> bool:
    loop, link = move
    return held != NONE and (link == held or (loop != NONE and state.point.item(loop) == held))


class _Walk:
    def __init__(self, start: Estimate) -> None:
        self._problem, self.work = start.region.problem, 0
        self._step_work = _STEP_WORK + start.loops.size * start.current.shape[1]
        self._least_gain_kw = 1e-9 * float(
            start.region.resistance @ np.abs(start.current[:, 0]) ** 2
        )
        self._violations: dict[bytes, float] = {}
        self._passed: set[tuple[bytes, int]] = set()

    def violation(self, closed: Flags) -> float:
        if (key := np.packbits(closed).tobytes()) not in self._violations:
            self._violations[key] = self._problem.switching_violation(closed)
            self.work += self._problem.switching_work
        return self._violations[key]

    def merit(self, state: Estimate) -> tuple[float, float]:
        return round(self.violation(state.closed), 8), state.added_kw

    def descend(self, state: Estimate, held: int) -> Estimate | None:
        """The local optimum with the link `held` left alone. None if it came this way before."""
        while (key := (np.packbits(state.closed).tobytes(), held)) not in self._passed:
            self._passed.add(key)
            self.work += self._step_work
            if (move := self._improvement(state, held)) is None:
                return state
            state = state.after(*move)
        return None

    def _improvement(self, state: Estimate, held: int) -> tuple[int, int] | None:
        violation = self.violation(state.closed)
        tolerance = violation_tolerance(violation)
        if violation:
            free = (move for move in state.moves() if not _undoes(state, move, held))
            after = {m: self.violation(state.closed_after(*m)) for m in islice(free, _MOST_REPAIRS)}
            if after and after[best := min(after, key=after.__getitem__)] < violation - tolerance:
                return best
        for move in state.moves(-self._least_gain_kw):
            is_free = not _undoes(state, move, held)
            if is_free and self.violation(state.closed_after(*move)) <= violation + tolerance:
                return move
        return None
