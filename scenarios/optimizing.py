"""One plan for a network, at its nominal load or for all its scenarios, by any method."""

from dataclasses import asdict, dataclass, fields
from typing import Any, Literal, Unpack, get_args

import numpy as np

from ..agents.team import Outcome, Team
from ..network.conditions import Conditions
from ..network.errors import InputError, did_you_mean
from ..search.budget import Budget
from ..search.central import search_centrally
from ..search.exhaustive import search_exhaustively
from ..search.limits import Violation
from ..search.problem import Plan
from ..search.swarm import search_by_swarm
from ..search.workbench import Workbench
from .plan_result import PlanResult
from .planner import NOMINAL, Planner
from .study import Overrides, Source, Study, load
from .uncertainty import ScenarioPlanner, ScenarioResult, scenario_problem

Method = Literal["agents", "central", "exact", "exhaustive", "pso"]


@dataclass(frozen=True, slots=True, kw_only=True)
class OptimizeResult(PlanResult):
    name: str
    method: str
    seed: int
    seconds: float
    """Of search and checks; reading the network and first-time compilation are left out."""
    stopped: str | None
    """ "time_limit" or "interrupted", if the search did not end by itself."""
    initial_open: tuple[str, ...]
    initial_violations: tuple[Violation, ...]
    notes: tuple[str, ...]
    lower_bound_kw: float | None = None
    gap: float | None = None
    proved: bool | None = None
    scenarios: tuple[ScenarioResult, ...] = ()
    """With any, the powers above are means over time, and `cost_kw` is weighted by price."""
    yearly_cost: float | None = None
    """Of the losses, if the scenarios have prices."""
    initial_yearly_cost: float | None = None
    dispatch_only_yearly_cost: float | None = None

    def dispatch_rows(self) -> list[dict[str, Any]]:
        plans = self.scenarios or (self,)
        return [row for plan in plans for row in PlanResult.dispatch_rows(plan)]


def optimize(
    source: Source,
    *,
    method: Method = "agents",
    time_limit_s: float | None = None,
    check_all_steps: bool = False,
    **overrides: Unpack[Overrides],
) -> OptimizeResult:
    """Find the best switch state and dispatch. A time limit or Ctrl-C gives the best so far.

    Switching is free here. On a very large network steps are solved only with `check_all_steps`.
    """
    budget, study = Budget(time_limit_s), load(source, **overrides)
    if overrides.get("profile") is not None and not study.settings.scenarios:
        raise InputError("one plan for a whole profile needs a number of scenarios: give that too")
    return optimize_from(study, method, budget, None, check_all_steps)[0]


def optimize_from(
    study: Study, method: Method, budget: Budget, start: Plan | None, check_all_steps: bool = False
) -> tuple[OptimizeResult, Plan]:
    """The search may start from a plan that another search found for the same network."""
    if method not in get_args(Method):
        known = get_args(Method)
        hint = did_you_mean(str(method), known) or f": choose from {', '.join(known)}"
        raise InputError(f"there is no method '{method}'{hint}")
    problem = scenario_problem(study) if study.settings.scenarios else study.problem
    budget.restart()
    search = _Search(method, study, Workbench(problem, budget))
    figures: dict[str, Any]
    with budget.catching_interrupt():
        planner = (ScenarioPlanner if problem.scenarios else Planner)(study, search.bench, search)
        planner.plan, planner.checks_every_step = start or planner.plan, check_all_steps
        if isinstance(planner, ScenarioPlanner):
            plan, figures = planner.plan_all()
        else:
            plan = planner.plan_window(0, NOMINAL)
            figures = {"initial_violations": tuple(problem.check(planner.baseline.initial))}
    result = OptimizeResult(
        **{field.name: getattr(plan, field.name) for field in fields(plan)},
        name=study.name,
        method=method,
        seed=study.settings.seed,
        seconds=budget.elapsed_s,
        stopped=search.stopped,
        initial_open=study.network.normally_open,
        notes=tuple(planner.notes),
        **figures | search.proof,
    )
    return result, planner.plan


class _Search:
    def __init__(self, method: Method, study: Study, bench: Workbench) -> None:
        self.method, self.study, self.bench = method, study, bench
        self.proof: dict[str, Any] = {}
        self.stopped: str | None = None

    def __call__(self, window: int, conditions: Conditions, start: Plan) -> Outcome:
        seed = self.study.settings.seed
        if self.method == "agents":
            team = Team(self.bench, seed, self.study.agent_settings)
            outcome = team.decide(window, conditions, start)
        else:
            self._search_alone(np.random.default_rng(seed))
            outcome = Outcome(self.bench.plan, [], 0)
        self.stopped = self.bench.budget.reason
        return outcome

    def _search_alone(self, rng: np.random.Generator) -> None:
        if self.method == "central":
            search_centrally(self.bench, rng)
        elif self.method == "exhaustive":
            search_exhaustively(self.bench, rng)
        elif self.method == "pso":
            search_by_swarm(self.bench, rng)
        else:
            from ..search.conic import solve_exactly  # it imports networkx, which is slow

            self.proof = asdict(solve_exactly(self.bench, rng))
