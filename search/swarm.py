"""Particle swarm optimisation as in Azizi et al. 2023, section IV: a baseline for the others.

One particle holds the switches and the dispatch together, a sweep scores it, and a particle that
is not radial guides no other. The paper gives neither its coding nor its parameters, so these are
the customary ones: a coordinate along each loop of the starting state, and the falling inertia of
Shi and Eberhart 1999. There is no repair and no local search, as there is none in the paper.
"""

import numpy as np

from ..network.errors import UnsupportedError
from ..powerflow.kernels.arrays import Complexes, Floats, Ints
from .candidates import Candidates
from .enumeration.switch_graph import SwitchGraph
from .workbench import Workbench

_PARTICLES = 50
_ITERATIONS = 200
_FIRST_INERTIA, _LAST_INERTIA = 0.9, 0.4
_ATTRACTION = 2.0  # to a particle's own best, and equally to the swarm's
_MAX_SPEED = 0.25  # of a coordinate's range
_MAX_DRAWS = 100  # to find each particle a radial start


def search_by_swarm(bench: Workbench, rng: np.random.Generator) -> None:
    """Move the workbench to the best plan that any particle visited."""
    problem = bench.problem
    if problem.max_loops or problem.ties_only or problem.scenarios:
        raise UnsupportedError(
            "the particle swarm finds only radial plans for one load: use another method"
        )
    coding = _Coding(bench)
    position = own_best = _first_positions(coding, rng)
    velocity = rng.uniform(-_MAX_SPEED, _MAX_SPEED, position.shape)
    records = coding.rate(position)
    for inertia in np.linspace(_FIRST_INERTIA, _LAST_INERTIA, _ITERATIONS):
        if bench.budget.spent:
            break
        guides = np.array([own_best - position, own_best[records.best()] - position])
        pull = _ATTRACTION * (rng.random(guides.shape) * guides).sum(axis=0)
        velocity = np.clip(inertia * velocity + pull, -_MAX_SPEED, _MAX_SPEED)
        position = np.clip(position + velocity, 0, 1)
        rated = coding.rate(position)
        improved = [row for row in rated.ranking() if rated.score(row).beats(records.score(row))]
        own_best = own_best.copy()
        own_best[improved] = position[improved]
        records.take_rows(improved, rated)
    bench.adopt_best(records)


class _Coding:
    """Coordinates from 0 to 1: one along each loop, then each free leg's P, then its Q."""

    def __init__(self, bench: Workbench) -> None:
        self.bench, self._units = bench, bench.everything.units
        loops = SwitchGraph(bench.problem).loops(bench.plan.open)
        self._links = np.array([link for loop in loops for link in loop], np.intp)
        self._sizes = np.array([len(loop) for loop in loops], np.intp)
        legs, self._spread = bench.capability.free_legs(self._units)
        places = [loop.index(link) for loop, link in zip(loops, bench.plan.open, strict=True)]
        shares = bench.capability.to_shares(bench.plan.dispatch, self._units)
        self.start = np.concatenate(
            [(np.array(places) + 0.5) / self._sizes, *(share.ravel()[legs] for share in shares)]
        )

    def rate(self, position: Floats) -> Candidates:
        along, shares = np.hsplit(position, [len(self._sizes)])
        return self.bench.rate(self.bench.everything, self._openings(along), self._outputs(shares))

    def _openings(self, along: Floats) -> Ints:
        places = np.minimum((along * self._sizes).astype(np.intp), self._sizes - 1)
        return self._links[self._sizes.cumsum() - self._sizes + places]

    def _outputs(self, shares: Floats) -> Complexes:
        shape = len(shares), len(self._units), 3
        p_share, q_share = ((half @ self._spread).reshape(shape) for half in np.hsplit(shares, 2))
        return self.bench.capability.from_shares(p_share, q_share, self._units)


def _first_positions(coding: _Coding, rng: np.random.Generator) -> Floats:
    """Random radial particles. The first, and any that draws no radial state, is the start."""
    position = np.tile(coding.start, (_PARTICLES, 1))
    waiting = np.arange(1, _PARTICLES)
    for _ in range(_MAX_DRAWS):
        if not len(waiting) or coding.bench.budget.spent:
            break
        drawn = rng.random((len(waiting), len(coding.start)))
        radial = np.isfinite(coding.rate(drawn).violation)
        position[waiting[radial]] = drawn[radial]
        waiting = waiting[~radial]
    return position
