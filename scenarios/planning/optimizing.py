"""One plan for a network, at its nominal load or for all its scenarios, by any method."""

from dataclasses import asdict, dataclass
from typing import Any, Literal, Unpack, get_args

import numpy as np

from ...agents.team import Outcome, Team
from ...network.conditions import Conditions
from ...network.errors import InputError, check_choice
from ...search.budget import Budget
from ...search.central import search_centrally
from ...search.exhaustive import search_exhaustively
from ...search.limits import Violation
from ...search.problem import Plan
from ...search.swarm import search_by_swarm
from ...search.workbench import Workbench, new_workbench
from ..results import fields_of
from ..studies.loading import Overrides, Source, load
from ..studies.study import Study
from .plan_result import PlanResult
from .planner import NOMINAL, Planner
from .scenario_planner import ScenarioPlanner, ScenarioResult, yearly_cost
from .scenario_problem import scenario_problem

Method = Literal["agents", "central", "exact", "exhaustive", "pso"]
_SEARCHES = {"central": search_centrally, "exhaustive": search_exhaustively, "pso": search_by_swarm}


@dataclass(frozen=True, slots=True, kw_only=True)
class OptimizeResult(PlanResult):
    name: str
    method: str
    seed: int
    seconds: float
    """Of search and checks; reading the network and first-time compilation are left out."""
    stopped: str | None
    """Set to "time_limit" or "interrupted", if the search did not end by itself."""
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
    result, _ = optimize_from(study, method, budget, None, check_all_steps)
    return result


def optimize_from(
    study: Study, method: Method, budget: Budget, start: Plan | None, check_all_steps: bool = False
) -> tuple[OptimizeResult, Plan]:
    """The search may start from a plan that another search found for the same network."""
    check_choice("method", method, get_args(Method))
    problem = scenario_problem(study) if study.settings.scenarios else study.problem
    budget.restart()
    bench = new_workbench(problem, budget)
    search = _MethodSearch(method, study, bench)
    with budget.catching_interrupt():
        if problem.scenarios:
            planner = ScenarioPlanner(study, bench, search, check_all_steps)
            planner.plan = start or planner.plan
            plan = planner.plan_all()
            scenarios, initial_violations = planner.results, planner.initial_violations
        else:
            planner = Planner(study, bench, search, check_all_steps=check_all_steps)
            planner.plan = start or planner.plan
            plan = planner.plan_window(0, NOMINAL)
            assert planner.unswitched
            scenarios, initial_violations = [], problem.check(planner.unswitched.initial)
    result = OptimizeResult(
        **fields_of(plan),
        **search.proof,
        name=study.name,
        method=method,
        seed=study.settings.seed,
        seconds=budget.elapsed_s,
        stopped=search.stopped,
        initial_open=study.network.normally_open,
        initial_violations=tuple(initial_violations),
        notes=planner.notes,
        scenarios=tuple(scenarios),
        yearly_cost=yearly_cost(scenarios, "loss_kw"),
        initial_yearly_cost=yearly_cost(scenarios, "initial_loss_kw"),
        dispatch_only_yearly_cost=yearly_cost(scenarios, "dispatch_only_loss_kw"),
    )
    return result, planner.plan


class _MethodSearch:
    """A planner's search by the named method, which remembers how it ended."""

    def __init__(self, method: Method, study: Study, bench: Workbench) -> None:
        self._method, self._study, self._bench = method, study, bench
        self.proof: dict[str, Any] = {}
        self.stopped: str | None = None

    def __call__(self, window: int, conditions: Conditions, start: Plan) -> Outcome:
        bench, seed = self._bench, self._study.settings.seed
        if self._method == "agents":
            team = Team(bench, seed, self._study.agent_settings)
            outcome = team.decide(window, conditions, start)
        else:
            self._search_without_agents(np.random.default_rng(seed))
            outcome = Outcome(bench.plan, [], 0)
        self.stopped = bench.budget.reason
        return outcome

    def _search_without_agents(self, rng: np.random.Generator) -> None:
        if self._method == "exact":
            from ...search.conic import solve_exactly  # it imports networkx, which is slow

            self.proof = asdict(solve_exactly(self._bench, rng))
        else:
            _SEARCHES[self._method](self._bench, rng)
