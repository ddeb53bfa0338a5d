"""What bottom and upper agents have in common. An agent turns a message into messages."""

import zlib
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, TypedDict

import numpy as np

from ..decomposition.hierarchy import DEFAULT_THRESHOLD, Subsystem
from ..search.candidates import Mark, Scope
from ..search.workbench import Workbench
from .messages import BoundaryMessage, Finding, Message, Proposal, ProposalMessage, SearchName
from .vocabulary import Vocabulary

Fallback = Literal["take-over", "hold"]
"""Whether a parent does the work of a child that it misses, or leaves that subsystem as it is."""


@dataclass(frozen=True)
class AgentSettings:
    """How the agents are formed, and how hard they search."""

    threshold: float = DEFAULT_THRESHOLD
    """The connectivity above which two loops count as tightly connected."""
    max_rounds: int = 100
    refine: bool = True
    """Whether bottom agents follow evolution with local search."""
    upper_moves: Literal["none", "exchange", "chain"] = "chain"
    """How far upper agents go beyond merging. Less than all is for studying their share."""


@dataclass(frozen=True)
class Context:
    """What the agents in one process share.

    The workbench is only a cache of load flows: each agent sets it from the message in hand.
    """

    bench: Workbench
    vocabulary: Vocabulary
    settings: AgentSettings
    seed: int
    fallback: Fallback = "take-over"


class Gains(TypedDict):
    """The fields of a `Finding` that each agent on its way up measures again."""

    saving_kw: float
    cost_saving_kw: float
    violation_mended: float


class Agent(ABC):
    """It decides the switches and generators of one subsystem."""

    def __init__(self, subsystem: Subsystem, context: Context) -> None:
        self.name, self.subsystem, self.context = subsystem.name, subsystem, context
        self.bench, self.vocabulary = context.bench, context.vocabulary
        units = self.bench.problem.units_at(subsystem.buses)
        self.scope = Scope(np.array(subsystem.all_ties, np.intp), units)
        """The controls of its subsystem, its children's included."""

    @abstractmethod
    def receive(self, message: Message) -> list[Message]:
        """The messages to send in answer."""

    def random_generator(self, request: BoundaryMessage) -> np.random.Generator:
        """The same whatever the transport, and whatever order messages arrive in."""
        identity = zlib.crc32(self.name.encode())
        return np.random.default_rng([self.context.seed, request.window, request.round, identity])

    def enter(self, request: BoundaryMessage) -> None:
        """Set the workbench to the request's conditions and state."""
        self.bench.enter(request.payload.conditions, self.vocabulary.plan(request.payload.state))

    def has_work(self, request: BoundaryMessage) -> bool:
        """Whether there is time left, and anything new on its feeders."""
        if self.bench.budget.spent or not has_controls(self.scope):
            return False
        if request.round == 1 or self.bench.problem.couples_feeders:
            return True
        self.enter(request)
        links = self.vocabulary.links(request.payload.changed_switches)
        units = self.vocabulary.units(request.payload.changed_generators)
        changed = self.bench.feeders(links, units)
        own = self.bench.feeders(self.bench.plan.open[self.scope.ties], self.scope.units)
        return not set(changed.tolist()).isdisjoint(own.tolist())

    def find(
        self, search: SearchName, request: BoundaryMessage, run: Callable[[], object]
    ) -> list[Finding]:
        """Run a search, and describe what it changed, if anything."""
        before = self.bench.mark()
        run()
        if self.bench.plan is before.plan:
            return []
        finding = Finding(
            agent=self.name,
            level=self.subsystem.level,
            search=search,
            round=request.round,
            moves=self.vocabulary.moves(before.plan, self.bench.plan),
            dispatch=self.vocabulary.new_outputs(before.plan, self.bench.plan),
            **self.gains_since(before),
        )
        return [finding]

    def gains_since(self, before: Mark) -> Gains:
        now = self.bench.score
        return {
            "saving_kw": before.score.loss_kw - now.loss_kw,
            "cost_saving_kw": before.score.cost_kw - now.cost_kw,
            "violation_mended": before.score.violation - now.violation,
        }

    def propose(self, request: BoundaryMessage, proposal: Proposal) -> list[Message]:
        return [ProposalMessage(**request.next_header(self.name, request.sender), payload=proposal)]


def has_controls(scope: Scope) -> bool:
    return len(scope.ties) + len(scope.units) > 0


def pass_messages(
    agents: Mapping[str, Agent],
    opening: Message,
    record: Callable[[Message], object] = lambda _: None,
) -> Message:
    """Deliver messages from one queue, and return the first that is for none of these agents."""
    queue = deque([opening])
    while True:
        record(message := queue.popleft())
        if message.recipient not in agents:
            return message
        queue += agents[message.recipient].receive(message)
