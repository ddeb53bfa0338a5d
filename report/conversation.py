"""The messages of the windows shown in detail, read from a trace of any length."""

import json
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

MAX_MESSAGES = 20_000
MAX_PAYLOAD_BYTES = 6_000_000
_WINDOW = re.compile(rb'"window": ?(\d+)')
_HEADER = ("id", "reply_to", "round", "from", "to", "type")


@dataclass
class _Window:
    """Its messages, within its share of the page. The decision is always kept whole."""

    room: int
    payload_bytes: int
    count: int = 0
    messages: list[dict[str, Any]] = field(default_factory=list)
    claims: dict[str, Counter[int]] = field(default_factory=dict)
    """The saving in each agent's findings, by round."""

    def add(self, line: bytes) -> None:
        message = json.loads(line)
        entry, payload = {key: message[key] for key in _HEADER}, message["payload"]
        if (findings := payload.get("findings")) is not None:
            entry["findings"] = len(findings)
            self._count_claims(message, findings)
        self.count += 1
        is_decision = message["type"] == "decision"
        if is_decision or len(self.messages) < self.room:
            self.payload_bytes -= len(line)
            entry["payload"] = payload if is_decision or self.payload_bytes >= 0 else None
            self.messages.append(entry)

    def _count_claims(self, message: dict[str, Any], findings: list[dict[str, Any]]) -> None:
        claims = self.claims.setdefault(message["from"], Counter())
        claims[message["round"]] += 0
        if message["type"] == "decision":
            claims.clear()  # a window that was planned again has a later decision
            claims[message["round"]] = 0
        for finding in findings:
            found_in = finding["round"] if message["type"] == "decision" else message["round"]
            claims[found_in] += finding["cost_saving_kw"]

    def describe(self) -> dict[str, Any]:
        claims = [[agent, sorted(rounds.items())] for agent, rounds in self.claims.items()]
        return {"count": self.count, "messages": self.messages, "claims": claims}


def read_conversations(trace: Path, windows: Collection[int]) -> dict[str, Any]:
    """A line that is not a message, as a crash may leave, is counted and passed over."""
    shares = max(len(windows), 1)
    kept = {w: _Window(MAX_MESSAGES // shares, MAX_PAYLOAD_BYTES // shares) for w in windows}
    unreadable = 0
    with trace.open("rb") as stream:
        for line in stream:
            if not (found := _WINDOW.search(line)):
                unreadable += 1
            elif window := kept.get(int(found[1])):
                try:
                    window.add(line)
                except (ValueError, KeyError, TypeError, AttributeError):
                    unreadable += 1
    return {"unreadable": unreadable, "windows": [window.describe() for window in kept.values()]}
