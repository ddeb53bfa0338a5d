"""Trying every state that supplies all buses: the reference that the other methods are held to."""

import logging
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from itertools import islice

import numpy as np

from ..network.errors import InputError
from ..powerflow.kernels.arrays import UNSUPPLIED, Ints
from .dispatch import optimise_dispatch
from .enumeration.counting import count_trees
from .enumeration.listing import radial_states
from .enumeration.switch_graph import SwitchGraph, in_places_of
from .problem import Plan, Problem
from .workbench import Workbench

_MAX_FLOWS = 20_000_000
_MAX_DISPATCHES = 100_000
_LONGEST_IN_DIGITS = 10**15
# A batch takes a few hundredths of a second, and the budget is looked at between batches.
_BUSES_PER_BATCH, _BUSES_PER_BATCH_WITH_LOOPS = 500_000, 100_000
_SLOW_BATCH = 256  # states, when each needs work in Python


def search_exhaustively(bench: Workbench, rng: np.random.Generator) -> None:
    """Move the workbench to the best of all states. Nothing here is random."""
    if bench.problem.is_plain:
        _try_radial_states(bench)
    else:
        _try_states_with_loops(bench)


def count_states(problem: Problem) -> int:
    """The number of radial states. Past 10^40 only its leading digits are right."""
    return count_trees(SwitchGraph(problem))


def _try_radial_states(bench: Workbench) -> None:
    problem, home, count = bench.problem, bench.plan, count_states(bench.problem)
    about = "about " if count >= _LONGEST_IN_DIGITS else ""
    _announce(problem, count, f"{about}{_spelled(count)} radial state{'' if count == 1 else 's'}")
    is_slow = problem.unit_count or problem.uncompiled_limits
    batch_size = _SLOW_BATCH if is_slow else _BUSES_PER_BATCH // problem.grid.topology.bus_count + 1
    for openings in radial_states(SwitchGraph(problem).loops(home.open), batch_size):
        if bench.budget.spent:
            break
        if problem.unit_count:
            for opening in openings:
                _try_with_dispatch(bench, opening, partial(optimise_dispatch, bench))
        else:
            bench.adopt_best_of(bench.everything.ties, openings)
    bench.visit(Plan(in_places_of(home, bench.plan.open), bench.plan.dispatch))


def _try_states_with_loops(workbench: Workbench) -> None:
    from .enumeration.meshed_states import most_states, states
    from .looping.bench import as_loop_bench  # plain problems never load the kernels for loops

    bench, problem = as_loop_bench(workbench), workbench.problem
    count = most_states(problem)
    _announce(problem, count, f"up to {_spelled(count)} states")

    def has_chance(opening: Ints) -> bool:
        return bench.might_beat(problem.closed(Plan(opening, bench.plan.dispatch)), bench.score)

    buses = problem.grid.topology.bus_count * len(bench.parts)
    listed, batch_size = states(problem), _BUSES_PER_BATCH_WITH_LOOPS // buses + 1
    while not bench.budget.spent and (batch := [*islice(listed, batch_size)]):
        openings = np.array(batch, np.intp)
        if problem.unit_count:
            for opening in filter(has_chance, openings):
                _try_with_dispatch(bench, opening, bench.redispatch)
        else:
            bench.adopt_best_of(bench.everything.ties, openings[[*map(has_chance, openings)]])


def _try_with_dispatch(bench: Workbench, opening: Ints, optimise: Callable[[Ints], bool]) -> None:
    if bench.budget.spent:
        return
    best = bench.mark()
    bench.visit(Plan(opening.copy(), best.plan.dispatch))
    if bench.score.violation < UNSUPPLIED or best.score.violation >= UNSUPPLIED:
        optimise(bench.everything.units)
    bench.keep_if_better(best)


def _announce(problem: Problem, count: int, in_words: str) -> None:
    """Say how many states there are, and refuse if that is too many."""
    statement = f"{problem.grid.network.name} has {in_words}"
    logging.getLogger("tieswitch").info("%s.", statement)
    scenarios = max(len(problem.scenarios), 1)
    most = (_MAX_DISPATCHES if problem.unit_count else _MAX_FLOWS) // scenarios
    if count > most:
        when = " when each needs its own dispatch" if problem.unit_count else ""
        when += f" in {scenarios} scenarios" if scenarios > 1 else ""
        raise InputError(
            f"{statement}, and exhaustive search tries at most {most:,}{when}. "
            "Use another method, or lock some switches."
        )


def _spelled(count: int) -> str:
    return f"{count:,}" if count < _LONGEST_IN_DIGITS else f"{Decimal(count):.2e}"
