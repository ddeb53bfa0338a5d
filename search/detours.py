"""Planning round links that are out of service.

A plan always spans the network, so a part that no tie can reach stays on it in the search: hung
from one of the links that are out, with nothing drawn or produced in it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..network.conditions import Conditions
from ..powerflow.kernels.arrays import UNSUPPLIED, Flags, Ints
from .candidates import NOTHING, Scope
from .problem import Plan, Problem
from .workbench import Workbench


class Detour(NamedTuple):
    """Where a search starts while some links are out."""

    conditions: Conditions
    """With nothing drawn or produced in the parts that are cut off."""
    plan: Plan


def detour(bench: Workbench, conditions: Conditions, plan: Plan, out: Ints) -> Detour:
    """Open each of these links in exchange for the best tie, where one can take its load."""
    if not len(out):
        return Detour(conditions, plan)
    bench.enter(conditions, plan)
    for link in np.setdiff1d(out, plan.open):
        _exchange_for_best_tie(bench, link, np.flatnonzero(~np.isin(bench.plan.open, out)))
    return _without_dead_parts(bench.problem, conditions, bench.plan, out)


def _exchange_for_best_tie(bench: Workbench, link: int, ties: Ints) -> None:
    """Unless every one of these ties would leave more unsupplied."""
    if not len(ties):
        return
    openings = np.where(np.eye(len(ties), dtype=bool), link, bench.plan.open[ties])
    rated = bench.rate(Scope(ties, NOTHING), openings)
    best = rated.best()
    if rated.violation[best] < bench.score.violation + UNSUPPLIED / 2:
        bench.visit(bench.plan_of(rated, best))


def _without_dead_parts(problem: Problem, conditions: Conditions, plan: Plan, out: Ints) -> Detour:
    grid, network, topology = problem.grid, problem.grid.network, problem.grid.topology
    is_dead = topology.live_nodes(without(problem.closed(plan), out)) == 0
    held = np.union1d(out, np.flatnonzero(is_dead[topology.ends].any(axis=1) & topology.switchable))
    is_off = is_dead[grid.generator_bus]
    converters = grid.dispatchable[grid.converters]
    is_off[converters] = is_off[converters].any(axis=1, keepdims=True)
    units = [f"generator:{network.generators[index].name}" for index in np.flatnonzero(is_off)]
    loads = [f"load:{load.name}" for load in network.loads if is_dead[network.bus_index[load.bus]]]
    nothing = dict.fromkeys(loads + units, 0.0)
    searched = replace(
        conditions,
        p_scale=conditions.p_scale | nothing,
        q_scale=conditions.q_scale | nothing,
        out_of_service=(*(f"branch:{topology.link_names[link]}" for link in held), *units),
    )
    return Detour(searched, Plan(plan.open, plan.dispatch * ~is_off[grid.dispatchable, None]))


def without(closed: Flags, links: Ints) -> Flags:
    """This switch state, with these links open."""
    closed = closed.copy()
    closed[links] = False
    return closed


def in_service(bench: Workbench, scope: Scope) -> Scope:
    """The part of a scope that may move now: not a loop that is open at a link which is out."""
    if not (out := set(bench.operation.conditions.out_of_service)):
        return scope
    grid, links = bench.problem.grid, bench.problem.grid.topology.link_names
    ties = [link < 0 or f"branch:{links[link]}" not in out for link in bench.plan.open[scope.ties]]
    generators = (grid.network.generators[index] for index in grid.dispatchable[scope.units])
    units = [f"generator:{unit.name}" not in out for unit in generators]
    return Scope(scope.ties[np.array(ties, bool)], scope.units[np.array(units, bool)])
