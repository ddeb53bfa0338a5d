"""What keeping protection working costs a plan, and which devices are the cause."""

from dataclasses import dataclass

import numpy as np

from .budget import Budget
from .central import search_centrally
from .limits import Violation
from .limits.protection import NoExport, Protection
from .problem import Problem
from .workbench import Workbench, new_workbench


@dataclass(frozen=True, slots=True)
class ProtectionCost:
    """A plan beside the best that was found without the protection rules."""

    cost_kw: float
    """In the objective: loss, plus any weighted curtailment."""
    unprotected_loss_kw: float
    unprotected_open: tuple[str, ...]
    binding: tuple[Violation, ...]
    """The rules that the unprotected plan breaks, each with its devices, the worst first."""


def protection_cost(bench: Workbench) -> ProtectionCost | None:
    """For the workbench's present plan and window. None if no protection rule is in force."""
    problem = bench.problem
    rules = [limit for limit in problem.limits if isinstance(limit, Protection | NoExport)]
    if not rules or not bench.flow().converged:
        return None
    others = tuple(limit for limit in problem.limits if limit not in rules)
    unprotected_problem = Problem(problem.grid, others, problem.objective, problem.scenarios)
    free = new_workbench(unprotected_problem, Budget(bench.budget.time_limit_s))
    free.enter(bench.operation.conditions, bench.plan)
    search_centrally(free, np.random.default_rng(0))
    unprotected = free.flow()
    binding = tuple(violation for limit in rules for violation in limit.violations(unprotected))
    return ProtectionCost(
        cost_kw=bench.score.cost_kw - free.score.cost_kw if binding else 0.0,
        unprotected_loss_kw=free.score.loss_kw,
        unprotected_open=problem.grid.topology.open_names(unprotected.closed),
        binding=binding,
    )
