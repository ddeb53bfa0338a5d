"""The command that tabulates what closed loops save against what they cost."""

from typing import Annotated, Literal

from typer import Option

import tieswitch

from .grouping import Values, with_groups
from .option_groups import Limits, LoopLimits, ProfileFile, ProfileFormat, Scenarios, TiesOnly
from .options import Json, Report, Seed, Source, refuse_existing
from .phrases import listed
from .terminal import finish, reporting, say, say_table

_HEADINGS = {"loops": "Loops", "fault-rise": "Fault rise %", "outage-ratio": "Outage ratio"}


@with_groups(settings=[LoopLimits, TiesOnly, Limits, ProfileFile, Scenarios, ProfileFormat])
def tradeoff(
    source: Source,
    *,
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
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="For each row.")] = None,
    report: Report = None,
    settings: Values,
    as_json: Json = False,
) -> None:
    """Tabulate what closed loops would save.

    The loss is set against the loops allowed, the rise in fault level or the outage ratio.
    """
    with reporting(as_json):
        refuse_existing(report)
        result = tieswitch.trade_off(
            source,
            against,
            None if values is None else _numbers(values),
            method=method,
            time_limit_s=time_limit,
            seed=seed,
            **settings,
        )
        if report:
            tieswitch.write_report(result, report)
    finish(as_json, result.to_dict, lambda: _show(result), all(r.feasible for r in result.rows))


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise tieswitch.InputError(f"--values takes numbers such as 1,9,25, not '{text}'") from None


def _show(result: "tieswitch.TradeOffResult") -> None:
    say(f"{result.name}: loss against {result.against.replace('-', ' ')}")
    rows = result.rows
    columns = {
        f"{_HEADINGS[result.against]} allowed": [f"{row.allowed:.4g}" for row in rows],
        "Reached": [f"{row.reached:.4g}" for row in rows],
        "Loops": [str(row.loops) for row in rows],
        "Loss kW": ["-" if row.loss_kw is None else f"{row.loss_kw:,.2f}" for row in rows],
        "Yearly cost": ["-" if r.yearly_cost is None else f"{r.yearly_cost:,.0f}" for r in rows],
        "Limits": ["kept" if row.feasible else "BROKEN" for row in rows],
        "Open": [listed(row.open) for row in rows],
    }
    if result.against == "loops":
        del columns["Reached"]
    if all(row.yearly_cost is None for row in rows):
        del columns["Yearly cost"]
    say_table([list(columns), *zip(*columns.values(), strict=True)])
