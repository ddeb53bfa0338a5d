"""What every process on the broker does: take in what arrives, and keep its stations going."""

import logging
import math
import queue
import secrets
import time
from abc import ABC, abstractmethod
from contextlib import ExitStack, suppress
from typing import NamedTuple, Self

from ..messages import Message, RefusalError
from ..station import Station
from ..team import Team
from .broker import Broker
from .link import Link
from .protocol import MAX_MESSAGE_BYTES, Presence, Topics, printable
from .roster import Roster

_POLL_S = 0.05
_MOST_QUEUED = 10_000
_REFUSALS_TOLD = 16  # and after those, at each power of two
_log = logging.getLogger("tieswitch")


class Arrival(NamedTuple):
    topic: str
    payload: bytes
    at_s: float


class Node(ABC):
    """A process that holds agents.

    Each agent has a connection of its own, and so its own rights and its own last will.
    """

    def __init__(self, team: Team, broker: Broker) -> None:
        self.team, self.broker, self.topics = team, broker, Topics(broker.site)
        self.instance = secrets.token_hex(6)
        self.roster = Roster()
        self.links: dict[str, Link] = {}
        self.stations: dict[str, dict[str, Station]] = {}
        """By run, and then by agent."""
        self.began_s: dict[str, float] = {}
        """When it joined each run."""
        self._inbox: queue.Queue[Arrival] = queue.Queue(_MOST_QUEUED)
        self._refused = 0
        self.heard_until_s = time.monotonic()
        """All that arrived before this time has been handled."""
        self._closing = ExitStack()

    @abstractmethod
    def subscriptions(self) -> dict[str, list[str]]:
        """The topics that each of its agents listens to."""

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            for name, topics in self.subscriptions().items():
                presence = Presence(agent=name, instance=self.instance)
                self.links[name] = Link(self.broker, name, topics, self._enqueue, presence)
                stack.callback(self.links[name].close)
            for link in self.links.values():
                link.wait_until_up()
            self._closing = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    def pump(self) -> None:
        """Wait a moment for messages and handle them, and only then look at the deadlines."""
        stations = [station for run in self.stations.values() for station in run.values()]
        due_s = min((station.next_due_s for station in stations), default=math.inf)
        with suppress(queue.Empty):
            self._take(self._inbox.get(timeout=min(max(due_s - time.monotonic(), 0), _POLL_S)))
        # Judge by the time up to which all arrivals are handled: an agent may compute for long.
        self.heard_until_s = time.monotonic()
        for _ in range(self._inbox.qsize()):
            self._take(self._inbox.get())
        self._chase_children(self.heard_until_s)

    def _chase_children(self, now_s: float) -> None:
        """Give up on children that are known to be gone, and let each station keep its times."""
        for run, stations in list(self.stations.items()):
            for name, station in stations.items():
                for child in station.awaited:
                    if cause := self.roster.absence(child, run, self.began_s[run], now_s):
                        is_cut_off = not self.links[name].is_up
                        cause = "was cut off with the broker" if is_cut_off else cause
                        self.send(station.miss(child, cause))
                self.send(station.tick(now_s))

    def send(self, messages: list[Message]) -> None:
        for message in messages:
            self.links[message.sender].publish(self.topics.of(message), message.to_json())

    def handle(self, arrival: Arrival) -> None:
        content = self.topics.read(arrival.topic, arrival.payload)
        if isinstance(content, Presence):
            self.hear(content, arrival.at_s)
        else:
            self.deliver(content)

    def hear(self, presence: Presence, at_s: float) -> None:
        if presence.agent in self.team.subsystems:
            self.roster.note(presence, at_s)

    def deliver(self, message: Message) -> None:
        if station := self.stations.get(message.run, {}).get(message.recipient):
            self.send(station.receive(message))

    def _enqueue(self, topic: str, payload: bytes) -> None:
        """One byte past the limit is enough to refuse it by. A full inbox drops messages."""
        arrival = Arrival(topic, payload[: MAX_MESSAGE_BYTES + 1], time.monotonic())
        with suppress(queue.Full):
            self._inbox.put_nowait(arrival)

    def _take(self, arrival: Arrival) -> None:
        try:
            self.handle(arrival)
        except RefusalError as refusal:
            self._refused += 1
            if self._refused <= _REFUSALS_TOLD or self._refused.bit_count() == 1:
                what = printable(f"{arrival.topic:.100}: {refusal}", 300)
                _log.warning(f"Refused a message ({self._refused} so far) on {what}")
