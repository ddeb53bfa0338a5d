"""The command that finds one plan."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

import tieswitch

from .grouping import Values, with_groups
from .option_groups import Limits, LoopLimits, ProfileFile, ProfileFormat, Scenarios, TiesOnly
from .options import Json, Report, Seed, Sheet, Source, Threshold, refuse_existing
from .plan_summary import show_plan
from .terminal import finish, reporting


@with_groups(settings=[Limits, LoopLimits, TiesOnly, ProfileFile, Scenarios, ProfileFormat])
def optimize(
    source: Source,
    *,
    method: Annotated[
        Literal["agents", "central", "exact", "exhaustive", "pso"], Option(help="How to search.")
    ] = "agents",
    seed: Seed = None,
    threshold: Threshold = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Then return the best plan so far.")
    ] = None,
    sheet: Sheet = None,
    report: Report = None,
    opendss: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write the plan to this new file, as an OpenDSS script."),
    ] = None,
    hold_controls: Annotated[
        bool, Option("--hold-controls", help="Make that script hold the taps and capacitors.")
    ] = False,
    settings: Values,
    as_json: Json = False,
) -> None:
    """Find the best single plan.

    It is for nominal load, or with --scenarios for a whole profile. Ctrl-C gives the best so far.
    """
    from ..formats.writing import write_text

    with reporting(as_json):
        refuse_existing(sheet, opendss, report)
        result = tieswitch.optimize(
            source,
            method=method,
            time_limit_s=time_limit,
            check_all_steps=sheet is not None,
            seed=seed,
            threshold=threshold,
            **settings,
        )
        if sheet:
            write_text(sheet, result.switching_sheet())
        if report:
            tieswitch.write_report(result, report)
        if opendss:
            write_text(opendss, result.opendss_script(hold_controls))
    finish(as_json, result.to_dict, lambda: show_plan(result), result.feasible)
