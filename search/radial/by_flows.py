"""Iterated local search on full load flows, for where a limit makes the estimate mislead.

A *walker* is a kicked copy of the best plan. Many walkers descend in step, so that one batch of
load flows serves them all, and no state is solved twice.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...powerflow.kernels.arrays import DIVERGED, NONE, Complexes, Flags, Ints
from ..candidates import NOTHING, Scope, coarse, no_outputs, ordered
from ..kernels.arrays import Words
from ..kernels.exploration import MAX_KICK
from ..kernels.neighbours import Exchanges
from ..problem import NOISE
from ..shortlist import ELITE, ESTIMATE_ERROR, MAX_TRIED, SHORTLIST
from ..workbench import Workbench

_MAX_WORK = 5e6  # bus solutions
_MAX_WALKERS = 64
_STEPS_AFFORDED = 16  # walkers are so few that each could try every exchange this often


def explore_by_flows(
    bench: Workbench, ties: Ints, kicked: Ints, kicks: int, rng: np.random.Generator
) -> bool:
    """Every kick starts at one of the ties in `kicked`."""
    home, search = bench.plan, _Search(bench, ties)
    kickable = np.flatnonzero(np.isin(ties, kicked))
    exchanges = np.clip(len(bench.loops(ties).exchanges()[0]), 1, MAX_TRIED)
    step_work = max(exchanges * bench.flow_work(Scope(ties, NOTHING)), 1)
    at_once = int(np.clip(_MAX_WORK / (_STEPS_AFFORDED * step_work), 1, _MAX_WALKERS))
    for wave in bench.attempts(-(-kicks // at_once), _MAX_WORK):
        search.improve(kickable, min(at_once, kicks - wave * at_once), rng)
    return bench.plan is not home


class _Walkers(NamedTuple):
    openings: Ints  # [walker, tie]
    held: Ints  # the tie that it kicked last, until the others have adapted; then NONE
    value: Complexes  # see `ordered`

    def rows(self, chosen: Ints | Flags) -> "_Walkers":
        return _Walkers(self.openings[chosen], self.held[chosen], self.value[chosen])


class _Memory:
    """What a function of states has given, by the states' keys."""

    def __init__(self, function: Callable[[Ints], Complexes]) -> None:
        self._function, self._known = function, dict[int, complex]()

    def look_up(self, keys: Words, openings_of: Callable[[Ints], Ints]) -> Complexes:
        """`openings_of` is asked only for the rows that are new."""
        known, listed = self._known, keys.tolist()
        if new := {key: row for row, key in enumerate(listed) if key not in known}:
            values = self._function(openings_of(np.array([*new.values()])))
            known.update(zip(new, values.tolist(), strict=True))
        return np.fromiter(map(known.__getitem__, listed), complex, len(listed))


class _Valuer:
    """Values states as `ordered` does, and remembers them."""

    def __init__(self, bench: Workbench, ties: Ints) -> None:
        self._bench, self._scope = bench, Scope(ties, NOTHING)
        self._compiled, self._uncompiled = _Memory(self._solve), _Memory(self._check)
        self.tokens: Words = np.random.PCG64(0).random_raw(bench.problem.grid.topology.link_count)
        """A state's key is the sum of its open links' tokens."""

    def keys(self, openings: Ints) -> Words:
        return self.tokens[openings].sum(axis=1)

    def values(
        self, keys: Words, openings_of: Callable[[Ints], Ints], to_beat: Complexes | complex
    ) -> Complexes:
        """A state that fails `to_beat` on the compiled limits alone is spared the others."""
        values = self._compiled.look_up(keys, openings_of)
        if self._bench.problem.uncompiled_limits:
            rows = np.flatnonzero((values < to_beat) & (values.real < DIVERGED))
            values[rows] += self._uncompiled.look_up(keys[rows], lambda at: openings_of(rows[at]))
        return values

    def _solve(self, openings: Ints) -> Complexes:
        rated = self._bench.rate_by_kernels(self._scope, openings)
        return ordered(rated.violation, rated.cost_kw)

    def _check(self, openings: Ints) -> Complexes:
        outputs = no_outputs(len(openings))
        return ordered(self._bench.uncompiled_violations(self._scope, openings, outputs), 0.0)


