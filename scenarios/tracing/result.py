"""A run's messages, filtered and counted."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...network.errors import InputError, did_you_mean
from ..results import data_frame, jsonable
from .explaining import Explanation, SwitchHistory
from .lines import Filter, Line, read_lines, trace_path
from .saved_plans import read_plans, window_number
from .traffic import Traffic, measure_traffic

if TYPE_CHECKING:
    from pandas import DataFrame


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
        return data_frame(self.message_dicts())

    def message_dicts(self) -> list[dict[str, Any]]:
        """The same messages, as the trace has them."""
        return [line.content for line in self._chosen]

    def to_dict(self) -> dict[str, Any]:
        return jsonable(self)

    def why(self, switch: str) -> list[Explanation]:
        """Explain a switch in the chosen window, or else in every window that operates it."""
        history = SwitchHistory(str(switch), read_plans(self._folder), self._all)
        windows = history.operated_in if self._window is None else [self._window]
        return [history.explain(window) for window in windows]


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
        traffic=measure_traffic(lines, wanted),
        unfinished_windows=tuple(sorted(begun - decided)),
        _folder=path.parent,
        _window=wanted.window,
        _all=lines,
        _chosen=chosen,
    )
