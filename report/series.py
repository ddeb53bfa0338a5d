"""What the page shows for every window, as columns."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from ..scenarios.plan_result import PlanResult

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
    return round(value, digits) if value is not None and math.isfinite(value) else None


def describe_windows(plans: Sequence[PlanResult]) -> dict[str, Any]:
    columns = {name: [rounded(getattr(plan, name), 8) for plan in plans] for name in _FIGURES}
    return {"time": [plan.time for plan in plans], **columns}


def describe_dispatch(plans: Sequence[PlanResult]) -> list[dict[str, Any]]:
    """The generators together, and then the largest units. A converter has no availability."""

    def series(name: str, rows: Sequence[int], is_generator: bool) -> dict[str, Any]:
        def total(figure: str) -> list[float | None]:
            each = (plan.units for plan in plans)
            return [rounded(sum(sum(getattr(u[row], figure)) for row in rows), 2) for u in each]

        available = total("available_kw") if is_generator else None
        return {"name": name, "p": total("p_kw"), "q": total("q_kvar"), "available": available}

    units, generators = plans[0].units, len(plans[0].generators)
    largest = sorted(range(len(units)), key=lambda row: -sum(units[row].available_kw))[:MAX_UNITS]
    together = [series(f"All {generators} generators", range(generators), True)] * (generators > 1)
    return together + [series(units[r].generator, [r], r < generators) for r in sorted(largest)]


def describe_timeline(plans: Sequence[PlanResult]) -> dict[str, Any]:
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


def describe_problems(plans: Sequence[PlanResult]) -> list[dict[str, Any]]:
    """Each broken limit, and degradation: in how many windows, and the first of them."""
    found: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for plan in plans:
        for limit, message in {v.limit: v.message for v in reversed(plan.violations)}.items():
            found[f"Limit broken ({limit.replace('_', ' ')})"].append((plan.time, message))
        if plan.degraded:
            found["Degraded"].append((plan.time, ". ".join(plan.degraded_reasons)))
    return [
        {"kind": kind, "windows": len(cases), "time": cases[0][0], "message": cases[0][1]}
        for kind, cases in found.items()
    ]


def describe_sheet(lines: Iterable[str]) -> dict[str, Any]:
    lines = iter(lines)
    text = "".join(islice(lines, MAX_SHEET_LINES))
    return {"text": text, "cut": next(lines, None) is not None}
