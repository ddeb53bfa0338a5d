"""The command that reads the agents' conversation."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

from typer import Argument, Option

import tieswitch

from ..network.errors import some_of
from .grouping import Values, with_groups
from .option_groups import Login
from .options import Json
from .phrases import counted
from .terminal import finish, reporting, say, say_table

if TYPE_CHECKING:
    from tieswitch.scenarios.tracing.explaining import Explanation
    from tieswitch.scenarios.tracing.traffic import Traffic

_TRAFFIC_HEADINGS = "From", "Type", "Count", "Bytes", "Median ms", "Longest ms"
_LIVE_WIDTHS = 18, 20, 8, 0  # of the columns, which cannot wait to be measured


class _Filters(TypedDict):
    window: str | None
    agent: str | None
    type: str | None


@with_groups(connection=[Login])
def trace(
    folder: Annotated[Path | None, Argument(metavar="[DIR]", help="A run's folder.")] = None,
    *,
    window: Annotated[
        str | None, Option(metavar="N|TIME", help="Its number from 0, or its time: 14:00.")
    ] = None,
    agent: Annotated[
        str | None, Option(metavar="NAME", help="Messages from or to this agent.")
    ] = None,
    kind: Annotated[
        str | None, Option("--type", metavar="TYPE", help="start, boundary, proposal or decision.")
    ] = None,
    why: Annotated[
        str | None, Option(metavar="SWITCH", help="Explain why this switch was operated.")
    ] = None,
    follow: Annotated[bool, Option("--follow", help="Print messages as they are sent.")] = False,
    broker: Annotated[
        str | None,
        Option(
            metavar="URL",
            help="Follow this broker, in place of a folder.",
            rich_help_panel=Login.heading,
        ),
    ] = None,
    connection: Values,
    as_json: Json = False,
) -> None:
    """Read the agents' messages.

    Count a run's messages, list those that pass a filter, or ask why a switch moved.
    """
    filters = _Filters(window=window, agent=agent, type=kind)
    with reporting(as_json):
        source = tieswitch.Broker(broker, **connection) if broker else folder
        if source is None or (folder and broker):
            raise tieswitch.InputError("give a run's folder, or else --broker")
        if connection and not broker:
            say("Warning: --site, --ca-file and --password-file need --broker", aside=True)
        if isinstance(source, Path) and not follow:
            if why:
                _explain(source, why, filters, as_json)
            else:
                _count(source, filters, as_json)
        elif why:
            raise tieswitch.InputError("--why reads a folder: leave out --follow and --broker")
        else:
            _follow(source, filters, as_json)


def _count(folder: Path, filters: _Filters, as_json: bool) -> None:
    result = tieswitch.trace(folder, **filters)
    listed = result.message_dicts() if any(filters.values()) else []
    finish(as_json, lambda: result.to_dict() | {"messages": listed}, lambda: _show(result, listed))


def _explain(folder: Path, switch: str, filters: _Filters, as_json: bool) -> None:
    if filters["agent"] or filters["type"]:
        say("Warning: --agent and --type do not narrow --why", aside=True)
    found = tieswitch.trace(folder, **filters).why(switch)
    content = {"explanations": [asdict(explanation) for explanation in found]}
    finish(as_json, lambda: content, lambda: _show_why(folder, switch, found))


def _follow(source: Path | tieswitch.Broker, filters: _Filters, as_json: bool) -> None:
    """With --json, stdout is one object, so the messages are shown on stderr until the end."""
    heard = []
    with suppress(KeyboardInterrupt):
        for message in tieswitch.follow(source, **filters):
            say("  ".join(map(str.ljust, _message_row(message), _LIVE_WIDTHS)), aside=as_json)
            if as_json:
                heard.append(message)
    finish(as_json, lambda: {"count": len(heard), "messages": heard}, lambda: None)


def _message_row(message: dict[str, Any]) -> tuple[str, ...]:
    from tieswitch.scenarios.tracing.gist import gist

    when = f"window {message['window']} round {message['round']}"
    return when, f"{message['from']} -> {message['to']}", message["type"], gist(message)


def _traffic_row(traffic: Traffic) -> tuple[str, ...]:
    latencies_ms = traffic.median_latency_ms, traffic.max_latency_ms
    waits = ("" if each is None else f"{each:,.1f}" for each in latencies_ms)
    return traffic.agent, traffic.type, f"{traffic.count:,}", f"{traffic.bytes:,}", *waits


def _show(result: tieswitch.TraceResult, listed: list[dict[str, Any]]) -> None:
    if listed:
        say_table(map(_message_row, listed))
        say()
    say(f"{counted(result.count, 'message')}, {result.bytes:,} bytes")
    if result.traffic:
        say_table([_TRAFFIC_HEADINGS, *sorted(map(_traffic_row, result.traffic))])
    if result.unfinished_windows:
        say(f"No decision was reached in window {some_of(map(str, result.unfinished_windows))}.")


def _show_why(folder: Path, switch: str, explanations: list[Explanation]) -> None:
    from tieswitch.scenarios.tracing.explaining import describe_unoperated
    from tieswitch.scenarios.tracing.lines import trace_path
    from tieswitch.scenarios.tracing.saved_plans import read_plans

    if not explanations:
        say(describe_unoperated(switch, read_plans(trace_path(folder).parent).values()))
    for explanation in explanations:
        say(explanation.answer)
        for cause in explanation.causes:
            say(
                f"  {cause.agent}, {cause.search}, round {cause.round}: "
                f"close {some_of(cause.closes) or 'none'}; open {some_of(cause.opens) or 'none'}. "
                f"Claimed {cause.claimed_kw:.2f} kW, confirmed {cause.confirmed_kw:.2f} kW"
            )
            say(f"    {' > '.join(cause.chain)}")
