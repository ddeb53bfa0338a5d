"""A run's messages, filtered and counted."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any

from ...network.errors import InputError, did_you_mean
from ..plan_result import plain, table
from .explaining import Explanation, explain
from .lines import Filter, Line, read_lines, saved_windows, trace_path, window_number

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Traffic:
    """The messages of one type that one agent sent. Latency runs from question to answer."""

    agent: str
    type: str
    count: int
    bytes: int
    median_latency_ms: float | None
    max_latency_ms: float | None


@dataclass(frozen=True, kw_only=True)
class TraceResult:
    """The messages of a run that pass the filters."""

    count: int
    bytes: int
    traffic: tuple[Traffic, ...]
    unfinished_windows: tuple[int, ...]
    """Those that began, and have no decision."""
    _folder: Path = field(repr=False)
    _window: int | None = field(repr=False)
    _all: Sequence[Line] = field(repr=False)
    _chosen: Sequence[Line] = field(repr=False)

    @property
    def messages(self) -> DataFrame:
        """One row for each message that passes the filters."""
        return table(self.message_dicts())

    def message_dicts(self) -> list[dict[str, Any]]:
        return [line.content for line in self._chosen]

    def to_dict(self) -> dict[str, Any]:
        return plain(self)

    def why(self, switch: str) -> list[Explanation]:
        """Explain a switch in the chosen window, or else in every window that operates it."""
        switch, plans = str(switch), {plan["window"]: plan for plan in saved_windows(self._folder)}
        windows = [
            number
            for number, plan in plans.items()
            if any(step["switch"] == switch for step in plan["steps"])
        ]
        by_window: dict[int, list[Line]] = defaultdict(list)
        for line in self._all:
            by_window[line.window].append(line)
        chosen = windows if self._window is None else [self._window]
        return [explain(switch, number, plans.get(number), by_window[number]) for number in chosen]


def trace(
    folder: str | os.PathLike[str],
    *,
    window: int | str | None = None,
    agent: str | None = None,
    type: str | None = None,
) -> TraceResult:
    """Read a run folder's messages: those of a window (its number or time), agent and type."""
    path = trace_path(folder)
    wanted = Filter(window_number(path.parent, window), agent, type)
    lines = list(read_lines(path))
    agents = {name for line in lines for name in (line.sender, line.recipient)}
    if agent is not None and agent not in agents:
        raise InputError(f"the trace has no agent '{agent}'{did_you_mean(agent, agents)}")
    begun = {line.window for line in lines}
    if wanted.window is not None and wanted.window not in begun:
        raise InputError(f"the trace has {len(begun)} window(s), counted from 0, and no {window}")
    chosen = [line for line in lines if wanted.admits(line)]
    decided = {line.window for line in lines if line.type == "decision"}
    return TraceResult(
        count=len(chosen),
        bytes=sum(len(line.text) for line in chosen),
        traffic=_traffic(lines, wanted),
        unfinished_windows=tuple(sorted(begun - decided)),
        _folder=path.parent,
        _window=wanted.window,
        _all=lines,
        _chosen=chosen,
    )


def _traffic(lines: list[Line], wanted: Filter) -> tuple[Traffic, ...]:
    sizes: dict[tuple[str, str], list[int]] = defaultdict(list)
    waits_ms: dict[tuple[str, str], list[float]] = defaultdict(list)
    asked_s: dict[str | None, float] = {}
    for line in lines:
        if line.type == "start":  # a resumed run asks the same questions again
            asked_s.clear()
        asked_s.setdefault(line.id, line.time_s)
        if wanted.admits(line):
            sizes[line.sender, line.type].append(len(line.text))
            if line.type in ("proposal", "decision") and line.reply_to in asked_s:
                waits_ms[line.sender, line.type].append(
                    1000 * (line.time_s - asked_s[line.reply_to])
                )
    return tuple(
        Traffic(
            *key, len(sent), sum(sent), median(waits) if waits else None, max(waits, default=None)
        )
        for key, sent in sizes.items()
        for waits in [waits_ms[key]]
    )
