"""The whole hierarchy of agents for one problem, and asking it for a plan."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ..decomposition.hierarchy import ROOT, Subsystem, decompose
from ..network.conditions import Conditions
from ..search.problem import Plan
from ..search.workbench import Workbench
from .agent import Agent, AgentSettings, Context
from .bottom import BottomAgent
from .messages import OPERATOR, DecisionMessage, Finding, Message, Start, StartMessage, envelope
from .root import RootAgent
from .upper import UpperAgent
from .vocabulary import Vocabulary

Carrier = Callable[[StartMessage], DecisionMessage]
"""Delivers a start message and all that follows from it, and returns the root's decision."""


class Outcome(NamedTuple):
    plan: Plan
    findings: list[Finding]
    rounds: int


class Team:
    def __init__(self, bench: Workbench, seed: int, settings: AgentSettings | None = None) -> None:
        problem, settings = bench.problem, settings or AgentSettings()
        self.context = Context(bench, Vocabulary(problem), settings, seed)
        closed = problem.closed(problem.start)
        self.hierarchy = decompose(problem.grid.topology, closed, problem.ties, settings.threshold)
        self.agents = {part.name: self._hire(part) for part in self.hierarchy.walk()}

    def _hire(self, subsystem: Subsystem) -> Agent:
        if not subsystem.children:
            return BottomAgent(subsystem, self.context)
        return (UpperAgent if subsystem.parent else RootAgent)(subsystem, self.context)

    def decide(
        self, window: int, conditions: Conditions, start: Plan, carry: Carrier | None = None
    ) -> Outcome:
        vocabulary = self.context.vocabulary
        payload = Start(conditions=conditions, state=vocabulary.state(start))
        request = StartMessage(**envelope(OPERATOR, ROOT, window, 0, None), payload=payload)
        decision = (carry or self.carry_directly)(request)
        plan = vocabulary.plan(decision.payload.state)
        return Outcome(plan, decision.payload.findings, decision.round)

    def carry_directly(
        self, start: StartMessage, record: Callable[[Message], object] = lambda _: None
    ) -> DecisionMessage:
        """The simplest carrier: one queue in this process."""
        queue: deque[Message] = deque([start])
        while True:
            record(message := queue.popleft())
            if isinstance(message, DecisionMessage):
                return message
            queue += self.agents[message.recipient].receive(message)
