"""The whole hierarchy of agents for one problem, and asking it for a plan."""

import secrets
from collections.abc import Callable
from typing import NamedTuple

from ..decomposition.hierarchy import ROOT, decompose
from ..network.conditions import Conditions
from ..search.problem import Plan
from ..search.workbench import Workbench
from .agent import Agent, AgentSettings, Context, Fallback, pass_messages
from .messages import (
    OPERATOR,
    DecisionMessage,
    Finding,
    Message,
    RefusalError,
    Start,
    StartMessage,
    new_header,
)
from .root import RootAgent
from .upper import make_agent
from .vetting import vet_state
from .vocabulary import Vocabulary

Carrier = Callable[[StartMessage], DecisionMessage]
"""Delivers a start message and all that follows from it, and returns the root's decision."""
Recorder = Callable[[Message], object]


class Outcome(NamedTuple):
    """What a search made of one window."""

    plan: Plan
    findings: list[Finding]
    rounds: int
    failures: tuple[str, ...] = ()
    """Why the window is degraded, if it is."""


class Team:
    """An agent for each subsystem. `run` is the id that all their messages carry."""

    def __init__(
        self,
        bench: Workbench,
        seed: int,
        settings: AgentSettings | None = None,
        fallback: Fallback = "take-over",
    ) -> None:
        problem, settings = bench.problem, settings or AgentSettings()
        self.run = secrets.token_hex(6)
        self.context = Context(bench, Vocabulary(problem), settings, seed, fallback)
        closed = problem.tree(problem.start)
        self.hierarchy = decompose(problem.grid.topology, closed, problem.ties, settings.threshold)
        self.subsystems = {part.name: part for part in self.hierarchy.walk()}
        self.agents = {name: self.new_agent(name) for name in self.subsystems}

    def new_agent(self, name: str, context: Context | None = None) -> Agent:
        """A new agent of this name, which remembers nothing."""
        make = RootAgent if name == ROOT else make_agent
        return make(self.subsystems[name], context or self.context)

    def decide(
        self, window: int, conditions: Conditions, start: Plan, carry: Carrier | None = None
    ) -> Outcome:
        """A decision that a carrier brings may come from another process, so it is vetted."""
        vocabulary = self.context.vocabulary
        payload = Start(conditions=conditions, state=vocabulary.state(start))
        request = StartMessage(**new_header(OPERATOR, ROOT, self.run, window, 0), payload=payload)
        answer = (carry or self.carry_directly)(request)
        decision = answer.payload
        failures = tuple(map(str, decision.absences))
        if carry:
            try:
                vet_state(self.context, conditions, decision.state, start)
            except RefusalError as refusal:
                failure = f"the decision was refused ({refusal}); the network kept its state"
                return Outcome(start, [], answer.round, (*failures, failure))
        return Outcome(vocabulary.plan(decision.state), decision.findings, answer.round, failures)

    def carry_directly(
        self, start: StartMessage, record: Recorder = lambda _: None
    ) -> DecisionMessage:
        """The simplest carrier: one queue in this process."""
        decision = pass_messages(self.agents, start, record)
        assert isinstance(decision, DecisionMessage)
        return decision
