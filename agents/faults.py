"""A simulated network that delays, loses and repeats messages, and crashes agents, from a seed."""

import heapq
import itertools
import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from ..decomposition.hierarchy import ROOT
from ..network.errors import InputError
from .messages import DecisionMessage, Message, StartMessage
from .station import Station
from .team import Recorder, Team


class _Range(NamedTuple):
    kind: type[Real]
    most: float
    wording: str

    def admits(self, value: object) -> bool:
        return isinstance(value, self.kind) and 0 <= float(value) <= self.most


_SECONDS = _Range(Real, 1e9, "a number of seconds, at least 0")
_CHANCE = _Range(Real, 1, "a chance between 0 and 1")
_ALLOWED = {
    "delay_s": _SECONDS,
    "loss": _CHANCE,
    "duplication": _CHANCE,
    "crash": _CHANCE,
    "downtime_s": _SECONDS,
    "seed": _Range(Integral, math.inf, "a whole number, at least 0"),
}


@dataclass(frozen=True, kw_only=True)
class Faults:
    """What goes wrong in a simulated run. Times are simulated, so a long delay costs nothing."""

    delay_s: float = 0.0
    """The mean of each message's delay, which is exponential, so messages overtake each other."""
    loss: float = 0.0
    """The chance that a message is lost."""
    duplication: float = 0.0
    """The chance that a message is delivered twice."""
    crash: float = 0.0
    """The chance that an agent below the root crashes on a message, and forgets everything."""
    downtime_s: float = 60.0
    """The mean time until a crashed agent returns. All are back by the next window."""
    seed: int = 0

    def __post_init__(self) -> None:
        problems = [
            f"the faults' {name} must be {allowed.wording}, not {value!r}"
            for name, allowed in _ALLOWED.items()
            if not allowed.admits(value := getattr(self, name))
        ]
        if problems:
            raise InputError(*problems)


def carry_with_faults(
    team: Team, faults: Faults, deadline_s: float, record: Recorder, start: StartMessage
) -> DecisionMessage:
    """Each window draws its own faults, so that a resumed run meets the same ones."""
    rng = np.random.default_rng([faults.seed, start.window])
    return _FaultyNetwork(team, faults, deadline_s, record, rng).carry(start)


class _InFlight(NamedTuple):
    arrival_s: float
    serial: int
    """Orders those that arrive at the same time."""
    message: Message


class _FaultyNetwork:
    """Carries one window, on a simulated clock."""

    def __init__(
        self,
        team: Team,
        faults: Faults,
        deadline_s: float,
        record: Recorder,
        rng: np.random.Generator,
    ) -> None:
        self._team, self._faults, self._deadline_s = team, faults, deadline_s
        self._record, self._rng = record, rng
        self._now_s = 0.0
        self._in_flight: list[_InFlight] = []
        self._serial = itertools.count()
        self._stations = {name: self._station(name) for name in team.subsystems}
        self._back_at_s = dict.fromkeys(team.subsystems, 0.0)

    def _station(self, name: str) -> Station:
        return Station(self._team.new_agent(name), self._deadline_s, lambda: self._now_s)

    def carry(self, start: StartMessage) -> DecisionMessage:
        self._record(start)
        sent = self._stations[ROOT].act(start)
        while True:
            for message in sent:
                self._record(message)
                if isinstance(message, DecisionMessage):
                    return message
                self._send(message)
            sent = self._next_event()

    def _send(self, message: Message) -> None:
        faults, rng = self._faults, self._rng
        if rng.random() < faults.loss:
            return
        for _ in range(1 + (rng.random() < faults.duplication)):
            arrival_s = self._now_s + rng.exponential(faults.delay_s)
            heapq.heappush(self._in_flight, _InFlight(arrival_s, next(self._serial), message))

    def _next_event(self) -> list[Message]:
        """The root is always waiting on a deadline, so there is always one."""
        due = min(self._stations.values(), key=lambda station: station.next_due_s)
        if not self._in_flight or due.next_due_s < self._in_flight[0].arrival_s:
            self._now_s = due.next_due_s
            return due.tick(self._now_s)
        self._now_s, _, message = heapq.heappop(self._in_flight)
        name = message.recipient
        if self._now_s < self._back_at_s[name]:
            return []
        if name != ROOT and self._rng.random() < self._faults.crash:
            self._stations[name] = self._station(name)
            self._back_at_s[name] = self._now_s + self._rng.exponential(self._faults.downtime_s)
            return []
        return self._stations[name].receive(message)
