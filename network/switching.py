"""The order in which to operate switches to get from one state to another."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .sections import sections
from .topology import Topology

_Graph = dict[int, dict[int, int]]  # section -> link -> section at its other end


class Step(NamedTuple):
    action: Literal["open", "close"]
    link: int


Move = tuple[Step, ...]
"""One step, or a closing and the opening that ends its loop."""


class Transition:
    """A change of state, part of the way through. `closed` is replaced, never changed in place.

    It works on a small graph: the sections that stay whole, joined by the links to be operated.
    """

    def __init__(
        self, topology: Topology, before: NDArray[np.bool_], after: NDArray[np.bool_]
    ) -> None:
        self.topology, self.closed = topology, before
        self._end_sections = sections(topology, before & after)[topology.ends]
        self._to_close = dict.fromkeys(np.flatnonzero(after & ~before).tolist())
        self._to_open = dict.fromkeys(np.flatnonzero(before & ~after).tolist())
        self._graph: _Graph = defaultdict(dict)
        for link in self._to_open:
            self._join(link)
        fed = set(_routes(self._graph, 0))
        self._dead = [link for link in self._to_open if self._end_sections[link, 0] not in fed]
        self._wanted: NDArray[np.uint8] | None = None  # nodes to keep live, if phases can be lost
        if not topology.is_three_phase:
            self._wanted = topology.live_nodes(after) & topology.required

    @property
    def is_done(self) -> bool:
        return not (self._to_close or self._to_open)

    def moves(self) -> Iterator[Move]:
        """What may come next without cutting off any phase that is to stay supplied.

        Dead switches are opened first, and those that cut something off for good last.
        """
        if self._dead or not self._to_close:
            yield (Step("open", next(iter(self._dead or self._to_open))),)
            return
        is_stuck = True
        for link in self._to_close:
            loop = [other for other in self._loop(link) if other in self._to_open]
            exchanges = [(Step("close", link), Step("open", other)) for other in loop]
            for move in filter(self._keeps_phases, exchanges) if loop else [(Step("close", link),)]:
                is_stuck = False
                yield move
        if is_stuck:  # no tie carries every phase alone, so a loop has to wait for the next
            yield from ((Step("close", link),) for link in self._to_close)

    def after(self, move: Move) -> NDArray[np.bool_]:
        """The closed links if this move were made."""
        closed = self.closed.copy()
        for action, link in move:
            closed[link] = action == "close"
        return closed

    def make(self, move: Move) -> None:
        self.closed = self.after(move)
        for action, link in move:
            if action == "close":
                self._join(link)
                del self._to_close[link]
            else:
                for section in set(self._end_sections[link].tolist()):
                    del self._graph[section][link]
                del self._to_open[link]
                self._dead = [other for other in self._dead if other != link]

    def _join(self, link: int) -> None:
        one, other = self._end_sections[link].tolist()
        self._graph[one][link], self._graph[other][link] = other, one

    def _loop(self, link: int) -> list[int]:
        """The operated links on the loop that closing this one would make."""
        start, goal = self._end_sections[link].tolist()
        came_by, path = _routes(self._graph, start, goal), []
        while (last := came_by.get(goal)) is not None:
            path.append(last)
            goal = self._graph[goal][last]
        return path

    def _keeps_phases(self, move: Move) -> bool:
        if self._wanted is None:
            return True
        live_nodes = self.topology.live_nodes
        return not (self._wanted & live_nodes(self.closed) & ~live_nodes(self.after(move))).any()


def order_steps(
    topology: Topology, before: NDArray[np.bool_], after: NDArray[np.bool_]
) -> list[Step]:
    """Close a switch, then open one on the loop that it made, so that no bus is ever cut off."""
    if (before == after).all():
        return []
    transition, steps = Transition(topology, before, after), []
    while not transition.is_done:
        transition.make(move := next(transition.moves()))
        steps += move
    return steps


def _routes(graph: _Graph, start: int, goal: int | None = None) -> dict[int, int | None]:
    """The link by which each section is first reached from `start`, until `goal` is."""
    came_by: dict[int, int | None] = {start: None}
    pending = [start]
    for section in pending:
        if goal in came_by:
            break
        for link, other in graph[section].items():
            if other not in came_by:
                came_by[other] = link
                pending.append(other)
    return came_by
