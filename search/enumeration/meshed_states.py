"""Every state that supplies all buses with no more loops than are allowed."""

import math
import operator
from collections.abc import Iterable, Iterator
from functools import reduce

from ..problem import Problem
from .switch_graph import SwitchGraph


def states(problem: Problem) -> Iterator[list[int]]:
    """Each state once, as the entries of `Plan.open`.

    A loop is a set of switches, held as bits. Opening a switch uses up one loop through it, and
    reroutes the others round it. Switches are opened in rising order, so no set comes twice.
    """
    loops = _loops(problem)
    stack = [((~problem.ties).tolist(), dict(enumerate(loops)), 0)]
    while stack:
        entries, closed, first = stack.pop()
        if len(closed) <= problem.max_loops:
            yield entries
        choices = _on_any(closed.values()) & (-1 << first)
        while choices and choices.bit_count() >= len(closed) - problem.max_loops:
            switch = choices & -choices  # the lowest bit
            choices ^= switch
            tie = next(tie for tie, loop in closed.items() if loop & switch)
            rest = {
                other: loop ^ closed[tie] if loop & switch else loop
                for other, loop in closed.items()
                if other != tie
            }
            opened = [*entries[:tie], switch.bit_length() - 1, *entries[tie + 1 :]]
            stack.append((opened, rest, switch.bit_length()))


def _loops(problem: Problem) -> list[int]:
    loops = SwitchGraph(problem).loops(problem.ties)
    return [sum(1 << link for link in loop if problem.openable[link]) for loop in loops]


def _on_any(loops: Iterable[int]) -> int:
    return reduce(operator.or_, loops, 0)


def most_states(problem: Problem) -> int:
    """An upper bound: the ways to open the right number of switches, wherever they lie."""
    switches, ties = _on_any(_loops(problem)).bit_count(), len(problem.ties)
    fewest_open = max(ties - problem.max_loops, 0)
    return sum(math.comb(switches, opened) for opened in range(fewest_open, ties + 1))
