"""The command that plans for faults."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Annotated

from typer import Option

import tieswitch

from ..network.errors import InputError, some_of
from .grouping import Values, with_groups
from .option_groups import Limits
from .options import Json, Sheet, Source, refuse_existing, split_names
from .phrases import kw, limit_rows
from .terminal import finish, progress_bar, reporting, say, say_table

if TYPE_CHECKING:
    from tieswitch import ContingencyResult, RestoreResult

_MOST_FAULTS = 20


@with_groups(settings=[Limits])
def restore(
    source: Source,
    *,
    fault: Annotated[
        str | None,
        Option(metavar="BRANCH", help="The faulted branch. Leave it out for the N-1 table."),
    ] = None,
    open_switches: Annotated[
        str | None,
        Option(
            "--open", metavar="A,B,C", help="Open before the fault; by default the normal ones."
        ),
    ] = None,
    priority: Annotated[
        list[str] | None,
        Option(metavar="NAME=N", help="Restore this load or group before those of a lower N."),
    ] = None,
    sheet: Sheet = None,
    settings: Values,
    as_json: Json = False,
) -> None:
    """Isolate a fault, and restore supply.

    Without --fault, list the load that each single fault would leave unserved.
    """
    from ..formats.writing import write_text

    with reporting(as_json):
        if sheet and fault is None:
            raise InputError("a switching sheet is for one fault: name it with --fault")
        refuse_existing(sheet)
        settings |= {
            "open": split_names(open_switches),
            "priorities": dict(map(_priority, priority or [])),
        }
        if fault is None:
            with progress_bar("Faults") as progress:
                table = tieswitch.contingencies(source, progress=progress, **settings)
            return finish(as_json, table.to_dict, lambda: _show_table(table))
        result = tieswitch.restore(source, fault=fault, **settings)
        if sheet:
            write_text(sheet, result.switching_sheet())
    finish(as_json, result.to_dict, lambda: _show_restoration(result), result.feasible)


def _priority(text: str) -> tuple[str, int]:
    if not (found := re.fullmatch(r"(.+)=\s*([+-]?\d{1,9})\s*", text)):
        raise InputError(f"--priority takes NAME=N, such as hospital=2, not '{text}'")
    return found[1], int(found[2])


def _show_restoration(result: RestoreResult) -> None:
    from tieswitch.scenarios.switching.sheet import remarks

    say(f"{result.name}: fault on {result.fault}")
    dead = f", of load {some_of(result.unserved_loads)}" if result.unserved_loads else ""
    rows = [
        ("Interrupted", f"{result.interrupted_kw:,.1f} kW"),
        ("Restored", f"{result.restored_kw:,.1f} kW"),
        ("Unserved", f"{result.unserved_kw:,.1f} kW{dead}"),
    ]
    if result.loss_kw is not None:
        rows.append(("Loss", kw(result.loss_kw)))
        rows.append(("Lowest voltage", f"{result.min_voltage_pu:.4f} pu"))
    rows += [
        (f"Step {number}", ". ".join([f"{step.action} {step.switch}", *remarks(step)]))
        for number, step in enumerate(result.steps, 1)
    ]
    say_table(rows + limit_rows(result.violations))


def _show_table(result: ContingencyResult) -> None:
    lasting = [fault for fault in result.faults if fault.unserved_kw > 0]
    say(f"{result.name}: {len(lasting):,} of {len(result.faults):,} faults leave load unserved")
    rows = [
        (f.fault, f"{f.interrupted_kw:,.1f}", f"{f.unserved_kw:,.1f}", str(f.switch_operations))
        for f in lasting[:_MOST_FAULTS]
    ]
    if rows:
        say_table([("Fault", "Interrupted kW", "Unserved kW", "Operations"), *rows])
    if len(lasting) > _MOST_FAULTS:
        say(f"  and {len(lasting) - _MOST_FAULTS:,} more: --json lists every fault")
