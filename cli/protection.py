"""The command that checks fuses, relays and reclosers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..network.errors import some_of
from .options import Json, Source
from .terminal import finish, reporting, say, say_table

if TYPE_CHECKING:
    from tieswitch.protection.checks import Check, FaultDuty
    from tieswitch.scenarios.protecting import ProtectionResult

_DEVICE_HEADINGS = ("Device", "Kind", "Branch", "Pickup A", "Load A")
_FAULT_HEADINGS = ("Max fault A", "Clears s", "Min fault A", "Clears s", "At bus")


def protect(
    source: Source,
    open_switches: Annotated[
        str | None,
        Option("--open", metavar="A,B,C", help="Every open switch; by default the normal ones."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Show each protective device's currents, times and margins, and the rules broken."""
    from tieswitch.scenarios import protecting

    names = None if open_switches is None else [n.strip() for n in open_switches.split(",")]
    with reporting(as_json):
        result = protecting.protect(source, open=names and [name for name in names if name])
    finish(as_json, result.to_dict, lambda: _show(result), result.feasible)


def _show(result: ProtectionResult) -> None:
    shape = "radial" if result.radial else "meshed"
    say(f"{result.name}: {shape}, open {some_of(result.open, 24) or 'none'}")
    if result.devices:
        rows = [
            (
                *(device.name, device.kind, device.branch),
                *(f"{device.pickup_a:g}", f"{device.load_a:.1f}"),
                *_fault(device.max_fault),
                *_fault(device.min_fault),
                device.min_fault.bus if device.min_fault else "-",
            )
            for device in result.devices
        ]
        say_table([_DEVICE_HEADINGS + _FAULT_HEADINGS, *rows])
        say()
        order = {device.name: position for position, device in enumerate(result.devices)}
        checks = sorted(result.checks, key=lambda check: order[check.device])
        say_table([("Rule", "Margin", "Worst case"), *map(_check, checks)])
        say()
    for violation in result.violations:
        say(f"  BROKEN: {violation.message}")
    if result.feasible:
        say("  Every rule is kept.")
    if not result.enforced:
        say("  These rules do not bind plans; a study's [protection] table can make them.")


def _fault(fault: FaultDuty | None) -> tuple[str, str]:
    if fault is None:
        return "-", "-"
    seconds = "never" if fault.clearing_s is None else f"{fault.clearing_s:.3g}"
    return f"{fault.current_a:.0f}", seconds


def _check(check: Check) -> tuple[str, str, str]:
    return check.rule, f"{check.margin_percent:+6.1f} %", check.message
