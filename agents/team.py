"""The whole hierarchy of agents for one problem, and asking it for a plan."""

import secrets
from collections.abc import Callable
from typing import NamedTuple

from ..decomposition.hierarchy import ROOT, decompose
from ..network.conditions import Conditions
from ..search.problem import Plan
from ..search.workbench import Workbench
from .agent import Agent, AgentSettings, Context, Fallback
from .messages import (
    OPERATOR,
    DecisionMessage,
    Finding,
    Message,
    RefusalError,
    Start,
    StartMessage,
    envelope,
)
from .root import RootAgent
from .upper import converse, hire
from .vetting import vet_state
from .vocabulary import Vocabulary

Carrier = Callable[[StartMessage], DecisionMessage]
"""Delivers a start message and all that follows from it, and returns the root's decision."""
Recorder = Callable[[Message], object]


class Outcome(NamedTuple):
    plan: Plan
    findings: list[Finding]
    rounds: int
    failures: tuple[str, ...] = ()
    """Why the window is degraded, if it is."""


class Team:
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
        self.agents = {name: self.hire(name) for name in self.subsystems}

    def hire(self, name: str, context: Context | None = None) -> Agent:
        """A new agent of this name, which remembers nothing."""
        return (RootAgent if name == ROOT else hire)(self.subsystems[name], context or self.context)

    def decide(
        self, window: int, conditions: Conditions, start: Plan, carry: Carrier | None = None
    ) -> Outcome:
        vocabulary = self.context.vocabulary
        payload = Start(conditions=conditions, state=vocabulary.state(start))
        request = StartMessage(**envelope(OPERATOR, ROOT, self.run, window, 0), payload=payload)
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
        decision = converse(self.agents, start, record)
        assert isinstance(decision, DecisionMessage)
        return decision
