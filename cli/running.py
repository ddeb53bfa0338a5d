"""The command that plans a whole profile."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import tieswitch

from ..network.errors import InputError, check_choice
from . import option_groups as groups
from .grouping import Values, with_groups
from .options import Json, Seed, Source, Threshold, literal, split_pairs
from .run_summary import show_run
from .terminal import INTERRUPTED, finish, progress_bar, reporting


@with_groups(
    settings=[
        groups.ProfileFile,
        groups.ProfileFormat,
        groups.LoadNoise,
        groups.Limits,
        groups.SwitchingBudget,
        groups.PlanAhead,
        groups.LoopLimits,
        groups.TiesOnly,
        groups.Failures,
    ],
    connection=[groups.Login, groups.AgentProcesses],
)
def run(
    source: Source = "unbalanced25-day",
    *,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Folder for the results; by default a new one under runs/."),
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Finish the run in --out, or else this study's latest.")
    ] = False,
    seed: Seed = None,
    threshold: Threshold = None,
    settings: Values,
    faults: Annotated[
        str | None,
        Option(
            metavar="KEY=X,...",
            help="Simulate failures: delay_s, loss, duplication, crash, downtime_s and seed.",
            rich_help_panel=groups.Failures.heading,
        ),
    ] = None,
    broker: Annotated[
        str | None,
        Option(
            metavar="URL",
            help="Run the agents as processes, over mqtt[s]://[USER@]HOST[:PORT] or embedded.",
            rich_help_panel=groups.Login.heading,
        ),
    ] = None,
    connection: Values,
    as_json: Json = False,
) -> None:
    """Plan switches and generators, window by window.

    The agents plan every window of a profile. The results, the trace and a report go to a folder.
    """
    with reporting(as_json), progress_bar("Planning") as progress:
        if connection and broker is None:
            raise InputError(
                "--site, --ca-file, --password-file, --processes and --wait-for-agents "
                "need --broker"
            )
        result = tieswitch.run(
            source,
            out=out or True,
            resume=resume,
            broker=None if broker is None else tieswitch.Broker(broker, **connection),
            faults=None if faults is None else _parse_faults(faults),
            progress=progress,
            seed=seed,
            threshold=threshold,
            **settings,
        )
    finish(
        as_json, result.to_dict, lambda: show_run(result), result.feasible or bool(result.stopped)
    )
    if result.stopped:
        raise typer.Exit(INTERRUPTED)


def _parse_faults(text: str) -> "tieswitch.Faults":
    pairs = split_pairs(text.split(","), "--faults")
    for key in pairs:
        check_choice("fault", key, [field.name for field in fields(tieswitch.Faults)])
    values: dict[str, Any] = {key: literal(value) for key, value in pairs.items()}
    return tieswitch.Faults(**values)
