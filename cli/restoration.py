"""The command that plans for faults."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

import tieswitch

from ..network.errors import InputError, some_of
from .options import Json, Ratings, Sheet, Source, VMax, VMin
from .terminal import finish, progress_bar, reporting, say, say_table

if TYPE_CHECKING:
    from tieswitch.scenarios.restoring import ContingencyResult, RestoreResult

_MOST_FAULTS = 20


def restore(
    source: Source,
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
    v_min: VMin = None,
    v_max: VMax = None,
    ratings: Ratings = None,
    as_json: Json = False,
) -> None:
    """Isolate a fault and restore what can be; or list what each single fault would cost."""
    from ..formats.writing import refuse_existing, write_text

    names = (
        None if open_switches is None else [*filter(None, map(str.strip, open_switches.split(",")))]
    )
    with reporting(as_json):
        if sheet and fault is None:
            raise InputError("a switching sheet is for one fault: name it with --fault")
        if sheet:
            refuse_existing(sheet)
        priorities = dict(map(_priority, priority or []))
        study = tieswitch.load(source, v_min_pu=v_min, v_max_pu=v_max, ratings=ratings)
        if fault is None:
            with progress_bar("Faults") as progress:
                table = tieswitch.contingencies(
                    study, open=names, priorities=priorities, progress=progress
                )
            return finish(as_json, table.to_dict, lambda: _show_table(table))
        result = tieswitch.restore(study, fault=fault, open=names, priorities=priorities)
        if sheet:
            write_text(sheet, result.switching_sheet())
    finish(as_json, result.to_dict, lambda: _show_restoration(result), result.feasible)


def _priority(text: str) -> tuple[str, int]:
    name, _, number = text.rpartition("=")
    try:
        return name, int(number)
    except ValueError:
        raise InputError(f"--priority takes NAME=N, such as hospital=2, not '{text}'") from None


def _show_restoration(result: RestoreResult) -> None:
    from tieswitch.scenarios.switching_sheet import remarks

    say(f"{result.name}: fault on {result.fault}")
    dead = f": {some_of(result.unserved_loads)}" if result.unserved_loads else ""
    rows = [
        ("Interrupted", f"{result.interrupted_kw:,.1f} kW"),
        ("Restored", f"{result.restored_kw:,.1f} kW"),
        ("Unserved", f"{result.unserved_kw:,.1f} kW{dead}"),
    ]
    if result.loss_kw is not None:
        rows.append(("Loss", f"{result.loss_kw:,.2f} kW"))
        rows.append(("Lowest voltage", f"{result.min_voltage_pu:.4f} pu"))
    rows += [
        (f"Step {number}", ". ".join([f"{step.action} {step.switch}", *remarks(step)]))
        for number, step in enumerate(result.steps, 1)
    ]
    broken = [("Limits", f"BROKEN: {violation.message}") for violation in result.violations]
    say_table(rows + (broken or [("Limits", "all kept")]))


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
