"""What the judge found, in the user's names and units."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..network.protection import ProtectiveDevice
from ..powerflow.faults.model import KIND_OF_SHAPE
from ..powerflow.flow import Flow
from .judge import Judge
from .kernels.arrays import CLEARING, NEVER_S, NOT_CHECKED, STRONGEST, WEAKEST, Findings
from .kernels.rules import operating_time_s
from .rules import RULES, Margins, Rule


@dataclass(frozen=True, slots=True)
class FaultDuty:
    """One fault, as a device sees it."""

    bus: str
    kind: str
    current_a: float
    clearing_s: float | None
    """None if the device would not operate."""


@dataclass(frozen=True, slots=True, kw_only=True)
class DeviceDuty:
    """What a device carries under load, and the faults that it must clear."""

    name: str
    kind: str
    branch: str
    pickup_a: float
    load_a: float
    max_fault: FaultDuty | None
    """None if it protects nothing, as on an open branch."""
    min_fault: FaultDuty | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Check:
    """A device's worst case under one rule. The rule is kept while `value` is below `bound`."""

    rule: Rule
    device: str
    other: str | None
    """Its backup; for a sympathetic trip, the device that should clear the fault."""
    value: float | None
    """None, here and for `bound`, is the time of a device that would not operate."""
    bound: float | None
    unit: str
    margin_percent: float
    """The gap between the two, relative to pickup for overload and otherwise to their mean."""
    message: str


def duties(judge: Judge, flow: Flow) -> list[DeviceDuty]:
    """In the network's order."""
    findings, load_a, buses = judge.findings(flow), judge.load_a(flow), flow.grid.network.buses

    def fault(row: int, case: int) -> FaultDuty | None:
        if not 0 < (amperes := float(findings.fault_a[row, case])) < math.inf:
            return None
        seconds = _finite(operating_time_s(judge.scheme, row, CLEARING, amperes))
        bus, shape = findings.fault_bus[row, case], int(findings.fault_shape[row, case])
        return FaultDuty(buses[bus].name, KIND_OF_SHAPE[shape], amperes, seconds)

    by_name = {
        device.name: DeviceDuty(
            name=device.name,
            kind=device.kind,
            branch=device.branch,
            pickup_a=device.pickup_a,
            load_a=float(load_a[row]),
            max_fault=fault(row, STRONGEST),
            min_fault=fault(row, WEAKEST),
        )
        for row, device in enumerate(judge.devices)
    }
    return [by_name[device.name] for device in flow.grid.network.protection]


def checks(judge: Judge, flow: Flow, above: float = NOT_CHECKED) -> list[Check]:
    """Those with an excess above this, the least margin first."""
    excess, findings, load_a = judge.excess(flow), judge.findings(flow), judge.load_a(flow)
    found = []
    for row, column in np.argwhere(excess > above).tolist():
        rule, device, other = RULES[column], judge.devices[row], None
        if rule == "overload":
            value, bound, text = _overload(judge.margins, float(load_a[row]), device.pickup_a)
        elif rule == "sensitivity":
            value, bound, text = _sensitivity(judge, findings, row)
        else:
            other = judge.devices[findings.other[row, column]]
            figures = findings.figures[row, column].tolist()
            value, bound, text = _pair(judge.margins, rule, _title(other), figures)
        found.append(
            Check(
                rule=rule,
                device=device.name,
                other=other.name if other else None,
                value=value,
                bound=bound,
                unit="s" if other else "A",
                margin_percent=-100 * float(excess[row, column]),
                message=f"{_title(device)} {text}",
            )
        )
    return sorted(found, key=lambda check: check.margin_percent)


def _title(device: ProtectiveDevice) -> str:
    return f"the {device.kind}" if device.name == device.kind else f"{device.kind} {device.name}"


class _Verdict(NamedTuple):
    """As in `Check`. The text follows the device's name."""

    value: float | None
    bound: float | None
    text: str


def _overload(margins: Margins, load_a: float, pickup_a: float) -> _Verdict:
    bound = pickup_a / margins.overload_factor
    text = f"carries {load_a:.1f} A; its {pickup_a:g} A allows {bound:.1f} A"
    return _Verdict(load_a, bound, text)


def _sensitivity(judge: Judge, findings: Findings, row: int) -> _Verdict:
    needed_a = judge.margins.sensitivity_factor * judge.devices[row].pickup_a
    amperes = float(findings.fault_a[row, WEAKEST])
    bus = judge.grid.network.buses[findings.fault_bus[row, WEAKEST]].name
    text = f"sees {amperes:.0f} A of a fault at bus {bus}; it needs {needed_a:g} A"
    return _Verdict(needed_a, amperes, text)


def _pair(margins: Margins, rule: Rule, other: str, figures: list[float]) -> _Verdict:
    own_a, other_a, own_s, other_s = figures
    own, theirs = _timing(own_s, own_a), _timing(other_s, other_a)
    if rule == "sympathetic_trip":
        text = f"operates {own} from generators; {other} clears the fault {theirs}"
        return _Verdict(_finite(other_s), _finite(own_s), f"{text}, and must be first")
    if rule == "fuse_saving":
        factor = margins.fuse_saving_factor
        text = f"melts {own}; {other} trips fast {theirs}, and must be {factor:g} times quicker"
        return _Verdict(_finite(factor * other_s), _finite(own_s), text)
    if rule in ("fuse_fuse", "fuse_relay"):
        share = margins.melting_share
        text = f"clears {own}; {other} melts {theirs}, of which {100 * share:g} % may be used"
        return _Verdict(_finite(own_s / share), _finite(other_s), text)
    text = f"clears {own}; {other} trips {theirs}, and must be {margins.interval_s:g} s slower"
    return _Verdict(_finite(own_s + margins.interval_s), _finite(other_s), text)


def _timing(seconds: float, amperes: float) -> str:
    return f"{'never' if seconds >= NEVER_S else f'in {seconds:.3g} s'} at {amperes:.0f} A"


def _finite(seconds: float) -> float | None:
    return seconds if seconds < NEVER_S else None
