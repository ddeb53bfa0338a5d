"""A process that holds some of the agents below the root, for any run that calls them."""

import logging
import time
from dataclasses import replace

from ...decomposition.hierarchy import ROOT
from ..station import Station
from ..team import Team
from .broker import Broker
from .node import Node
from .protocol import MAX_SENTENCE, Call, Identity, Presence, printable

_MOST_RUNS = 32
_ROOT_SILENCE_S = 30.0
_log = logging.getLogger("tieswitch")


class AgentHost(Node):
    """With `only_run`, it belongs to the run that started it and joins no other."""

    def __init__(
        self,
        team: Team,
        broker: Broker,
        study: Identity,
        names: list[str],
        only_run: str | None = None,
    ) -> None:
        super().__init__(team, broker)
        self._study, self._names, self._only_run = study, names, only_run
        self._refused_runs: dict[str, str] = {}
        self.runs_joined = 0

    def subscriptions(self) -> dict[str, list[str]]:
        return {
            name: [
                self.topics.talk(recipient=name),
                self.topics.presence(ROOT),
                *(self.topics.presence(c.name) for c in self.team.subsystems[name].children),
            ]
            for name in self._names
        }

    def pump(self) -> None:
        super().pump()
        self._follow_calls()

    def _follow_calls(self) -> None:
        """Forget the runs whose roots have gone, and consider the new ones."""
        roots = self.roster.recent(ROOT, self.heard_until_s, _ROOT_SILENCE_S)
        calls = {root.call.run: root.call for root in roots if root.call}
        known = self.stations.keys() | self._refused_runs.keys()
        ended = known - calls.keys()
        for run in ended:
            self.stations.pop(run, None)
            self.began_s.pop(run, None)
            self._refused_runs.pop(run, None)
        new = [call for run, call in calls.items() if run not in known and self._is_for_us(call)]
        for call in new:
            self._consider(call)
        if ended or new:
            self._announce()

    def _is_for_us(self, call: Call) -> bool:
        return call.run == self._only_run if self._only_run else call.open_to_all

    def _consider(self, call: Call) -> None:
        objection = self._study.difference(call.study)
        if len(self.stations) >= _MOST_RUNS:
            objection = f"it is already in {_MOST_RUNS} runs"
        if objection:
            self._refused_runs[call.run] = objection
            _log.warning(f"Refused to join run {call.run}: {printable(objection, MAX_SENTENCE)}")
            return
        context = replace(self.team.context, seed=call.seed, fallback=call.fallback)
        self.stations[call.run] = {
            name: Station(self.team.new_agent(name, context), call.deadline_s, time.monotonic)
            for name in self._names
        }
        self.began_s[call.run] = time.monotonic()
        self.runs_joined += 1
        _log.info(f"Joined run {call.run}")

    def _announce(self) -> None:
        runs, refused = list(self.stations), dict(self._refused_runs)
        for name, link in self.links.items():
            link.announce(Presence(agent=name, instance=self.instance, runs=runs, refused=refused))
