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
from ..kernels.loop_moves import Circuit, ClosedLoops, Closing, Prices, price_moves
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
    def _closed_loops(self) -> ClosedLoops:
        direction, region = self.loops[self.is_closed], self.region
        loop_impedance = (direction * region.impedance) @ direction.T
        per_volt = np.ascontiguousarray(np.linalg.solve(loop_impedance, direction), complex)
        lossy, back = direction * region.resistance, per_volt.conj().T
        return ClosedLoops(
            direction,
            per_volt,
            admittance=(per_volt * direction).sum(axis=0),
            curvature=((back @ (lossy @ direction.T)) * per_volt.T).real.sum(axis=1),
            slope=back @ (lossy @ self.current),
        )

    @cached_property
    def _prices(self) -> Prices:
        """With a last row for closing nothing."""
        region, closed, columns = self.region, self._closed_loops, self.current.shape[1]
        loops, links = len(self.loops) + 1, len(region.links)
        open_loops, drive = np.zeros((loops, links)), np.zeros((loops, columns), complex)
        open_loops[:-1], drive[:-1] = self.loops, self.drive
        open_loops[:-1][self.is_closed] = 0
        circuit = Circuit(region.impedance, region.resistance, self.current, open_loops, drive)
        scratch = Closing(
            *(np.zeros(n, complex) for n in (len(closed.direction), columns, columns))
        )
        costs_kw = np.full((loops, links + 1), np.inf)
        prices = Prices(np.zeros((loops, links), complex), np.zeros(loops, complex), costs_kw)
        price_moves(circuit, closed, self._may_open(), scratch, prices)
        may_close = ~self.is_closed & (len(closed.direction) < region.most_closed)
        costs_kw[~np.append(may_close, False), -1] = np.inf
        return prices

    @property
    def costs_kw(self) -> Floats:
        """[loop or NONE, link or NONE]: what each move adds. Infinite if it is not allowed."""
        return self._prices.costs_kw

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
        per_volt, (spread, met, _) = self._closed_loops.per_volt, self._prices
        loops, point, is_closed = self.loops, self.point.copy(), self.is_closed.copy()
        added = np.outer(spread[loop], self.drive[loop] / met[loop])
        if loop != NONE:
            is_closed[loop] = True
        if link != NONE:
            answer = per_volt[:, link] @ loops[self.is_closed]
            answer += spread[loop] * spread[loop, link] / met[loop]
            added -= np.outer(answer, (self.current[link] + added[link]) / answer[link])
        # Real and imaginary parts side by side make it a real product, which is far quicker.
        drops = (self.region.impedance[:, None] * added).view(float)
        drive = self.drive - (loops @ drops).view(complex)
        if link != NONE:
            opened = self._opened_loop(loop, link)
            passing = loops[:, link, None] * loops[opened, link]
            passing[opened] = 0
            rerouted, loops = np.flatnonzero(passing), loops.copy()
            loops[rerouted] -= passing[rerouted] * loops[opened]
            drive -= passing * drive[opened]
            point[opened], is_closed[opened] = link, False
        added_kw = self.added_kw + self.costs_kw.item(loop, link)
        return Estimate(self.region, loops, point, is_closed, self.current + added, drive, added_kw)
