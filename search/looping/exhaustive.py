"""Trying every state that supplies all buses with no more loops than are allowed."""

import logging
import math
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice

import numpy as np

from ...network.errors import InputError
from ...powerflow.kernels.arrays import UNSUPPLIED, Ints
from ..enumeration.switch_graph import SwitchGraph
from ..problem import Plan, Problem
from ..workbench import Workbench
from .bench import LoopBench
from .local import as_loop_bench

MAX_FLOWS = 20_000_000
MAX_DISPATCHES = 100_000
_BUSES_PER_BATCH = 100_000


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
        choices = 0
        for loop in closed.values():
            choices |= loop
        choices &= -1 << first
        while choices and choices.bit_count() >= len(closed) - problem.max_loops:
            switch = choices & -choices
            choices ^= switch
            tie = next(tie for tie, loop in closed.items() if loop & switch)
            rest = {t: x ^ closed[tie] if x & switch else x for t, x in closed.items() if t != tie}
            opened = [*entries[:tie], switch.bit_length() - 1, *entries[tie + 1 :]]
            stack.append((opened, rest, switch.bit_length()))


def _loops(problem: Problem) -> list[int]:
    loops = SwitchGraph(problem).loops(problem.ties)
    return [sum(1 << link for link in loop if problem.openable[link]) for loop in loops]


def try_every_state(workbench: Workbench) -> None:
    bench, problem = as_loop_bench(workbench), workbench.problem
    _announce(problem)
    flows = problem.grid.topology.bus_count * len(bench.weighted_states())
    listed, ties = states(problem), bench.everything.ties
    while not bench.budget.spent and (batch := [*islice(listed, _BUSES_PER_BATCH // flows + 1)]):
        openings = np.array(batch, np.intp).reshape(len(batch), len(ties))
        if problem.unit_count:
            _dispatch_each(bench, openings)
        else:
            bench.adopt_best_of(ties, openings[[_has_chance(bench, row) for row in openings]])


def _has_chance(bench: LoopBench, opening: Ints) -> bool:
    return bench.might_beat(bench.problem.closed(Plan(opening, bench.plan.dispatch)), bench.score)


def _announce(problem: Problem) -> None:
    switches = len(
        {
            link
            for loop in SwitchGraph(problem).loops(problem.ties)
            for link in loop
            if problem.openable[link]
        }
    )
    ties = len(problem.ties)
    opened = range(max(ties - problem.max_loops, 0), ties + 1)
    count = sum(math.comb(switches, size) for size in opened)
    spelled = f"{count:,}" if count < 10**15 else f"{Decimal(count):.2e}"
    statement = f"{problem.grid.network.name} has up to {spelled} states"
    logging.getLogger("tieswitch").info("%s.", statement)
    most = (MAX_DISPATCHES if problem.unit_count else MAX_FLOWS) // max(len(problem.scenarios), 1)
    if count > most:
        raise InputError(
            f"{statement}, and exhaustive search tries at most {most:,} of this study's. "
            "Use another method, or lock some switches."
        )


def _dispatch_each(bench: LoopBench, openings: Ints) -> None:
    for opening in openings:
        if bench.budget.spent:
            return
        best = bench.mark()
        plan = Plan(opening.copy(), best.plan.dispatch)
        if _has_chance(bench, opening):
            bench.visit(plan)
            if bench.score.violation < UNSUPPLIED or best.score.violation >= UNSUPPLIED:
                bench.redispatch(bench.everything.units)
            bench.keep_if_better(best)
