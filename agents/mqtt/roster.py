"""Who is there: the latest word from each process that holds an agent."""

from typing import NamedTuple

from .protocol import Presence

SILENCE_S = 5.0
"""An agent that sends no heartbeat for this long counts as gone."""
_MEMORY_S = 60.0


class _Sighting(NamedTuple):
    presence: Presence
    at_s: float


class Roster:
    """Times are those of `time.monotonic`."""

    def __init__(self) -> None:
        self._sightings: dict[str, dict[str, _Sighting]] = {}
        """By agent, and then by process."""

    def note(self, presence: Presence, at_s: float) -> None:
        earlier = self._sightings.get(presence.agent, {})
        if not presence.online and (last := earlier.get(presence.instance)):
            presence = last.presence.model_copy(update={"online": False})  # a will names no runs
        recent = {key: seen for key, seen in earlier.items() if at_s - seen.at_s < _MEMORY_S}
        self._sightings[presence.agent] = recent | {presence.instance: _Sighting(presence, at_s)}

    def recent(self, agent: str, now_s: float, within_s: float = SILENCE_S) -> list[Presence]:
        sightings = self._sightings.get(agent, {}).values()
        return [s.presence for s in sightings if s.presence.online and now_s - s.at_s < within_s]

    def has_joined(self, agent: str, run: str, now_s: float) -> bool:
        return any(run in presence.runs for presence in self.recent(agent, now_s))

    def refusal(self, agent: str, run: str, now_s: float) -> str | None:
        return next((p.refused[run] for p in self.recent(agent, now_s) if run in p.refused), None)

    def absence(self, agent: str, run: str, listening_since_s: float, now_s: float) -> str | None:
        """Why it is no use waiting for this agent, if it is not."""
        if self.has_joined(agent, run, now_s):
            return None
        members = [s for s in self._sightings.get(agent, {}).values() if run in s.presence.runs]
        if members and not max(members, key=lambda seen: seen.at_s).presence.online:
            return "went offline"
        if self.refusal(agent, run, now_s):
            return "refused to join"
        return "was silent" if now_s - listening_since_s > SILENCE_S else None
