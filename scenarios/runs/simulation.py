"""A study as a Mesa model: one step plans one window."""

from collections import defaultdict
from functools import partial
from typing import Unpack

import mesa

from ...agents.agent import Fallback
from ...agents.faults import Faults, carry_with_faults
from ...agents.messages import DecisionMessage, StartMessage
from ...agents.model import TeamModel
from ...agents.station import DEFAULT_DEADLINE_S, check_deadline_and_fallback
from ...agents.team import Carrier, Recorder, Team
from ...network.errors import warn
from ...search.workbench import new_workbench
from ..catalogue import DEFAULT_STUDY
from ..planning.plan_result import PlanResult
from ..planning.planner import NOMINAL, Planner
from ..studies.loading import Overrides, Source, load
from ..studies.study import Study

_COLLECTED = (
    "window",
    "time",
    "open",
    "loss_kw",
    "initial_loss_kw",
    "switching_saving_kw",
    "generation_saving_kw",
    "min_voltage_pu",
    "feasible",
    "degraded",
    "rounds",
)


class Simulation(TeamModel):
    """Step it, or hand it to `mesa.batch_run`. `plans` holds a result for each step so far.

    `datacollector` has each window's figures, and a table "agents" of each agent's share.
    `rng` is Mesa's name for `seed`. `record` is called with every message. Under `faults`, a
    parent waits `deadline_s` of simulated time for a child, and then turns to its `fallback`.
    """

    def __init__(
        self,
        source: Source = DEFAULT_STUDY,
        rng: int | None = None,
        record: Recorder | None = None,
        *,
        faults: Faults | None = None,
        deadline_s: float = DEFAULT_DEADLINE_S,
        fallback: Fallback = "take-over",
        **overrides: Unpack[Overrides],
    ) -> None:
        check_deadline_and_fallback(deadline_s, fallback)
        if overrides.get("seed") is None:
            overrides["seed"] = rng
        self.study = study = load(source, **overrides)
        warn_if_no_profile(study)
        self.windows = study.windows or (NOMINAL,)
        bench = new_workbench(study.problem)
        team = Team(bench, study.settings.seed, study.agent_settings, fallback)
        super().__init__(team, record)
        self.team = team
        self.carrier: Carrier = self.carry
        if faults:
            self.carrier = partial(carry_with_faults, team, faults, deadline_s, self.observe)
        self.decision: DecisionMessage | None = None
        """The root's answer for the latest window."""
        self.later_decisions: list[DecisionMessage] = []
        """Its answers for windows still to come, if the latest step planned ahead."""
        self._decisions: dict[int, DecisionMessage] = {}
        search = partial(team.decide, carry=self._carry_and_tally)
        self.planner = Planner(study, bench, search, study.switching_rules, self.windows)
        self.plans: list[PlanResult] = []
        self.datacollector = mesa.DataCollector(
            model_reporters={name: [self._latest, [name]] for name in _COLLECTED},
            tables={"agents": ["window", "agent", "level", "messages_sent", "saving_kw"]},
        )

    def step(self) -> None:
        if (index := len(self.plans)) < len(self.windows):
            asks_agents = index not in self._decisions
            self.plans.append(self.planner.plan_window(index, self.windows[index]))
            self.decision = self._decisions.pop(index)
            self.later_decisions = list(self._decisions.values()) if asks_agents else []
            self.datacollector.collect(self)
        self.running = len(self.plans) < len(self.windows)

    def _latest(self, figure: str) -> object:
        return getattr(self.plans[-1], figure)

    def _carry_and_tally(self, start: StartMessage) -> DecisionMessage:
        self._decisions[start.window] = decision = self.carrier(start)
        saving_kw: dict[str, float] = defaultdict(float)
        for finding in decision.payload.findings:
            saving_kw[finding.agent] += finding.saving_kw
        for name, host in self.hosts.items():
            row = {"window": start.window, "agent": name, "level": host.level}
            row |= {"messages_sent": host.messages_sent, "saving_kw": saving_kw[name]}
            self.datacollector.add_table_row("agents", row)
            host.messages_sent = 0
        return decision


def warn_if_no_profile(study: Study) -> None:
    if not study.plain_windows:
        noise = ", without noise" if study.settings.load_noise else ""
        warn(f"{study.name} has no profile, so the run is one hour at nominal load{noise}")
