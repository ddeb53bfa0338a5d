"""Deciding one window at a time how much of a proposed change to make."""

import numpy as np

from ...powerflow.kernels.arrays import Ints
from ..candidates import Mark
from ..dispatch import optimise_dispatch
from ..problem import Plan
from ..workbench import Workbench
from .paths import part_ways
from .rules import Allowance, Rules, choose_now

_PAYBACK_HOURS = 4.0
"""Without a forecast, the time for which a change is trusted to go on saving what it does now."""


def ration(
    bench: Workbench, units: Ints, start: Plan, proposal: Plan, rules: Rules, allowance: Allowance
) -> Plan:
    """The proposal, a part of it, or the start's switches; these `units` are dispatched to suit."""
    problem = bench.problem
    if rules == Rules() or not (wanted := problem.closed(start) != problem.closed(proposal)).any():
        return proposal
    bench.visit(proposal)
    whole = bench.mark()
    options = [_dispatched(bench, units, Plan(start.open, proposal.dispatch)), whole]

    def choose() -> Plan:
        violation, cost_kw, _ = np.array([option.score for option in options]).T
        changed = np.array([problem.closed(plan) != problem.closed(start) for plan, _ in options])
        row = choose_now(violation, cost_kw, changed, _PAYBACK_HOURS, rules, allowance)
        return options[row].plan

    if choose() is proposal or rules.cost_kwh or not allowance.permits(wanted):
        parts = part_ways(bench, proposal, allowance.operations)
        options += [_dispatched(bench, units, part) for part in parts]
    return choose()


def _dispatched(bench: Workbench, units: Ints, plan: Plan) -> Mark:
    bench.visit(plan)
    optimise_dispatch(bench, units)
    return bench.mark()
