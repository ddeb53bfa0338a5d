"""Checking that a well-formed message also makes sense for this network, before acting on it."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..decomposition.hierarchy import Subsystem
from ..network.conditions import Conditions
from ..network.errors import InputError
from ..powerflow.kernels.arrays import Ints
from ..search.problem import Plan, Problem
from .agent import Agent, Context
from .messages import Boundary, PlanState, Proposal, RefusalError


def vet_state(context: Context, conditions: Conditions, state: PlanState, known: Plan) -> None:
    """Score the state as a change to a known plan, so that a bad one never reaches the solver."""
    bench = context.bench
    with _refusing_nonsense():
        plan = context.vocabulary.plan(state)
        if len(plan.open) != len(known.open):
            raise RefusalError(f"it opens {len(plan.open)} switches for {len(known.open)} loops")
        if len(state.looped) > bench.problem.max_loops:
            raise RefusalError("its state closes more loops than are allowed")
        _vet_switches(bench.problem, context.vocabulary.links(state.open))
        bench.enter(conditions, known)
        if np.isinf(bench.rate(bench.everything, plan.open[None]).violation[0]):
            raise RefusalError("its state closes a loop or cuts off buses")


def vet_boundary(context: Context, boundary: Boundary) -> None:
    with _refusing_nonsense():
        context.vocabulary.links(boundary.changed_switches)
        context.vocabulary.units(boundary.changed_generators)
    vet_state(context, boundary.conditions, boundary.state, context.bench.problem.start)


def vet_proposal(child: Agent, proposal: Proposal) -> None:
    """A child may speak only of its own subsystem. Its gains are solved again when merged."""
    vocabulary, problem = child.vocabulary, child.bench.problem
    for finding in proposal.findings:
        with _refusing_nonsense():
            ties, units = vocabulary.ties(finding.moves), vocabulary.units(list(finding.dispatch))
            vocabulary.links([move.close for move in finding.moves])
            _vet_switches(problem, vocabulary.links([move.open for move in finding.moves]))
        if any(move.looped for move in finding.moves) and not problem.max_loops:
            raise RefusalError("it closes a loop, and none is allowed")
        opened = vocabulary.links([move.open for move in finding.moves if not move.looped])
        if problem.ties_only and not problem.openable[opened].all():
            raise RefusalError("it opens a sectionaliser, and only ties may be switched")
        if not (_is_subset(ties, child.scope.ties) and _is_subset(units, child.scope.units)):
            raise RefusalError("it sets a control twice, or one outside the sender's subsystem")
    _vet_names(child.subsystem, proposal)


def _vet_names(subsystem: Subsystem, proposal: Proposal) -> None:
    levels = {part.name: part.level for part in subsystem.walk()}
    knows_finders = all(levels.get(each.agent) == each.level for each in proposal.findings)
    knows_absent = all({each.agent, each.parent} <= levels.keys() for each in proposal.absences)
    if not (knows_finders and knows_absent):
        raise RefusalError("it speaks for an agent outside the sender's subsystem")


def _is_subset(chosen: Ints, allowed: Ints) -> bool:
    """False also if anything is chosen twice."""
    distinct = set(chosen.tolist())
    return len(distinct) == len(chosen) and distinct <= set(allowed.tolist())


def _vet_switches(problem: Problem, opening: Ints) -> None:
    start = problem.start
    opened = problem.closed(start) & ~problem.closed(Plan(opening, start.dispatch))
    if (opened & ~problem.grid.topology.switchable).any():
        raise RefusalError("it opens a branch that has no switch")


@contextmanager
def _refusing_nonsense() -> Iterator[None]:
    """Turn the errors that a wrong name or number causes into a refusal."""
    try:
        yield
    except KeyError as error:
        raise RefusalError(f"the name {error!s:.60} is unknown or missing") from None
    except (InputError, ValueError, IndexError, OverflowError) as error:
        raise RefusalError(f"{error!s:.120}") from None
