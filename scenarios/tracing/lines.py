"""The lines of a run folder's trace, and the windows that they belong to."""

import json
import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, get_args

from ...agents.messages import PROTOCOL_VERSION, Message
from ...formats.run_folder import TRACE, WINDOWS
from ...network.errors import InputError, TieswitchWarning, did_you_mean

TYPES = [kind.model_fields["type"].default for kind in get_args(get_args(Message)[0])]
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
        return json.loads(self.text)


@dataclass(frozen=True)
class Filter:
    window: int | None
    agent: str | None
    type: str | None

    def __post_init__(self) -> None:
        if self.type is not None and self.type not in TYPES:
            hint = did_you_mean(self.type, TYPES) or f": choose from {', '.join(TYPES)}"
            raise InputError(f"there is no message type '{self.type}'{hint}")

    def admits(self, line: Line) -> bool:
        return (
            self.window in (None, line.window)
            and self.agent in (None, line.sender, line.recipient)
            and self.type in (None, line.type)
        )


def trace_path(folder: str | os.PathLike[str]) -> Path:
    path = Path(folder, TRACE) if os.path.isdir(folder) else Path(folder)  # noqa: PTH112
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises if the name is too long)
        raise InputError(f"there is no trace at {path}: give a folder that `tieswitch run` wrote")
    return path


def parse_line(text: bytes) -> Line | None:
    """None if it is damaged, as the last line of a run that was killed may be."""
    try:
        content = json.loads(text)
        header = [content[key] for key in _HEADER]
        version, time_s = int(content["version"]), float(content["time_s"])
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    if version > PROTOCOL_VERSION:
        raise InputError(f"the trace is of version {version}: upgrade tieswitch to read it")
    if list(map(type, header)) != list(_HEADER.values()):
        return None
    return Line._make([*header, content.get("reply_to"), time_s, text.rstrip()])


def read_lines(path: Path) -> Iterator[Line]:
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
        warnings.warn(note, TieswitchWarning, stacklevel=2)


def saved_windows(folder: Path) -> Iterator[dict[str, Any]]:
    """The plan of each window that was finished."""
    if (folder / WINDOWS).is_file():
        with (folder / WINDOWS).open("rb") as stream:
            for text in stream:
                try:
                    yield json.loads(text)["result"]
                except (ValueError, KeyError, TypeError):
                    return


def window_number(folder: Path, window: int | str | None) -> int | None:
    """A window is given by its number, or by its time, such as 14:00."""
    if not isinstance(window, str) or window.isdecimal():
        return None if window is None else int(window)
    times = {plan["window"]: plan["time"] for plan in saved_windows(folder)}
    ending = f" {window.zfill(5)}"
    matches = [number for number, time in times.items() if f" {time}".endswith(ending)]
    if len(matches) > 1:
        raise InputError(f"{len(matches)} windows are at {window}: say '{times[matches[0]]}'")
    if not matches:
        raise InputError(f"no finished window is at '{window}': give its time, or its number")
    return matches[0]
