"""The command that makes many runs at once."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import tieswitch

from .grouping import Values, with_groups
from .option_groups import (
    Limits,
    LoadNoise,
    LoopLimits,
    PlanAhead,
    ProfileFormat,
    SwitchingBudget,
    TiesOnly,
)
from .options import Json, Source, literal, split_pairs
from .phrases import counted
from .terminal import finish, progress_bar, reporting, say, say_table

_SHOWN = ("energy_loss_kwh", "saving_kwh", "switch_operations", "feasible", "degraded_windows")
_MOST_ROWS = 40


@with_groups(
    settings=[ProfileFormat, LoadNoise, Limits, SwitchingBudget, PlanAhead, LoopLimits, TiesOnly]
)
def sweep(
    source: Source = "unbalanced25-day",
    *,
    seeds: Annotated[str | None, Option(metavar="0..9", help="Short for --vary seed=0..9.")] = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=A,B",
            help="Values to try, such as limits.v_min_pu=0.9,0.95 or switches.max_per_day=4,8. "
            "Repeat it for every combination.",
        ),
    ] = None,
    profile: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="A profile. Repeat it to try several.",
            rich_help_panel=ProfileFormat.heading,
        ),
    ] = None,
    by_day: Annotated[bool, Option("--by-day", help="Run each day of a profile alone.")] = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the whole table to this new CSV file.")
    ] = None,
    processes: Annotated[int | None, Option(metavar="N", help="By default one per core.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="tcp://HOST:PORT", help="Run on this Dask cluster.")
    ] = None,
    settings: Values,
    as_json: Json = False,
) -> None:
    """Run many days, seeds or settings into one table."""
    with reporting(as_json), progress_bar("Sweeping") as progress:
        pairs = split_pairs([*(vary or []), *([f"seed={seeds}"] if seeds else [])], "--vary")
        values = {key: _values(text) for key, text in pairs.items()}
        if profile:
            values["profile"] = [*values.get("profile", []), *profile]
        result = tieswitch.sweep(
            source,
            values,
            by_day=by_day,
            processes=processes,
            scheduler=scheduler,
            out=out,
            progress=progress,
            **settings,
        )
    finish(as_json, result.to_dict, lambda: _show(result, out), result.feasible)


def _values(text: str) -> Sequence[Any]:
    if span := re.fullmatch(r"([0-9]{1,15})\.\.([0-9]{1,15})", text):
        return range(int(span[1]), int(span[2]) + 1)
    return [literal(part) for part in text.split(",")]


def _show(result: "tieswitch.SweepResult", out: Path | None) -> None:
    rows, names = result.rows, list(result.rows[0])
    columns = [*names[: names.index("windows")], *_SHOWN]
    if any(row["error"] for row in rows):
        columns.append("error")
    say(f"{result.name}: {counted(len(rows), 'run')}")
    shown = rows[:_MOST_ROWS] if out else rows
    say_table([columns, *([_cell(name, row[name]) for name in columns] for row in shown)])
    if out:
        say(f"The whole table is in {out}")


def _cell(name: str, value: Any) -> str:
    return "-" if value is None else f"{value:,.1f}" if name.endswith("_kwh") else str(value)
