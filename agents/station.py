"""An agent behind an unreliable network: repeats, stale messages, resending and deadlines.

A station does no I/O either. Its carrier lends it a clock, which may be real or simulated.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import get_args

from ..network.errors import InputError
from .agent import Agent, Fallback
from .messages import BoundaryMessage, Message, ProposalMessage, RefusalError
from .upper import UpperAgent, make_agent
from .vetting import vet_boundary, vet_proposal

DEFAULT_DEADLINE_S = 30.0
_LONGEST_RESEND_S, _TRIES_PER_DEADLINE = 2.0, 5
_LONGEST_DEADLINE_S = 86_400


def check_deadline_and_fallback(deadline_s: float, fallback: str) -> None:
    """Refuse a bad choice of how long a parent waits for a child, or of what it does then."""
    if not (isinstance(deadline_s, int | float) and 0 < deadline_s <= _LONGEST_DEADLINE_S):
        raise InputError(f"the deadline must be above 0 and at most a day, not {deadline_s} s")
    if fallback not in get_args(Fallback):
        raise InputError(f"the fallback must be 'take-over' or 'hold', not '{fallback}'")


@dataclass
class _Question:
    """A boundary that a child has yet to answer."""

    message: BoundaryMessage
    resend_at_s: float
    give_up_at_s: float


class Station:
    """Stands between one agent and the network. Each method returns the messages to send."""

    def __init__(self, agent: Agent, deadline_s: float, clock_s: Callable[[], float]) -> None:
        self.agent, self._clock_s = agent, clock_s
        self._deadline_s = deadline_s
        self._resend_s = min(_LONGEST_RESEND_S, deadline_s / _TRIES_PER_DEADLINE)
        children = agent.subsystem.children
        self._children = {child.name: make_agent(child, agent.context) for child in children}
        """Never asked anything: they only say what each child may control."""
        self._latest_turn = (-1, -1)
        """The window and round of the parent's latest question."""
        self._answer: list[Message] = []
        """To that question, kept in case it is asked again."""
        self._questions: dict[str, _Question] = {}

    @property
    def awaited(self) -> list[str]:
        return self.agent.awaited if isinstance(self.agent, UpperAgent) else []

    @property
    def next_due_s(self) -> float:
        """When `tick` next has something to do."""
        questions = [self._questions[child] for child in self.awaited]
        return min((min(q.resend_at_s, q.give_up_at_s) for q in questions), default=math.inf)

    def receive(self, message: Message) -> list[Message]:
        """Raises RefusalError, and changes nothing, if the message makes no sense."""
        if isinstance(message, BoundaryMessage) and message.sender == self.agent.subsystem.parent:
            return self._answer_parent(message)
        if isinstance(message, ProposalMessage) and message.sender in self._children:
            vet_proposal(self._children[message.sender], message.payload)
            return self.act(message)
        raise RefusalError(f"{self.agent.name} takes no {message.type} from {message.sender:.40}")

    def act(self, message: Message) -> list[Message]:
        """Hand the agent a message that needs no vetting."""
        return self._keep_track_of(self.agent.receive(message))

    def tick(self, now_s: float) -> list[Message]:
        """Give up on children past their deadline, and ask slow ones again."""
        sent: list[Message] = []
        for child in self.awaited:
            question = self._questions[child]
            if now_s >= question.give_up_at_s:
                sent += self.miss(child, "missed its deadline")
            elif now_s >= question.resend_at_s:
                question.resend_at_s = now_s + self._resend_s
                sent.append(question.message)
        return sent

    def miss(self, child: str, cause: str) -> list[Message]:
        assert isinstance(self.agent, UpperAgent)
        return self._keep_track_of(self.agent.miss(child, cause))

    def _answer_parent(self, request: BoundaryMessage) -> list[Message]:
        turn = request.window, request.round
        if turn <= self._latest_turn:
            return list(self._answer) if turn == self._latest_turn else []
        vet_boundary(self.agent.context, request.payload)
        self._latest_turn, self._answer = turn, []
        return self.act(request)

    def _keep_track_of(self, sent: list[Message]) -> list[Message]:
        now_s = self._clock_s()
        for message in sent:
            if isinstance(message, BoundaryMessage):
                # An upper child may first have to wait out its own children.
                wait_s = self._deadline_s * (self._children[message.recipient].subsystem.level + 1)
                question = _Question(message, now_s + self._resend_s, now_s + wait_s)
                self._questions[message.recipient] = question
            else:
                self._answer = [message]
        return sent
