"""The agents as a Mesa model, which carries their messages and records each one."""

from collections import deque

import mesa

from .agent import Agent
from .messages import DecisionMessage, Message, StartMessage
from .team import Recorder, Team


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
                self._post(answer)


class TeamModel(mesa.Model):
    """`record` is called with every message."""

    def __init__(self, team: Team, record: Recorder | None = None) -> None:
        super().__init__(rng=team.context.seed)
        self.hosts = {name: Host(self, agent) for name, agent in team.agents.items()}
        self.record = record
        self._decision: DecisionMessage | None = None

    def observe(self, message: Message) -> None:
        """Count and record a message, whoever carries it."""
        if message.sender in self.hosts:
            self.hosts[message.sender].messages_sent += 1
        if self.record:
            self.record(message)

    def post(self, message: Message) -> None:
        self.observe(message)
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
