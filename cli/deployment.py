"""The commands that keep running on a broker."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from typer import Option

import tieswitch

from .grouping import Values, with_groups
from .option_groups import (
    AgentProcesses,
    Failures,
    Limits,
    Login,
    LoopLimits,
    ProfileFile,
    ProfileFormat,
    SwitchingBudget,
    TiesOnly,
)
from .options import Json, Seed, Source, Threshold, split_names
from .terminal import finish, reporting, say


@with_groups(
    connection=[Login], settings=[ProfileFile, ProfileFormat, Limits, LoopLimits, TiesOnly]
)
def agent(
    source: Source,
    *,
    name: Annotated[
        list[str],
        Option(
            metavar="A,B", help="Agents to run here, as `tieswitch decompose` lists them, or all."
        ),
    ],
    broker: Annotated[str, Option(metavar="URL", help="mqtt[s]://[USER@]HOST[:PORT].")],
    threshold: Threshold = None,
    connection: Values,
    settings: Values,
    as_json: Json = False,
) -> None:
    """Host agents for runs on an MQTT broker.

    They work for every run that waits for them, and need the same study and options as it has.
    """
    with reporting(as_json), _stopping_on_signal() as stop:
        runs = tieswitch.host_agents(
            source,
            split_names(",".join(name)) or [],
            broker=tieswitch.Broker(broker, **connection),
            stop=stop,
            threshold=threshold,
            **settings,
        )
    finish(as_json, lambda: {"runs_joined": runs}, lambda: say(f"Stopped. Runs joined: {runs}"))


@with_groups(
    connection=[Login, AgentProcesses],
    settings=[Failures, Limits, SwitchingBudget, LoopLimits, TiesOnly],
)
def serve(
    source: Source,
    *,
    broker: Annotated[
        str, Option(metavar="URL", help="mqtt[s]://[USER@]HOST[:PORT], or embedded[:PORT].")
    ],
    window_seconds: Annotated[
        float, Option(metavar="SECONDS", help="How often a measurement is expected.")
    ] = 900,
    windows: Annotated[int | None, Option(metavar="N", help="Stop after this many plans.")] = None,
    seed: Seed = None,
    threshold: Threshold = None,
    connection: Values,
    settings: Values,
    as_json: Json = False,
) -> None:
    """Plan live, from measurements on an MQTT topic.

    Each plan is checked, and then published on a topic of its own.
    """
    latest: dict[str, Any] = {}

    def show(plan: dict[str, Any]) -> None:
        latest.update(plan)
        say(_plan_line(plan), aside=as_json)

    with reporting(as_json), _stopping_on_signal() as stop:
        count = tieswitch.serve(
            source,
            broker=tieswitch.Broker(broker, **connection),
            window_s=window_seconds,
            windows=windows,
            on_plan=show,
            stop=stop,
            seed=seed,
            threshold=threshold,
            **settings,
        )
    finish(
        as_json,
        lambda: {"plans_published": count, "last_plan": latest or None},
        lambda: say(f"Stopped. Plans published: {count}"),
        latest.get("feasible", True),
    )


def _plan_line(plan: dict[str, Any]) -> str:
    loss = "no solution" if plan["loss_kw"] is None else f"loss {plan['loss_kw']:,.2f} kW"
    steps = ", ".join(f"{step['action']} {step['switch']}" for step in plan["steps"])
    lines = [f"{plan['time']}  {loss}; {steps or 'no switching'}"]
    lines += [f"  BROKEN: {violation['message']}" for violation in plan["violations"]]
    return "\n".join(lines + [f"  degraded: {reason}" for reason in plan["degraded_reasons"]])


@contextmanager
def _stopping_on_signal() -> Iterator[threading.Event]:
    """A first Ctrl-C or SIGTERM lets the work in hand finish. A second ends it at once."""
    stop = threading.Event()
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def ask_to_stop(*_: object) -> None:
        stop.set()
        restore()

    for number in before:
        signal.signal(number, ask_to_stop)
    try:
        yield stop
    finally:
        restore()
