"""The command that reads the agents' conversation."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import tieswitch

from ..network.errors import some_of
from . import options
from .terminal import finish, reporting, say, say_table

if TYPE_CHECKING:
    from tieswitch.scenarios.tracing.explaining import Explanation


def trace(
    folder: Annotated[Path | None, Argument(help="A run's folder.")] = None,
    window: Annotated[str | None, Option(help="Its number from 0, or its time: 14:00.")] = None,
    agent: Annotated[str | None, Option(help="Messages from or to this agent.")] = None,
    kind: Annotated[
        str | None, Option("--type", help="start, boundary, proposal or decision.")
    ] = None,
    why: Annotated[
        str | None, Option(metavar="SWITCH", help="Explain why this switch was operated.")
    ] = None,
    follow: Annotated[bool, Option("--follow", help="Print messages as they are sent.")] = False,
    broker: Annotated[
        str | None, Option(metavar="URL", help="Follow this broker, in place of a folder.")
    ] = None,
    site: options.Site = None,
    ca_file: options.CaFile = None,
    password_file: options.PasswordFile = None,
    as_json: options.Json = False,
) -> None:
    """Count a run's messages, list those that pass a filter, or ask why a switch moved."""
    filters: dict[str, Any] = {"window": window, "agent": agent, "type": kind}
    with reporting(as_json):
        source = options.broker_from(broker, site, ca_file, password_file) if broker else folder
        if source is None or (folder and broker):
            raise tieswitch.InputError("give a run's folder, or else --broker")
        if why and (follow or broker):
            raise tieswitch.InputError(
                "--why reads a run's folder: leave out --follow and --broker"
            )
        if follow or not isinstance(source, Path):
            return _follow(source, filters, as_json)
        result = tieswitch.trace(source, **filters)
        found = result.why(why) if why else []
    if why:
        content = {"explanations": [asdict(explanation) for explanation in found]}
        return finish(as_json, lambda: content, lambda: _show_why(why, found))
    listed = result.message_dicts() if any(filters.values()) else []
    finish(as_json, lambda: result.to_dict() | {"messages": listed}, lambda: _show(result, listed))


def _follow(source: Path | tieswitch.Broker, filters: dict[str, Any], as_json: bool) -> None:
    """With --json, stdout is one object, so the messages are shown on stderr until the end."""
    heard = []
    with suppress(KeyboardInterrupt):
        for message in tieswitch.follow(source, **filters):
            say("  ".join(_row(message)), aside=as_json)
            heard += [message] * as_json
    finish(as_json, lambda: {"count": len(heard), "messages": heard}, lambda: None)


def _row(message: dict[str, Any]) -> tuple[str, ...]:
    payload = message["payload"]
    if findings := payload.get("findings"):
        saving_kw = sum(finding["saving_kw"] for finding in findings)
        gist = f"{len(findings)} finding{'s' * (len(findings) > 1)}, saving {saving_kw:.2f} kW"
    elif "findings" in payload:
        gist = "no change"
    else:
        gist = f"open {some_of(payload['state']['open'])}"
    when = f"window {message['window']} round {message['round']}"
    return when, f"{message['from']} -> {message['to']}", message["type"], gist


def _show(result: tieswitch.TraceResult, listed: list[dict[str, Any]]) -> None:
    if listed:
        say_table(map(_row, listed))
        say()
    say(f"{result.count:,} messages, {result.bytes:,} bytes")
    rows = [
        (
            t.agent,
            t.type,
            f"{t.count:,}",
            f"{t.bytes:,}",
            _ms(t.median_latency_ms),
            _ms(t.max_latency_ms),
        )
        for t in result.traffic
    ]
    say_table(
        [("From", "Type", "Count", "Bytes", "Median ms", "Longest ms"), *rows] if rows else []
    )
    if result.unfinished_windows:
        say(f"No decision was reached in window {some_of(map(str, result.unfinished_windows))}.")


def _ms(latency_ms: float | None) -> str:
    return "" if latency_ms is None else f"{latency_ms:.1f}"


def _show_why(switch: str, explanations: list[Explanation]) -> None:
    if not explanations:
        say(f"No window of this run opens or closes a switch named {switch}.")
    for explanation in explanations:
        say(explanation.answer)
        for cause in explanation.causes:
            say(
                f"  {cause.agent}, {cause.search}, round {cause.round}: "
                f"close {some_of(cause.closes) or 'none'}; open {some_of(cause.opens) or 'none'}. "
                f"Claimed {cause.claimed_kw:.2f} kW, confirmed {cause.confirmed_kw:.2f} kW"
            )
            say(f"    {' > '.join(cause.chain)}")
