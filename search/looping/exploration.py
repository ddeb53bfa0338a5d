"""Iterated local search on the estimate, within the limits that depend on switches alone."""

import math
from itertools import islice

import numpy as np

from ...powerflow.kernels.arrays import NONE, Flags, Ints
from ..budget import Budget
from ..candidates import VIOLATION_DIGITS
from ..kernels.exploration import MAX_KICK
from ..kernels.tolerance import violation_tolerance
from ..limits.base import state_key
from ..problem import LEAST_GAIN_KW
from ..shortlist import ELITE
from .estimate import Estimate, Move

_MOST_REPAIRS = 40  # moves tried to bring a kicked state back within the limits
_KICKS_PER_TIE = 16
_MAX_WORK = 2e7  # bus solutions
_MILD = 3  # kicks favour cheap moves: the rank is a uniform share of all, to this power
_STEP_WORK = 3000  # what ranking the moves of even a tiny region costs, in bus solutions


def explore(start: Estimate, budget: Budget, rng: np.random.Generator) -> Ints:
    """The openings [state, tie] of the best few local optima that it finds."""
    walk, ties = _Walk(start), start.region.own
    here = walk.descend(start, NONE) or start
    found = [here]
    for _ in range(_KICKS_PER_TIE * ties if ties > 1 else 0):
        if walk.work > _MAX_WORK or budget.spent:
            break
        kicked, held = _kick(here, rng)
        walk.work += 2 * walk.step_work
        adapted = walk.descend(kicked, held)
        if adapted and (rested := walk.descend(adapted, NONE)):
            found.append(rested)
            here = min(here, rested, key=walk.merit)
    return np.array([state.opening for state in sorted(found, key=walk.merit)[:ELITE]])


def _kick(state: Estimate, rng: np.random.Generator) -> tuple[Estimate, int]:
    """A few random moves, and the link that the last one opened, or else closed."""
    held = NONE
    for _ in range(1 + rng.integers(MAX_KICK)):
        if len(places := state.ranked()):
            move = state.move_at(places.item(int(len(places) * rng.random() ** _MILD)))
            if held not in (switched := state.switched(move)):
                state, held = state.after(move), switched[-1]
    return state, held


class _Walk:
    """Descents that share a count of their work, and a memory of where they have been."""

    def __init__(self, start: Estimate) -> None:
        self._problem, self.work = start.region.problem, 0
        self.step_work = _STEP_WORK + start.loops.size
        loss_kw = float(start.region.resistance @ np.abs(start.current[:, 0]) ** 2)
        self._least_gain_kw = LEAST_GAIN_KW * loss_kw
        self._checked: set[bytes] = set()
        self._passed: set[tuple[bytes, int]] = set()

    def violation(self, closed: Flags, enough: float = math.inf) -> float:
        if (key := state_key(closed)) not in self._checked:
            self._checked.add(key)
            self.work += self._problem.switching_work
        return self._problem.switching_violation(closed, enough)

    def merit(self, state: Estimate) -> tuple[float, float]:
        return round(self.violation(state.closed), VIOLATION_DIGITS), state.added_kw

    def descend(self, state: Estimate, held: int) -> Estimate | None:
        """The local optimum with the link `held` left alone. None if it came this way before."""
        while (key := (state_key(state.closed), held)) not in self._passed:
            self._passed.add(key)
            self.work += self.step_work
            if (move := self._improvement(state, held)) is None:
                return state
            state = state.after(move)
        return None

    def _improvement(self, state: Estimate, held: int) -> Move | None:
        violation = self.violation(state.closed)
        tolerance = violation_tolerance(violation)
        if violation:
            repairs = islice(state.moves(sparing=held), _MOST_REPAIRS)
            after = {move: self.violation(state.closed_after(move), violation) for move in repairs}
            if after and after[best := min(after, key=after.__getitem__)] < violation - tolerance:
                return best
        allowed = violation + tolerance
        for move in state.moves(-self._least_gain_kw, held):
            if self.violation(state.closed_after(move), allowed) <= allowed:
                return move
        return None
