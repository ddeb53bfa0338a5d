"""The command that checks fuses, relays and reclosers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import tieswitch

from .options import Json, OpenSwitches, Source, split_names
from .phrases import listed
from .terminal import finish, reporting, say, say_table

if TYPE_CHECKING:
    from tieswitch import ProtectionResult
    from tieswitch.protection.checks import Check, DeviceDuty, FaultDuty

_DEVICE_HEADINGS = ("Device", "Kind", "Branch", "Pickup A", "Load A")
_FAULT_HEADINGS = ("Max fault A", "Clears s", "Min fault A", "Clears s", "At bus")


def protect(source: Source, open_switches: OpenSwitches = None, as_json: Json = False) -> None:
    """Check fuses, relays and reclosers.

    For one switch state: each device's currents, times and margins, and the rules that are broken.
    """
    with reporting(as_json):
        result = tieswitch.protect(source, open=split_names(open_switches))
    finish(as_json, result.to_dict, lambda: _show(result), result.feasible)


def _show(result: ProtectionResult) -> None:
    say(f"{result.name}: {'radial' if result.radial else 'meshed'}, open {listed(result.open)}")
    if result.devices:
        say_table([_DEVICE_HEADINGS + _FAULT_HEADINGS, *map(_device, result.devices)])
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
        say("  Plans ignore these rules, unless they are made with --protection.")


def _device(device: DeviceDuty) -> tuple[str, ...]:
    return (
        *(device.name, device.kind, device.branch),
        *(f"{device.pickup_a:g}", f"{device.load_a:.1f}"),
        *_fault(device.max_fault),
        *_fault(device.min_fault),
        device.min_fault.bus if device.min_fault else "-",
    )


def _fault(fault: FaultDuty | None) -> tuple[str, str]:
    if fault is None:
        return "-", "-"
    seconds = "never" if fault.clearing_s is None else f"{fault.clearing_s:.3g}"
    return f"{fault.current_a:.0f}", seconds


def _check(check: Check) -> tuple[str, str, str]:
    return check.rule, f"{check.margin_percent:+6.1f} %", check.message
