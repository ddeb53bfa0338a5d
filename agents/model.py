"""The agents as a Mesa model, which carries their messages and records each one."""

from collections import deque
from collections.abc import Callable

import mesa

from .agent import Agent
from .messages import DecisionMessage, Message, StartMessage
from .team import Team

Recorder = Callable[[Message], object]


class Host(mesa.Agent):
    """Gives one agent an inbox."""

    def __init__(self, model: "TeamModel", agent: Agent) -> None:
        super().__init__(model)
        self.agent, self.name, self.level = agent, agent.name, agent.subsystem.level
        self.inbox: deque[Message] = deque()
        self.messages_sent = 0
        self._post = model.post

    def step(self) -> None:
        while self.inbox:
            for answer in self.agent.receive(self.inbox.popleft()):
                self.messages_sent += 1
                self._post(answer)


class TeamModel(mesa.Model):
    def __init__(self, team: Team, record: Recorder | None = None) -> None:
        super().__init__(rng=team.context.seed)
        self.hosts = {name: Host(self, agent) for name, agent in team.agents.items()}
        self.record = record
        self._decision: DecisionMessage | None = None

    def post(self, message: Message) -> None:
        if self.record:
            self.record(message)
        if isinstance(message, DecisionMessage):
            self._decision = message
        else:
            self.hosts[message.recipient].inbox.append(message)

    def carry(self, start: StartMessage) -> DecisionMessage:
        """Activate the agents, in random order, until the root has decided."""
        self.post(start)
        while self._decision is None:
            self.agents.shuffle_do("step")
        decision, self._decision = self._decision, None
        return decision
