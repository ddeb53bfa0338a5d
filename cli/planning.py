"""The commands that make plans."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Option

import tieswitch

from ..network.errors import did_you_mean
from . import options, summaries
from .options import Json, Ratings, Seed, Source, Threshold, VMax, VMin
from .terminal import INTERRUPTED, finish, progress_bar, reporting


def run(
    source: Source = "unbalanced25-day",
    profile: options.Profile = None,
    out: Annotated[
        Path | None, Option(help="Folder for the results; by default a new one under runs/.")
    ] = None,
    seed: Seed = None,
    v_min: VMin = None,
    v_max: VMax = None,
    ratings: Ratings = None,
    threshold: Threshold = None,
    max_loops: options.MaxLoops = None,
    ties_only: options.TiesOnly = None,
    max_fault_rise: options.MaxFaultRise = None,
    max_outage_ratio: options.MaxOutageRatio = None,
    profile_unit: options.ProfileUnit = None,
    window_minutes: options.WindowMinutes = None,
    day_first: options.DayFirst = None,
    load_noise: Annotated[
        float | None, Option(help="Vary each load at random; 1 is by about a tenth.")
    ] = None,
    max_switching: options.MaxSwitching = None,
    max_per_switch: options.MaxPerSwitch = None,
    switching_cost: options.SwitchingCost = None,
    min_saving: options.MinSaving = None,
    plan_ahead: Annotated[
        bool | None,
        Option(
            "--plan-ahead/--window-by-window",
            help="Plan each day as a whole; the default with a cap or a cost.",
        ),
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Finish the run in --out, or else this study's latest.")
    ] = False,
    broker: Annotated[
        str | None,
        Option(
            metavar="URL",
            help="Run the agents as processes, over mqtt[s]://[USER@]HOST[:PORT] or embedded.",
        ),
    ] = None,
    site: options.Site = None,
    ca_file: options.CaFile = None,
    password_file: options.PasswordFile = None,
    processes: options.AgentProcesses = None,
    wait_for_agents: options.WaitForAgents = None,
    deadline: options.Deadline = 30,
    fallback: options.Fallback = "take-over",
    faults: Annotated[
        str | None,
        Option(
            metavar="KEY=X,...",
            help="Simulate failures: delay_s, loss, duplication, crash, downtime_s and seed.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Let the agents plan switches and generators, window by window."""
    with reporting(as_json), progress_bar("Planning") as progress:
        connection = site, ca_file, password_file, processes, wait_for_agents
        if broker is None and any(value is not None for value in connection):
            raise tieswitch.InputError(
                "--site, --ca-file, --password-file, --processes and --wait-for-agents "
                "need --broker"
            )
        result = tieswitch.run(
            source,
            out=out or True,
            resume=resume,
            broker=None if broker is None else options.broker_from(broker, *connection),
            faults=None if faults is None else _parse_faults(faults),
            deadline_s=deadline,
            fallback=fallback,
            progress=progress,
            profile=profile,
            profile_unit=profile_unit,
            window_minutes=window_minutes,
            day_first=day_first,
            max_loops=max_loops,
            ties_only=ties_only,
            max_fault_rise_percent=max_fault_rise,
            max_outage_ratio=max_outage_ratio,
            load_noise=load_noise,
            max_switching=max_switching,
            max_per_switch=max_per_switch,
            switching_cost_kwh=switching_cost,
            min_saving_percent=min_saving,
            plan_ahead=plan_ahead,
            seed=seed,
            v_min_pu=v_min,
            v_max_pu=v_max,
            ratings=ratings,
            threshold=threshold,
        )
    is_ok = result.feasible or bool(result.stopped)
    finish(as_json, result.to_dict, lambda: summaries.show_run(result), is_ok)
    if result.stopped:
        raise typer.Exit(INTERRUPTED)


def _parse_faults(text: str) -> "tieswitch.Faults":
    pairs = options.split_pairs(text.split(","), "--faults")
    known = [field.name for field in fields(tieswitch.Faults)]
    if unknown := [key for key in pairs if key not in known]:
        hint = did_you_mean(unknown[0], known) or f": choose from {', '.join(known)}"
        raise tieswitch.InputError(f"there is no fault '{unknown[0]}'{hint}")
    return tieswitch.Faults(**{key: options.literal(value) for key, value in pairs.items()})


def optimize(
    source: Source,
    method: Annotated[
        Literal["agents", "central", "exact", "exhaustive", "pso"], Option(help="How to search.")
    ] = "agents",
    seed: Seed = None,
    time_limit: Annotated[
        float | None, Option(help="Seconds, after which the best plan so far is returned.")
    ] = None,
    v_min: VMin = None,
    v_max: VMax = None,
    ratings: Ratings = None,
    threshold: Threshold = None,
    sheet: options.Sheet = None,
    report: options.Report = None,
    max_loops: options.MaxLoops = None,
    ties_only: options.TiesOnly = None,
    max_fault_rise: options.MaxFaultRise = None,
    max_outage_ratio: options.MaxOutageRatio = None,
    profile: options.Profile = None,
    scenarios: options.Scenarios = None,
    opendss: Annotated[
        Path | None, Option(help="Write the plan to this new file, as an OpenDSS script.")
    ] = None,
    hold_controls: Annotated[
        bool, Option("--hold-controls", help="Make that script hold the taps and capacitors.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Find the best plan at nominal load, or for all scenarios. Ctrl-C gives the best so far."""
    from ..formats.writing import refuse_existing, write_text

    with reporting(as_json):
        for path in filter(None, (sheet, opendss, report)):
            refuse_existing(path)
        result = tieswitch.optimize(
            source,
            method=method,
            time_limit_s=time_limit,
            profile=profile,
            scenarios=scenarios,
            max_loops=max_loops,
            ties_only=ties_only,
            max_fault_rise_percent=max_fault_rise,
            max_outage_ratio=max_outage_ratio,
            check_all_steps=sheet is not None,
            seed=seed,
            v_min_pu=v_min,
            v_max_pu=v_max,
            ratings=ratings,
            threshold=threshold,
        )
        if sheet:
            write_text(sheet, result.switching_sheet())
        if report:
            tieswitch.write_report(result, report)
        if opendss:
            write_text(opendss, result.opendss_script(hold_controls))
    finish(as_json, result.to_dict, lambda: summaries.show_plan(result), result.feasible)
