"""The messages of the windows shown in detail, read from a trace of any length."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from ..agents.messages import DecisionMessage, Message, ProposalMessage
from ..network.errors import InputError
from ..scenarios.tracing.lines import Line, parse_line
from .page import Content

MAX_MESSAGES = 20_000
MAX_PAYLOAD_BYTES = 6_000_000
_WINDOW = re.compile(rb'"window": ?(\d{1,10})')
_HEADER = ("id", "reply_to", "round", "from", "to", "type")


@dataclass
class _Conversation:
    """One window's messages, within its share of the page. The decision is always kept whole."""

    max_messages: int
    spare_bytes: int
    count: int = 0
    messages: list[Content] = field(default_factory=list)
    claims_kw: dict[str, dict[int, float]] = field(default_factory=lambda: defaultdict(dict))
    """The saving in each agent's findings, by round."""

    def add(self, line: Line) -> None:
        message, is_decision = line.message, line.type == "decision"
        self._note_claims(message)
        self.count += 1
        if len(self.messages) >= self.max_messages and not is_decision:
            return
        self.spare_bytes -= len(line.text)
        content = line.content
        entry = {key: content[key] for key in _HEADER}
        if isinstance(message, ProposalMessage | DecisionMessage):
            entry["findings"] = len(message.payload.findings)
        entry["payload"] = content["payload"] if is_decision or self.spare_bytes >= 0 else None
        self.messages.append(entry)

    def _note_claims(self, message: Message) -> None:
        """A proposal that is sent again counts once; of a window planned again, the last try."""
        if message.type == "start":
            self.claims_kw.clear()
        elif isinstance(message, ProposalMessage):
            saving_kw = sum(finding.cost_saving_kw for finding in message.payload.findings)
            self.claims_kw[message.sender][message.round] = saving_kw
        elif isinstance(message, DecisionMessage):
            by_round = self.claims_kw[message.sender] = defaultdict(float, {message.round: 0.0})
            for finding in message.payload.findings:
                by_round[finding.round] += finding.cost_saving_kw

    def describe(self) -> Content:
        claims = [[agent, sorted(by_round.items())] for agent, by_round in self.claims_kw.items()]
        return {"count": self.count, "messages": self.messages, "claims": claims}


def read_conversations(trace: Path, windows: Collection[int]) -> Content:
    """A line that is not a message, as a crash may leave, is counted and passed over."""
    shares = max(len(windows), 1)
    room = MAX_MESSAGES // shares, MAX_PAYLOAD_BYTES // shares
    conversations = {window: _Conversation(*room) for window in windows}
    with trace.open("rb") as stream:
        unreadable = sum(not _take(text, conversations) for text in stream)
    described = [conversation.describe() for conversation in conversations.values()]
    return {"unreadable": unreadable, "windows": described}


def _take(text: bytes, conversations: dict[int, _Conversation]) -> bool:
    """Returns whether it was readable. Most of a long run's lines need not be parsed."""
    if not (window := _WINDOW.search(text)):
        return False
    if not (conversation := conversations.get(int(window[1]))):
        return True
    try:
        if line := parse_line(text):
            conversation.add(line)
    except InputError:
        return False
    return line is not None
