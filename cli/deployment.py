"""The commands that keep running on a broker."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from typer import Option

import tieswitch

from . import options
from .options import Json, Source
from .terminal import finish, reporting, say

BrokerUrl = Annotated[str, Option(metavar="URL", help="mqtt[s]://[USER@]HOST[:PORT].")]


def agent(
    source: Source,
    name: Annotated[
        list[str],
        Option(
            metavar="A,B", help="Agents to run here, as `tieswitch decompose` lists them, or all."
        ),
    ],
    broker: BrokerUrl,
    site: options.Site = None,
    ca_file: options.CaFile = None,
    password_file: options.PasswordFile = None,
    profile: options.Profile = None,
    v_min: options.VMin = None,
    v_max: options.VMax = None,
    ratings: options.Ratings = None,
    threshold: options.Threshold = None,
    max_loops: options.MaxLoops = None,
    ties_only: options.TiesOnly = None,
    max_fault_rise: options.MaxFaultRise = None,
    max_outage_ratio: options.MaxOutageRatio = None,
    profile_unit: options.ProfileUnit = None,
    window_minutes: options.WindowMinutes = None,
    day_first: options.DayFirst = None,
    as_json: Json = False,
) -> None:
    """Run agents on this host, for every run that waits for them."""
    names = [part.strip() for listed in name for part in listed.split(",")]
    with reporting(as_json), _stopping_on_signal() as stop:
        runs = tieswitch.host_agents(
            source,
            names,
            broker=options.broker_from(broker, site, ca_file, password_file),
            stop=stop,
            profile=profile,
            profile_unit=profile_unit,
            window_minutes=window_minutes,
            day_first=day_first,
            v_min_pu=v_min,
            v_max_pu=v_max,
            ratings=ratings,
            threshold=threshold,
            max_loops=max_loops,
            ties_only=ties_only,
            max_fault_rise_percent=max_fault_rise,
            max_outage_ratio=max_outage_ratio,
        )
    finish(as_json, lambda: {"runs_joined": runs}, lambda: say(f"Stopped. Runs joined: {runs}"))


def serve(
    source: Source,
    broker: Annotated[
        str, Option(metavar="URL", help="mqtt[s]://[USER@]HOST[:PORT], or embedded[:PORT].")
    ],
    window_seconds: Annotated[float, Option(help="How often a measurement is expected.")] = 900,
    windows: Annotated[int | None, Option(help="Stop after this many plans.")] = None,
    site: options.Site = None,
    ca_file: options.CaFile = None,
    password_file: options.PasswordFile = None,
    processes: options.AgentProcesses = None,
    wait_for_agents: options.WaitForAgents = None,
    deadline: options.Deadline = 30,
    fallback: options.Fallback = "take-over",
    max_switching: options.MaxSwitching = None,
    max_per_switch: options.MaxPerSwitch = None,
    switching_cost: options.SwitchingCost = None,
    min_saving: options.MinSaving = None,
    seed: options.Seed = None,
    v_min: options.VMin = None,
    v_max: options.VMax = None,
    ratings: options.Ratings = None,
    threshold: options.Threshold = None,
    max_loops: options.MaxLoops = None,
    ties_only: options.TiesOnly = None,
    max_fault_rise: options.MaxFaultRise = None,
    max_outage_ratio: options.MaxOutageRatio = None,
    as_json: Json = False,
) -> None:
    """Plan live: take measurements from a topic, and publish each plan."""
    latest: dict[str, Any] = {}

    def show(plan: dict[str, Any]) -> None:
        latest.update(plan)
        say(_plan_line(plan), aside=as_json)

    with reporting(as_json), _stopping_on_signal() as stop:
        count = tieswitch.serve(
            source,
            broker=options.broker_from(
                broker, site, ca_file, password_file, processes, wait_for_agents
            ),
            window_s=window_seconds,
            windows=windows,
            deadline_s=deadline,
            fallback=fallback,
            on_plan=show,
            max_switching=max_switching,
            max_per_switch=max_per_switch,
            switching_cost_kwh=switching_cost,
            min_saving_percent=min_saving,
            stop=stop,
            seed=seed,
            v_min_pu=v_min,
            v_max_pu=v_max,
            ratings=ratings,
            threshold=threshold,
            max_loops=max_loops,
            ties_only=ties_only,
            max_fault_rise_percent=max_fault_rise,
            max_outage_ratio=max_outage_ratio,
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
