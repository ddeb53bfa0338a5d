"""The command that tabulates what closed loops save against what they cost."""

from __future__ import annotations

from typing import Annotated, Literal

from typer import Option

import tieswitch

from ..network.errors import some_of
from . import options
from .options import Json, Ratings, Seed, Source, VMax, VMin
from .terminal import finish, reporting, say, say_table

_HEADINGS = {"loops": "Loops", "fault-rise": "Fault rise %", "outage-ratio": "Outage ratio"}


def tradeoff(
    source: Source,
    against: Annotated[
        Literal["loops", "fault-rise", "outage-ratio"], Option(help="The limit to vary.")
    ] = "loops",
    values: Annotated[
        str | None, Option(metavar="A,B,C", help="The values of that limit to try.")
    ] = None,
    method: Annotated[
        Literal["agents", "central", "exact", "exhaustive"], Option(help="How to search.")
    ] = "agents",
    seed: Seed = None,
    time_limit: Annotated[float | None, Option(help="Seconds for each row.")] = None,
    max_loops: options.MaxLoops = None,
    ties_only: options.TiesOnly = None,
    max_fault_rise: options.MaxFaultRise = None,
    max_outage_ratio: options.MaxOutageRatio = None,
    profile: options.Profile = None,
    scenarios: options.Scenarios = None,
    v_min: VMin = None,
    v_max: VMax = None,
    ratings: Ratings = None,
    report: options.Report = None,
    as_json: Json = False,
) -> None:
    """Tabulate loss against loops allowed, fault-level rise or outage ratio."""
    from ..formats.writing import refuse_existing

    with reporting(as_json):
        if report:
            refuse_existing(report)
        result = tieswitch.trade_off(
            source,
            against,
            None if values is None else _numbers(values),
            method=method,
            time_limit_s=time_limit,
            seed=seed,
            max_loops=max_loops,
            ties_only=ties_only,
            max_fault_rise_percent=max_fault_rise,
            max_outage_ratio=max_outage_ratio,
            profile=profile,
            scenarios=scenarios,
            v_min_pu=v_min,
            v_max_pu=v_max,
            ratings=ratings,
        )
        if report:
            tieswitch.write_report(result, report)
    finish(as_json, result.to_dict, lambda: _show(result), all(r.feasible for r in result.rows))


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise tieswitch.InputError(f"--values takes numbers such as 1,9,25, not '{text}'") from None


def _show(result: tieswitch.TradeOffResult) -> None:
    say(f"{result.name}: loss against {result.against.replace('-', ' ')}")
    heading = _HEADINGS[result.against]
    lines = [(f"{heading} allowed", "Reached", "Loops", "Loss kW", "Yearly cost", "Limits", "Open")]
    lines += [
        (
            *(f"{row.allowed:.4g}", f"{row.reached:.4g}", str(row.loops)),
            "-" if row.loss_kw is None else f"{row.loss_kw:,.2f}",
            "-" if row.yearly_cost is None else f"{row.yearly_cost:,.0f}",
            "kept" if row.feasible else "BROKEN",
            some_of(row.open, 16) or "none",
        )
        for row in result.rows
    ]
    say_table(lines)
