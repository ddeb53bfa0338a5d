"""Messages as they are sent: from a run's folder, or from its broker."""

import os
from collections.abc import Iterator
from pathlib import Path
from threading import Event
from typing import Any

from ...agents.mqtt.broker import Broker
from ...agents.trace import trace_line
from ...formats.run_folder import SUMMARY
from ...network.errors import InputError
from .lines import Filter, parse_line, trace_path, window_number

_POLL_S = 0.1


def follow(
    source: str | os.PathLike[str] | Broker,
    *,
    window: int | str | None = None,
    agent: str | None = None,
    type: str | None = None,
    stop: Event | None = None,
) -> Iterator[dict[str, Any]]:
    """A folder is followed from its first message until its run ends; a broker, until `stop`."""
    stop = stop or Event()
    if isinstance(source, Broker):
        from ...agents.mqtt.listening import overhear

        if isinstance(window, str) and not window.isdecimal():
            raise InputError("a broker knows windows only by number")
        wanted = Filter(window_number(Path(), window), agent, type)
        texts = (trace_line(*heard).encode() for heard in overhear(source, stop))
    else:
        path = trace_path(source)
        wanted, texts = Filter(window_number(path.parent, window), agent, type), _tail(path, stop)
    return (line.content for text in texts if (line := parse_line(text)) and wanted.admits(line))


def _tail(path: Path, stop: Event) -> Iterator[bytes]:
    with path.open("rb") as stream:
        text, has_ended = b"", False
        while not stop.is_set():
            text += stream.readline()
            if text.endswith(b"\n"):
                yield text
                text = b""
            elif has_ended:
                return
            # One more read after the summary appears, for what was written just before it.
            elif not (has_ended := (path.parent / SUMMARY).exists()):
                stop.wait(_POLL_S)
