"""The root's process: it calls the other agents to a run, and carries each window through them."""

import time
from collections.abc import Callable
from typing import Self

from ...decomposition.hierarchy import ROOT
from ...network.errors import some_of
from ..messages import DecisionMessage, Message, StartMessage
from ..station import Station
from ..team import Recorder, Team
from .broker import Broker
from .link import HEARTBEAT_S
from .node import Arrival, Node
from .protocol import MAX_SENTENCE, Call, Identity, Presence, printable

_MOST_NAMED = 40


class RootHost(Node):
    """`record` sees every message of the run. `measure` is given each live measurement."""

    def __init__(
        self,
        team: Team,
        broker: Broker,
        study: Identity,
        deadline_s: float,
        record: Recorder | None = None,
        measure: Callable[[bytes], object] | None = None,
    ) -> None:
        super().__init__(team, broker)
        self._call = Call(
            run=team.run,
            study=study,
            seed=team.context.seed,
            deadline_s=deadline_s,
            fallback=team.context.fallback,
            open_to_all=broker.wait_s is not None,
        )
        self._record, self._measure = record or (lambda _: None), measure
        self._station = Station(team.new_agent(ROOT), deadline_s, time.monotonic)
        self._decision: DecisionMessage | None = None
        self.others = [name for name in team.subsystems if name != ROOT]
        self.stations[team.run] = {ROOT: self._station}

    def subscriptions(self) -> dict[str, list[str]]:
        topics = [self.topics.talk(sender=name, run=self.team.run) for name in self.others]
        live = [self.topics.measurements] if self._measure else []
        return {ROOT: [*topics, self.topics.presence(), *live]}

    def __enter__(self) -> Self:
        super().__enter__()
        self.began_s[self.team.run] = time.monotonic()
        self._announce()
        return self

    def _announce(self) -> None:
        self.links[ROOT].announce(Presence(agent=ROOT, instance=self.instance, call=self._call))

    @property
    def missing(self) -> list[str]:
        """The agents that have not joined the run."""
        now_s = time.monotonic()
        return [a for a in self.others if not self.roster.has_joined(a, self.team.run, now_s)]

    def gather(self, wait_s: float, is_hopeless: Callable[[], object]) -> list[str]:
        """Wait for every agent to join. Returns what to tell the user about those that did not."""
        began_s = time.monotonic()
        while self.missing and not is_hopeless():
            waited_s = time.monotonic() - began_s
            # Another process may hold the same name with the right study, so give it time to speak.
            if waited_s > wait_s or (waited_s > 2 * HEARTBEAT_S and all(self._refusals().values())):
                break
            self.pump()
        refusals = self._refusals()
        reports = [
            f"{name} refused: {printable(why, MAX_SENTENCE)}"
            for name, why in refusals.items()
            if why
        ]
        if silent := [name for name, why in refusals.items() if not why]:
            reports.insert(0, f"missing: {some_of(silent, _MOST_NAMED)}")
        return reports

    def _refusals(self) -> dict[str, str | None]:
        now_s = time.monotonic()
        return {name: self.roster.refusal(name, self.team.run, now_s) for name in self.missing}

    def carry(self, start: StartMessage) -> DecisionMessage:
        self._record(start)
        self.send(self._station.act(start))
        while self._decision is None:
            self.pump()
        decision, self._decision = self._decision, None
        return decision

    def publish_plan(self, text: str) -> None:
        self.links[ROOT].publish(self.topics.plan, text, retain=True)

    def send(self, messages: list[Message]) -> None:
        for message in messages:
            self._record(message)
            if isinstance(message, DecisionMessage):
                self._decision = message
        super().send(messages)

    def handle(self, arrival: Arrival) -> None:
        if self._measure and arrival.topic == self.topics.measurements:
            self._measure(arrival.payload)
        else:
            super().handle(arrival)

    def hear(self, presence: Presence, at_s: float) -> None:
        known = self.roster.recent(presence.agent, at_s)
        is_new = all(earlier.instance != presence.instance for earlier in known)
        super().hear(presence, at_s)
        if is_new and presence.online and presence.agent in self.others:
            self._announce()  # sooner than the next heartbeat

    def deliver(self, message: Message) -> None:
        self._record(message)
        super().deliver(message)
