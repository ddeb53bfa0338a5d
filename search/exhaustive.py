"""Trying every radial state: the reference that the other methods are held to."""

import logging
from decimal import Decimal

import numpy as np

from ..network.errors import InputError
from ..powerflow.kernels.arrays import UNSUPPLIED, Ints
from .dispatch import optimise_dispatch
from .enumeration.counting import count_trees
from .enumeration.listing import radial_states
from .enumeration.switch_graph import SwitchGraph, in_places_of
from .problem import Plan, Problem
from .workbench import NOTHING, Scope, Workbench

MAX_STATES = 20_000_000
MAX_STATES_WITH_DISPATCH = 100_000
_BUSES_PER_BATCH = 500_000  # a few hundredths of a second between looks at the budget
_SLOW_BATCH = 256  # states, when each needs work in Python


def count_states(problem: Problem) -> int:
    """The number of radial states. Past 10^40 only its leading digits are right."""
    return count_trees(SwitchGraph(problem))


def search_exhaustively(bench: Workbench, rng: np.random.Generator) -> None:
    """Move the workbench to the best of all radial states. Nothing here is random."""
    problem, home = bench.problem, bench.plan
    if not problem.is_plain:
        from .looping.exhaustive import try_every_state

        return try_every_state(bench)
    graph, has_dispatch = SwitchGraph(problem), bool(len(bench.everything.units))
    _announce(problem, count_trees(graph), has_dispatch)
    is_slow = has_dispatch or problem.uncompiled_limits
    batch_size = _SLOW_BATCH if is_slow else _BUSES_PER_BATCH // problem.grid.topology.bus_count + 1
    for openings in radial_states(graph.loops(home.open), batch_size):
        if bench.budget.spent:
            break
        if has_dispatch:
            _dispatch_each(bench, openings)
        else:
            _adopt_best(bench, openings)
    bench.visit(Plan(in_places_of(home, bench.plan.open), bench.plan.dispatch))


def _announce(problem: Problem, count: int, has_dispatch: bool) -> None:
    spelled = f"{count:,}" if count < 10**15 else f"about {Decimal(count):.2e}"
    statement = f"{problem.grid.network.name} has {spelled} radial state{'s' * (count != 1)}"
    logging.getLogger("tieswitch").info("%s.", statement)
    limit = MAX_STATES_WITH_DISPATCH if has_dispatch else MAX_STATES
    if count > limit:
        when = " when each needs its own dispatch" if has_dispatch else ""
        raise InputError(
            f"{statement}, and exhaustive search tries at most {limit:,}{when}. "
            "Use another method, or lock some switches."
        )


def _adopt_best(bench: Workbench, openings: Ints) -> None:
    scope = Scope(bench.everything.ties, NOTHING)
    if bench.problem.uncompiled_limits and not bench.score.violation:
        # Those limits are dear to check, and only a cheaper state can beat one that keeps them.
        no_outputs = np.zeros((len(openings), 0, 3), complex)
        openings = openings[bench.costs_kw(scope, openings, no_outputs) < bench.score.cost_kw]
    bench.adopt_best(bench.rate(scope, openings))


def _dispatch_each(bench: Workbench, openings: Ints) -> None:
    for opening in openings:
        if bench.budget.spent:
            return
        best = bench.mark()
        bench.visit(Plan(opening.copy(), best.plan.dispatch))
        if bench.score.violation < UNSUPPLIED or best.score.violation >= UNSUPPLIED:
            optimise_dispatch(bench, bench.everything.units)
        bench.keep_if_better(best)
