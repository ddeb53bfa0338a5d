"""Deciding one window at a time how much of a proposed change to make."""

import numpy as np

from ..dispatch import optimise_dispatch
from ..problem import Plan
from ..workbench import Mark, Workbench
from .paths import part_ways
from .rules import Allowance, Rules, choose_now

PAYBACK_HOURS = 4.0
"""Without a forecast, the time for which a change is trusted to go on saving what it does now."""


def ration(
    bench: Workbench, start: Plan, proposal: Plan, rules: Rules, allowance: Allowance
) -> Plan:
    """The proposal, a part of it, or the start's switches with a dispatch of their own."""
    problem = bench.problem
    if not (wanted := problem.closed(start) != problem.closed(proposal)).any() or rules == Rules():
        return proposal
    bench.visit(proposal)
    whole = bench.mark()
    options = [_dispatched(bench, Plan(start.open, proposal.dispatch), start)]
    if rules.cost_kwh or not allowance.permits(wanted):
        parts = part_ways(bench, proposal, allowance.operations // 2)
        options += [_dispatched(bench, part, part) for part in parts]
    options.append(whole)
    violation, cost_kw, _ = np.array([option.score for option in options]).T
    changed = np.array([problem.closed(option.plan) for option in options]) != problem.closed(start)
    return options[choose_now(violation, cost_kw, changed, PAYBACK_HOURS, rules, allowance)].plan


def _dispatched(bench: Workbench, plan: Plan, fallback: Plan) -> Mark:
    bench.visit(fallback)
    if len(plan.dispatch):
        mark = bench.mark()
        bench.visit(plan)
        bench.keep_if_better(mark)
        optimise_dispatch(bench, bench.everything.units)
    return bench.mark()
