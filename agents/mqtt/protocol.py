"""The topics, the presence message, and reading what arrives. See docs/protocol.md."""

import re
from dataclasses import dataclass
from typing import Annotated, Literal, TypeVar

from pydantic import Field, TypeAdapter, ValidationError

from ..agent import Fallback
from ..messages import MESSAGE_SCHEMA, PROTOCOL_VERSION, Message, RefusalError, WireModel
from .broker import TOPIC_LEVEL

MAX_MESSAGE_BYTES = 4 * 2**20
MAX_SENTENCE = 1000
"""The most characters in a text that is meant for people."""
ANY = "+"
"""MQTT's wildcard for one level of a topic."""

Content = TypeVar("Content")
TopicLevel = Annotated[str, Field(pattern=f"^{TOPIC_LEVEL}$")]
Sentence = Annotated[str, Field(max_length=MAX_SENTENCE)]


class Identity(WireModel):
    """Which study a process has loaded."""

    fingerprint: TopicLevel
    outline: Annotated[dict[TopicLevel, Sentence], Field(max_length=16)]
    """A few facts about it, only for telling the user what differs."""

    def difference(self, theirs: "Identity") -> str | None:
        """Why an agent with this study cannot join a run of theirs, if it cannot."""
        if self.fingerprint == theirs.fingerprint:
            return None
        differences = [
            f"{part}: {own} at the agent, {theirs.outline.get(part)} in the run"
            for part, own in self.outline.items()
            if own != theirs.outline.get(part)
        ]
        return f"its study differs ({'; '.join(differences) or 'in some value'})"[:MAX_SENTENCE]


class Call(WireModel):
    """The root's invitation to join a run, and the terms that all its agents work on."""

    run: TopicLevel
    study: Identity
    seed: Annotated[int, Field(ge=0)]
    deadline_s: Annotated[float, Field(gt=0)]
    fallback: Fallback
    open_to_all: bool
    """False if the run has started agents of its own."""


class Presence(WireModel):
    """A heartbeat, a farewell or a last will."""

    version: Literal[1] = PROTOCOL_VERSION
    agent: TopicLevel
    instance: TopicLevel
    """Tells apart processes that hold the same name, as in two runs or after a restart."""
    online: bool = True
    runs: list[TopicLevel] = Field(default_factory=list)
    refused: dict[TopicLevel, Sentence] = Field(default_factory=dict)
    """The reason, for each run that it will not join."""
    call: Call | None = None


@dataclass(frozen=True)
class Topics:
    """Every level is a fixed word, an agent's generated name, a run's id, or the checked site."""

    site: str

    def _topic(self, *levels: str) -> str:
        return "/".join(("tieswitch", self.site, *levels))

    def talk(self, sender: str = ANY, recipient: str = ANY, run: str = ANY) -> str:
        return self._topic("talk", sender, recipient, run)

    def presence(self, agent: str = ANY) -> str:
        return self._topic("presence", agent)

    @property
    def measurements(self) -> str:
        return self._topic("measurements")

    @property
    def plan(self) -> str:
        return self._topic("plan")

    def of(self, content: Message | Presence) -> str:
        """The topic that it is published on."""
        if isinstance(content, Presence):
            return self.presence(content.agent)
        return self.talk(content.sender, content.recipient, content.run)

    def read(self, topic: str, payload: bytes) -> Message | Presence:
        """The broker's rights vouch for the topic, so the content has to agree with it."""
        if topic.startswith(self.presence("")):
            content = parse(_PRESENCE_SCHEMA, payload)
        else:
            content = parse(MESSAGE_SCHEMA, payload)
        if self.of(content) != topic:
            raise RefusalError("its sender, recipient or run is not that of its topic")
        return content


_PRESENCE_SCHEMA = TypeAdapter(Presence)


def parse(schema: TypeAdapter[Content], payload: bytes) -> Content:
    """A refusal says where the fault is, and never repeats a value."""
    if len(payload) > MAX_MESSAGE_BYTES:
        raise RefusalError(f"it is over the limit of {MAX_MESSAGE_BYTES:,} bytes")
    try:
        return schema.validate_json(payload)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        if first["loc"][-1:] == ("version",):
            raise RefusalError(f"it is not of protocol version {PROTOCOL_VERSION}") from None
        place = ".".join(map(str, first["loc"]))
        raise RefusalError(printable(f"{place}: {first['msg']}".lstrip(": "))) from None


def printable(text: str, most: int = 200) -> str:
    """Text from the wire, fit for one line of a log."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", text[:most])
