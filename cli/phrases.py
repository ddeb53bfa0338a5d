"""Phrases and table rows that several commands' summaries share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..network.errors import some_of

if TYPE_CHECKING:
    from tieswitch import PlanResult
    from tieswitch.scenarios.switching.order import SwitchStep
    from tieswitch.search.limits import Violation

Row = tuple[str, str]
"""A label and its text."""
MOST_NAMES = 24
MOST_LINES = 8


def listed(names: Sequence[str]) -> str:
    return some_of(names, MOST_NAMES) or "none"


def counted(number: int, thing: str) -> str:
    plural = f"{thing}es" if thing.endswith("s") else f"{thing}s"
    return f"{number:,} {thing if number == 1 else plural}"


def kw(value: float | None) -> str:
    return "no solution" if value is None else f"{value:,.2f} kW"


def saving(saved: float, initial: float, unit: str) -> str:
    share = f" ({100 * saved / initial:.1f} %)" if initial else ""
    decimals = 1 if unit == "kWh" else 2
    return f"{saved:,.{decimals}f} {unit}{share}"


def voltage_rows(least_pu: float | None, most_pu: float | None) -> list[Row]:
    return [] if least_pu is None else [("Voltage", f"{least_pu:.4f} to {most_pu:.4f} pu")]


def limit_rows(violations: Sequence[Violation]) -> list[Row]:
    return labelled("Limits", [f"BROKEN: {v.message}" for v in violations] or ["all kept"])


def labelled(label: str, lines: Sequence[str]) -> list[Row]:
    return [("" if index else label, line) for index, line in enumerate(lines)]


def cautions(steps: Sequence[SwitchStep]) -> list[str]:
    lines = [
        f"opening {step.switch} interrupts {step.interrupted_kw:,.1f} kW"
        for step in steps
        if step.interrupted_kw
    ][:MOST_LINES]
    if warned := sum(bool(step.warnings) for step in steps):
        lines.append(f"the switching sheet has warnings at {counted(warned, 'step')}")
    if unchecked := sum(not step.checked for step in steps):
        lines.append(f"{counted(unchecked, 'step')} not checked, since the network is so large")
    return lines


def price_of_limits(saved: float, feasible: bool) -> list[Row]:
    lines = [
        "the plan takes on loss to ease a limit that it cannot mend",
        "to plan for loss alone, relax it with --no-ratings, --v-min or --v-max",
    ]
    return labelled("Note", lines if saved < 0 and not feasible else [])


def protection_lines(plan: PlanResult) -> list[str]:
    if not (cost := plan.protection):
        return []
    if not cost.binding:
        return ["costs nothing: the least-loss plan keeps every rule"]
    causes = [f"without it, {violation.message}" for violation in cost.binding]
    return [f"costs {kw(cost.cost_kw)}", *causes]
