"""What closing a loop, opening one, or both would cost, if every load kept its current.

Closing a loop adds the current that the voltage across its open point drives round it. Opening a
link on a closed loop adds the circulation that cancels that link's current. One solved state thus
ranks every move, and moves can be chained without another load flow.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...network.topology import ALL_PHASES
from ...powerflow.kernels.arrays import NONE, Complexes, Flags, Floats, Ints, Masks
from ..problem import Problem


class Move(NamedTuple):
    """Either part may be NONE."""

    loop: int
    """To close."""
    link: int
    """To open, as a position in `LoopLinks.links`."""


@dataclass(frozen=True, eq=False)
class LoopLinks:
    """The links on some loops. The first `own` loops may change; the rest stay closed."""

    problem: Problem
    links: Ints
    impedance: Complexes
    resistance: Floats
    openable: Flags
    phases: Masks | None
    """None if every link has all three."""
    closed: Flags
    """Of the whole network, with the own loops closed."""
    own: int
    most_closed: int


@dataclass(frozen=True, eq=False)
class Estimate:
    """A switch state of those loops. Links are positions in `region.links`."""

    region: LoopLinks
    loops: Floats
    """[loop, link]: 1 or -1 along the loop that each point closes in the tree."""
    point: Ints
    """[loop]: the link at which it is open, or would be."""
    is_closed: Flags
    current: Complexes
    """[link, column]."""
    drive: Complexes
    """[loop, column]: the voltage across its point."""
    added_kw: float = 0.0
    """The cost above that of the solved state."""

    @cached_property
    def opening(self) -> Ints:
        """The own loops' entries of `Plan.open`."""
        links = self.region.links[self.point]
        return np.where(self.is_closed, ~links, links)[: self.region.own]

    @cached_property
    def closed(self) -> Flags:
        closed = self.region.closed.copy()
        closed[self.opening[self.opening >= 0]] = False
        return closed

    def closed_after(self, move: Move) -> Flags:
        loop, link = move
        closed, links = self.closed.copy(), self.region.links
        if loop != NONE:
            closed[links[self.point[loop]]] = True
        if link != NONE:
            closed[links[link]] = False
        return closed

    def opening_after(self, move: Move) -> Ints:
        loop, link = move
        opening = self.opening.copy()
        if loop != NONE:
            opening[loop] = ~opening[loop]
        if link != NONE:
            opening[self._opened_loop(loop, link)] = self.region.links[link]
        return opening

    def _opened_loop(self, loop: int, link: int) -> int:
        if loop != NONE and self.loops[loop, link]:
            return loop
        return int(np.flatnonzero(self.is_closed & (self.loops[:, link] != 0))[0])

    @cached_property
    def _responses(self) -> tuple[Complexes, Complexes, Complexes]:
        """The closed loops' currents per volt in each link; each loop's current in each link, per
        unit at its point, once the closed loops have answered; and the impedance that it meets.

        The last row of the latter two is for closing nothing.
        """
        closed, impedance = self.loops[self.is_closed], self.region.impedance
        per_volt = np.linalg.solve((closed * impedance) @ closed.T, closed)
        loops = np.vstack([self.loops * ~self.is_closed[:, None], np.zeros(len(impedance))])
        spread = loops - _product(_product(loops, (closed * impedance).T), per_volt)
        met = np.einsum("lk,lk->l", spread, loops * impedance)
        return per_volt.astype(complex), spread, np.where(met == 0, 1, met)

    @cached_property
    def costs_kw(self) -> Floats:
        """[loop or NONE, link or NONE]: what each move adds. Infinite if it is not allowed."""
        closed, resistance = self.loops[self.is_closed], self.region.resistance
        per_volt, spread, met = self._responses
        circulating = np.vstack([self.drive, 0 * self.drive[:1]]) / met[:, None]
        lossy, lossy_spread = closed * resistance, spread.conj() * resistance
        loop_resistance = np.einsum("lk,lk->l", lossy_spread, spread).real[:, None]
        pull = _product(lossy_spread, self.current)
        pull_after = pull + loop_resistance * circulating
        closing_kw = (circulating.conj() * (pull + pull_after)).real.sum(axis=1)

        # A voltage in the link to open cancels its current; these are the terms of its square.
        loop, link = np.nonzero(self._may_open())
        passed, back = spread[loop, link], per_volt.conj().T
        share = passed / met[loop]
        coupling = (_product(spread, lossy.T)[loop] * back[link]).sum(axis=1)
        admittance = (per_volt * closed).sum(axis=0)[link] + share * passed
        curvature = ((back @ (lossy @ closed.T)) * per_volt.T).real.sum(axis=1)[link]
        curvature += 2 * (coupling * share).real + np.abs(share) ** 2 * loop_resistance[loop, 0]
        volts = self.current[link] + passed[:, None] * circulating[loop]
        volts /= np.where(admittance != 0, admittance, 1)[:, None]
        slope = (back @ (lossy @ self.current))[link] + coupling[:, None] * circulating[loop]
        slope += share.conj()[:, None] * pull_after[loop]
        opening_kw = (volts.conj() * (curvature[:, None] * volts - 2 * slope)).real.sum(axis=1)

        costs_kw = np.full((len(spread), len(resistance) + 1), np.inf)
        costs_kw[loop, link] = closing_kw[loop] + opening_kw
        if len(closed) < self.region.most_closed:
            costs_kw[:-1, -1] = np.where(self.is_closed, np.inf, closing_kw[:-1])
        return costs_kw

    def _may_open(self) -> Flags:
        """[loop or NONE, link]: whether an own loop would then supply every phase round it."""
        region, passes = self.region, self.loops != 0
        if region.phases is not None:
            carried = np.bitwise_and.reduce(np.where(passes, region.phases, ALL_PHASES), axis=1)
            passes &= region.phases & ~carried[:, None] == 0
        passes[region.own :] = False
        on_closed = passes[self.is_closed].any(axis=0)
        allowed = np.vstack([(passes | on_closed) & ~self.is_closed[:, None], on_closed])
        allowed[np.arange(len(self.point)), self.point] = False
        return allowed & region.openable

    def ranked(self, below_kw: float = np.inf) -> Ints:
        """The moves that add less than this, cheapest first, as places in `costs_kw`."""
        places = np.flatnonzero(self.costs_kw < below_kw)
        return places[np.argsort(self.costs_kw.flat[places], kind="stable")]

    def move_at(self, place: int) -> Move:
        rows, columns = self.costs_kw.shape
        loop, link = divmod(place, columns)
        return Move(NONE if loop == rows - 1 else loop, NONE if link == columns - 1 else link)

    def moves(self, below_kw: float = np.inf, sparing: int = NONE) -> Iterator[Move]:
        """Cheapest first, less those that would switch the network's link `sparing`."""
        moves = map(self.move_at, self.ranked(below_kw).tolist())
        return (move for move in moves if sparing == NONE or sparing not in self.switched(move))

    def switched(self, move: Move) -> list[int]:
        """The network's link that it closes, if any, and then the one that it opens."""
        closing = NONE if move.loop == NONE else self.point.item(move.loop)
        return [self.region.links.item(place) for place in (closing, move.link) if place != NONE]

    def after(self, move: Move) -> "Estimate":
        loop, link = move
        per_volt, spread, met = self._responses
        loops, point, is_closed = self.loops, self.point.copy(), self.is_closed.copy()
        added = np.outer(spread[loop], self.drive[loop] / met[loop])
        if loop != NONE:
            is_closed[loop] = True
        if link != NONE:
            answer = per_volt[:, link] @ loops[self.is_closed]
            answer += spread[loop] * spread[loop, link] / met[loop]
            added -= np.outer(answer, (self.current[link] + added[link]) / answer[link])
        drive = self.drive - _product(loops, self.region.impedance[:, None] * added)
        if link != NONE:
            opened = self._opened_loop(loop, link)
            passing = loops[:, link, None] * loops[opened, link]
            passing[opened] = 0
            loops, drive = loops - passing * loops[opened], drive - passing * drive[opened]
            point[opened], is_closed[opened] = link, False
        added_kw = self.added_kw + self.costs_kw.item(loop, link)
        return Estimate(self.region, loops, point, is_closed, self.current + added, drive, added_kw)


def _product(left: np.ndarray, right: np.ndarray) -> Complexes:
    """As `@`, which at these sizes would spend longer starting threads than multiplying."""
    return np.einsum("ij,jk->ik", left, right)
