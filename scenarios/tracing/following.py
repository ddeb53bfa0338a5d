"""Messages as they are sent: from a run's folder, or from its broker."""

import logging
import os
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import Any

from ...agents.mqtt.broker import Broker
from ...agents.trace import trace_line
from ...formats.run_folder import SUMMARY, is_unlocked
from ...network.errors import InputError, warn
from .lines import Filter, Line, find_trace, parse_line, trace_path
from .saved_plans import is_a_time, plans_at, window_number

_POLL_S = 0.1
_SLOW_POLL_S = 1.0
_STARTING_S = 10.0
"""How long a run that has just been launched is given to make its folder."""
_SUSPECT_SILENCE_S = 5.0
"""How long a trace must be silent before we ask whether its run has died."""
_log = logging.getLogger("tieswitch")


def follow(
    source: str | os.PathLike[str] | Broker,
    *,
    window: int | str | None = None,
    agent: str | None = None,
    type: str | None = None,
    stop: Event | None = None,
) -> Iterator[dict[str, Any]]:
    """A folder is followed from its first message until its run ends; a broker, until `stop`."""
    stop, wanted = stop or Event(), Filter(None, agent, type)
    if isinstance(source, Broker):
        if is_a_time(window):
            raise InputError("a broker knows windows only by number")
        wanted = replace(wanted, window=None if window is None else int(window))
        lines = _overhear(source, stop)
    else:
        path = _await_trace(source, stop)
        if is_a_time(window) and not _await_window(path.parent, str(window), stop):
            return iter(())
        wanted = replace(wanted, window=window_number(path.parent, window))
        lines = map(parse_line, _tail(path, stop))
    return (line.content for line in lines if line and wanted.admits(line))


def _overhear(broker: Broker, stop: Event) -> Iterator[Line | None]:
    from ...agents.mqtt.listening import overhear  # the MQTT client is slow to import

    heard = overhear(broker, stop)
    _log.info(f"Listening to the site '{broker.site}' at {broker.address}")
    return (parse_line(trace_line(message, time_s).encode()) for message, time_s in heard)


def _await_trace(folder: str | os.PathLike[str], stop: Event) -> Path:
    if not find_trace(folder):
        _log.info(f"Waiting up to {_STARTING_S:.0f} s for a run to start in {folder}")
    give_up_s = time.monotonic() + _STARTING_S
    while not (find_trace(folder) or stop.is_set()) and time.monotonic() < give_up_s:
        stop.wait(_POLL_S)
    return trace_path(folder)


def _await_window(folder: Path, time_of_day: str, stop: Event) -> bool:
    """Only a finished window has a time. Returns False if stopped while it may yet come."""
    while not (plans_at(folder, time_of_day) or (folder / SUMMARY).exists() or is_unlocked(folder)):
        if stop.wait(_SLOW_POLL_S):
            return False
    return True


def _tail(path: Path, stop: Event) -> Iterator[bytes]:
    """Each whole line, until the run has ended and all that it wrote is read."""
    with path.open("rb") as stream:
        text, has_ended, heard_s = b"", False, time.monotonic()
        while not stop.is_set():
            text += stream.readline()
            if text.endswith(b"\n"):
                yield text
                text, heard_s = b"", time.monotonic()
            elif has_ended:
                return
            # One more read after the end, for what was written just before it.
            elif not (has_ended := _has_ended(path.parent, time.monotonic() - heard_s)):
                stop.wait(_POLL_S)


def _has_ended(folder: Path, silence_s: float) -> bool:
    # Asked first, since a run writes its summary before it lets go of its lock.
    is_abandoned = silence_s > _SUSPECT_SILENCE_S and is_unlocked(folder)
    if (folder / SUMMARY).exists():
        return True
    if is_abandoned:
        note = f"the run in {folder} died before its end: `tieswitch run --resume` goes on with it"
        warn(note)
    return is_abandoned