class _Search:
    def __init__(self, bench: Workbench, ties: Ints) -> None:
        self._bench, self._ties, self._valuer = bench, ties, _Valuer(bench, ties)
        self._passed: set[tuple[int, int]] = set()
        is_broken_here = bench.breaks_limits_in(Scope(ties, NOTHING))
        self._out_of_reach = coarse(0.0 if is_broken_here else bench.score.violation)
        """The violation on feeders that these ties cannot change."""

    def improve(self, kickable: Ints, count: int, rng: np.random.Generator) -> None:
        """Send out so many walkers, and adopt what they find."""
        bench, ties = self._bench, self._ties
        self._loops, start = bench.loops(ties), bench.plan.open[ties]
        optima = self._descend(self._kicked(start, kickable, count, rng))
        optima = optima.rows(optima.value < ordered(bench.score.violation, bench.score.cost_kw))
        # Gains on different loops add up, so each is tried on top of the better ones.
        for opening in optima.openings[np.argsort(optima.value, kind="stable")[:ELITE]]:
            merged = np.where(opening != start, opening, bench.plan.open[ties])
            bench.adopt_best_of(ties, merged[None])

    def _kicked(
        self, start: Ints, kickable: Ints, count: int, rng: np.random.Generator
    ) -> _Walkers:
        openings, held = np.tile(start, (count, 1)), np.full(count, NONE)
        lengths, everywhere = 1 + rng.integers(MAX_KICK, size=count), np.arange(len(start))
        for move in range(lengths.max()):
            rows = np.flatnonzero(lengths > move)
            held[rows] = rng.choice(everywhere if move else kickable, len(rows))
            found = self._loops.exchanges_of_each(openings[rows], everywhere == held[rows, None])
            counts = np.isfinite(found.gain_kw).sum(axis=1)
            able = np.flatnonzero(counts)
            openings[rows[able], held[rows[able]]] = found.link[able, rng.integers(counts[able])]
        value = self._valuer.values(
            self._valuer.keys(openings), lambda rows: openings[rows], np.inf
        )
        return _Walkers(openings, held, value)

    def _descend(self, walkers: _Walkers) -> _Walkers:
        """The local optima that they reach. A walker that meets another's trail drops out."""
        optima = [walkers.rows(NOTHING)]
        while len((walkers := self._on_new_ground(walkers)).held) and not self._bench.budget.spent:
            is_stuck = ~self._step(walkers)
            optima.append(walkers.rows(is_stuck & (walkers.held == NONE)))
            walkers.held[is_stuck] = NONE
        return _Walkers(*map(np.concatenate, zip(*optima, strict=True)))

    def _on_new_ground(self, walkers: _Walkers) -> _Walkers:
        places = zip(
            self._valuer.keys(walkers.openings).tolist(), walkers.held.tolist(), strict=True
        )
        new = {place: row for row, place in enumerate(places) if place not in self._passed}
        self._passed.update(new)
        return walkers.rows(np.array([*new.values()], np.intp))

    def _step(self, walkers: _Walkers) -> Flags:
        """One step of `descend` for each walker, in place. Says which of them moved."""
        movable = np.arange(len(self._ties)) != walkers.held[:, None]
        found = self._loops.exchanges_of_each(walkers.openings, movable, MAX_TRIED)
        hopeful = found.gain_kw > -ESTIMATE_ERROR * self._bench.score.loss_kw
        hopeful[:, SHORTLIST:] = False
        moved = self._take_best(walkers, found, hopeful)
        is_broken = walkers.value.real > self._out_of_reach
        rest = np.isfinite(found.gain_kw) & ~hopeful & (is_broken & ~moved)[:, None]
        return moved | self._take_best(walkers, found, rest)

    def _take_best(self, walkers: _Walkers, found: Exchanges, tried: Flags) -> Flags:
        if not tried.any():
            return np.zeros(len(tried), bool)
        walker, tie, link = np.nonzero(tried)[0], found.tie[tried], found.link[tried]
        keys = self._valuer.keys(walkers.openings)[walker]
        keys += self._valuer.tokens[link] - self._valuer.tokens[walkers.openings[walker, tie]]

        def openings_of(rows: Ints) -> Ints:
            openings = walkers.openings[walker[rows]]
            openings[np.arange(len(rows)), tie[rows]] = link[rows]
            return openings

        to_beat = walkers.value - 1j * NOISE * np.abs(walkers.value.imag)
        table = np.full(tried.shape, complex(np.inf))
        table[tried] = self._valuer.values(keys, openings_of, to_beat[walker])
        moved = table.min(axis=1) < to_beat
        best = np.flatnonzero(moved), table.argmin(axis=1)[moved]
        walkers.openings[moved, found.tie[best]] = found.link[best]
        walkers.value[moved] = table[best]
        return moved
