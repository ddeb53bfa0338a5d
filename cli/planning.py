"""The commands that make plans."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Option

import tieswitch

from . import summaries
from .options import Json, Ratings, Seed, Source, Threshold, VMax, VMin
from .terminal import INTERRUPTED, finish, progress_bar, reporting


def run(
    source: Source = "unbalanced25-day",
    profile: Annotated[Path | None, Option(help="Load over time, as CSV or .xlsx.")] = None,
    out: Annotated[
        Path | None, Option(help="Folder for the results; by default a new one under runs/.")
    ] = None,
    seed: Seed = None,
    v_min: VMin = None,
    v_max: VMax = None,
    ratings: Ratings = None,
    threshold: Threshold = None,
    profile_unit: Annotated[
        Literal["multiplier", "kw"] | None, Option(help="What the profile's values are.")
    ] = None,
    window_minutes: Annotated[
        int | None, Option(help="Average the profile's rows into windows this long.")
    ] = None,
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2026.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Let the agents plan switches and generators, window by window."""
    with reporting(as_json), progress_bar("Planning") as progress:
        result = tieswitch.run(
            source,
            out=out or True,
            progress=progress,
            profile=profile,
            profile_unit=profile_unit,
            window_minutes=window_minutes,
            day_first=day_first,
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
    opendss: Annotated[
        Path | None, Option(help="Write the plan to this new file, as an OpenDSS script.")
    ] = None,
    hold_controls: Annotated[
        bool, Option("--hold-controls", help="Make that script hold the taps and capacitors.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Find the best plan at nominal load. Ctrl-C gives the best so far."""
    from ..formats.writing import refuse_existing, write_text

    with reporting(as_json):
        if opendss:
            refuse_existing(opendss)
        result = tieswitch.optimize(
            source,
            method=method,
            time_limit_s=time_limit,
            seed=seed,
            v_min_pu=v_min,
            v_max_pu=v_max,
            ratings=ratings,
            threshold=threshold,
        )
        if opendss:
            write_text(opendss, result.opendss_script(hold_controls))
    finish(as_json, result.to_dict, lambda: summaries.show_plan(result), result.feasible)
