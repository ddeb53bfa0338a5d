"""What the page shows for every window, as columns."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice

from ..scenarios.planning.plan_result import PlanResult
from .page import Content

MAX_UNITS = 12
MAX_SWITCHES = 40
MAX_SHEET_LINES = 3000
_FIGURES = (
    "hours",
    "loss_kw",
    "initial_loss_kw",
    "dispatch_only_loss_kw",
    "min_voltage_pu",
    "max_voltage_pu",
    "max_unbalance_percent",
)


def rounded(value: float | None, digits: int = 4) -> float | None:
    """None if it is not finite, which JSON cannot hold."""
    return round(value, digits) if value is not None and math.isfinite(value) else None


def describe_windows(plans: Sequence[PlanResult]) -> Content:
    columns = {name: [rounded(getattr(plan, name), 8) for plan in plans] for name in _FIGURES}
    operations = [len(plan.steps) for plan in plans]
    return {"time": [plan.time for plan in plans], "operations": operations, **columns}


def describe_dispatch(plans: Sequence[PlanResult]) -> list[Content]:
    """The generators together, and then the largest units. A converter has no availability."""

    def series(name: str, rows: Sequence[int], is_generator: bool) -> Content:
        def total(figure: str) -> list[float | None]:
            return [rounded(_total(plan, rows, figure), 2) for plan in plans]

        available = total("available_kw") if is_generator else None
        return {"name": name, "p": total("p_kw"), "q": total("q_kvar"), "available": available}

    units, generators = plans[0].units, len(plans[0].generators)
    largest = sorted(range(len(units)), key=lambda row: -sum(units[row].available_kw))[:MAX_UNITS]
    each = [series(units[row].generator, [row], row < generators) for row in sorted(largest)]
    if generators < 2:
        return each
    return [series(f"All {generators} generators", range(generators), True), *each]


def _total(plan: PlanResult, rows: Sequence[int], figure: str) -> float:
    return sum(sum(getattr(plan.units[row], figure)) for row in rows)


def describe_timeline(plans: Sequence[PlanResult]) -> Content:
    """For the switches operated most: the first and the end window of each spell open."""
    operations = Counter(step.switch for plan in plans for step in plan.steps)
    shown = {name for name, _ in operations.most_common(MAX_SWITCHES)}
    spells: dict[str, list[list[int]]] = {name: [] for name in operations if name in shown}
    for index, plan in enumerate(plans):
        for name in shown.intersection(plan.open):
            if (own := spells[name]) and own[-1][1] == index:
                own[-1][1] += 1
            else:
                own.append([index, index + 1])
    normally_open = plans[0].study.network.normally_open
    rows = [
        {"name": name, "open": own, "tie": name in normally_open} for name, own in spells.items()
    ]
    return {"switches": rows, "operated": len(operations)}


def describe_problems(plans: Sequence[PlanResult]) -> list[Content]:
    """Each broken limit, and degradation: in how many windows, and the first of them."""
    found: dict[str, Content] = {}
    for plan in plans:
        for kind, message in _problems_of(plan).items():
            first = {"kind": kind, "windows": 0, "time": plan.time, "message": message}
            found.setdefault(kind, first)["windows"] += 1
    return list(found.values())


def _problems_of(plan: PlanResult) -> dict[str, str]:
    """The first message of each kind."""
    messages: dict[str, str] = {}
    for violation in plan.violations:
        kind = f"Limit broken ({violation.limit.replace('_', ' ')})"
        messages.setdefault(kind, violation.message)
    if plan.degraded:
        messages["Degraded"] = ". ".join(plan.degraded_reasons)
    return messages


def describe_sheet(lines: Iterable[str]) -> Content:
    lines = iter(lines)
    text = "".join(islice(lines, MAX_SHEET_LINES))
    return {"text": text, "cut": next(lines, None) is not None}
