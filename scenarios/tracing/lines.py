"""Reading and filtering the lines of a trace. Each line is one message."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError
from pydantic_core import from_json

from ...agents.messages import MESSAGE_SCHEMA, MESSAGE_TYPES, PROTOCOL_VERSION, Message
from ...formats.run_folder import TRACE
from ...network.errors import InputError, check_choice, warn

_HEADER = {"id": str, "window": int, "round": int, "from": str, "to": str, "type": str}


class Line(NamedTuple):
    """A message's header. The rest stays text until it is asked for, to keep a long trace small."""

    id: str
    window: int
    round: int
    sender: str
    recipient: str
    type: str
    reply_to: str | None
    time_s: float
    text: bytes

    @property
    def content(self) -> dict[str, Any]:
        """The whole line, in JSON's own types."""
        return from_json(self.text)

    @property
    def message(self) -> Message:
        try:
            return MESSAGE_SCHEMA.validate_json(self.text)
        except ValidationError:
            raise InputError(f"message {self.id:.80} of the trace is damaged") from None


@dataclass(frozen=True)
class Filter:
    """None admits any. An agent's messages are those that it sends or receives."""

    window: int | None
    agent: str | None
    type: str | None

    def __post_init__(self) -> None:
        if self.type is not None:
            check_choice("message type", self.type, MESSAGE_TYPES)

    def admits(self, line: Line) -> bool:
        return (
            self.window in (None, line.window)
            and self.agent in (None, line.sender, line.recipient)
            and self.type in (None, line.type)
        )


def find_trace(folder: str | os.PathLike[str]) -> Path | None:
    """The trace of a run's folder. The file itself may be given instead."""
    # Path's own tests raise an error if a name is too long.
    path = Path(folder, TRACE) if os.path.isdir(folder) else Path(folder)  # noqa: PTH112
    return path if os.path.isfile(path) else None  # noqa: PTH113


def trace_path(folder: str | os.PathLike[str]) -> Path:
    if not (path := find_trace(folder)):
        raise InputError(f"there is no trace in {folder}: give a folder that `tieswitch run` wrote")
    if not os.access(path, os.R_OK):
        raise InputError(f"cannot read {path}: permission denied")
    return path


def parse_line(text: bytes) -> Line | None:
    """None if it is damaged, as the last line of a run that was killed may be."""
    try:
        content = from_json(text, allow_inf_nan=False)
        header = [content[key] for key in _HEADER]
        version, time_s = int(content["version"]), float(content["time_s"])
    except (ValueError, KeyError, TypeError, OverflowError):
        return None
    if version > PROTOCOL_VERSION:
        raise InputError(f"the trace is of version {version}: upgrade tieswitch to read it")
    reply_to = content.get("reply_to")
    if list(map(type, header)) != list(_HEADER.values()) or not isinstance(reply_to, str | None):
        return None
    return Line._make([*header, reply_to, time_s, text.rstrip()])


def read_lines(path: Path) -> Iterator[Line]:
    """Damaged lines are left out, with a warning."""
    read, damaged = 0, []
    with path.open("rb") as stream:
        for number, text in enumerate(stream, 1):
            if line := parse_line(text):
                read += 1
                yield line
            elif text.strip():
                damaged.append(number)
    if len(damaged) > max(read, 1):
        raise InputError(f"{path} is not a trace: most of its lines are not messages")
    if damaged:
        note = f"{path}: left out {len(damaged)} incomplete line(s), from line {damaged[0]}"
        warn(note)
