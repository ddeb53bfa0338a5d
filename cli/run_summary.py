"""A run, as a few lines for people to read."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..network.errors import some_of
from .phrases import (
    MOST_LINES,
    Row,
    cautions,
    counted,
    labelled,
    price_of_limits,
    protection_lines,
    saving,
)
from .terminal import say, say_table

if TYPE_CHECKING:
    from tieswitch import RunResult

_MOST_EXAMPLES = 3


def show_run(result: RunResult) -> None:
    plans = result.plans
    ending = ", then interrupted" if result.stopped else ""
    say(f"{result.name}: {counted(len(plans), 'window')} planned in {result.seconds:.1f} s{ending}")
    rows = [
        *_energy(result),
        *labelled("Switching", [counted(result.switch_operations, "operation"), *_changes(result)]),
        *labelled("Trade-off", _trade_off(result)),
        *labelled("Take care", cautions([step for plan in plans for step in plan.steps])),
        *_lowest_voltage(result),
        *labelled("Limits", _broken_windows(result) or ["kept in every window"]),
        *labelled("Protection", _dearest_protection(result)),
        *price_of_limits(result.saving_kwh, result.feasible),
        *labelled("Degraded", _degraded_windows(result)),
    ]
    say_table(rows)
    if result.folder and plans:
        say(f"The results are in {result.folder}. Start with {result.folder / 'report.html'}")


def _energy(result: RunResult) -> Iterator[Row]:
    initial_kwh = result.initial_energy_loss_kwh
    yield "Energy lost", f"{result.energy_loss_kwh:,.1f} kWh, against {initial_kwh:,.1f} unplanned"
    yield "Saving", saving(result.saving_kwh, initial_kwh, "kWh")
    yield "  by switching", f"{result.switching_saving_kwh:,.1f} kWh"
    if any(plan.units for plan in result.plans):
        yield "  by generation", f"{result.generation_saving_kwh:,.1f} kWh"
    by_level_kwh = result.saving_by_level_kwh
    # A gain is counted once, in the window that it was found in, so only the shares mean much.
    if min(by_level_kwh.values(), default=0) >= 0 and (total_kwh := sum(by_level_kwh.values())):
        shares = (f"level {at}: {100 * kwh / total_kwh:.0f} %" for at, kwh in by_level_kwh.items())
        yield "  by agents at", f"{', '.join(shares)} of the gains, as they were found"


def _changes(result: RunResult) -> Iterator[str]:
    changing = [plan for plan in result.plans if plan.steps]
    for plan in changing[:MOST_LINES]:
        closed, opened = (
            some_of(step.switch for step in plan.steps if step.action == action) or "none"
            for action in ("close", "open")
        )
        yield f"{plan.time}  close {closed}; open {opened}"
    if len(changing) > MOST_LINES:
        yield f"and in {counted(len(changing) - MOST_LINES, 'more window')}: see plan.csv"


def _trade_off(result: RunResult) -> list[str]:
    """Of the first day, up to the number of operations that saves most."""
    points = [point for point in result.trade_off if not point.first_window]
    if not points:
        return []
    best = max(points, key=lambda point: (point.feasible, point.saving_kwh))
    rising = points[1 : points.index(best) + 1]
    lines = []
    for point in rising[:-1][: MOST_LINES - 1] + rising[-1:]:
        share = 100 * point.saving_kwh / best.saving_kwh if best.saving_kwh > 0 else 100
        saved = f"{point.saving_kwh:,.1f} kWh ({share:.0f} % of the most)"
        broken = "" if point.feasible else ", with a limit broken"
        lines.append(f"{counted(point.switch_operations, 'operation')} save {saved}{broken}")
    if len(points) < len(result.trade_off):
        lines.append("later windows: see summary.json")
    return lines


def _lowest_voltage(result: RunResult) -> Iterator[Row]:
    if solved := [plan for plan in result.plans if plan.min_voltage_pu]:
        worst = min(solved, key=lambda plan: plan.min_voltage_pu or 0)
        yield "Lowest voltage", f"{worst.min_voltage_pu:.4f} pu at {worst.time}"


def _dearest_protection(result: RunResult) -> list[str]:
    costs = [(plan.protection.cost_kw, plan) for plan in result.plans if plan.protection]
    if not costs:
        return []
    _, dearest = max(costs, key=lambda cost: cost[0])
    return [f"at most, at {dearest.time}:", *protection_lines(dearest)]


def _broken_windows(result: RunResult) -> list[str]:
    broken = [plan for plan in result.plans if not plan.feasible]
    if not broken:
        return []
    lines = [f"BROKEN in {counted(len(broken), 'window')}"]
    if unsolved := len(result.unsolved_windows):
        lines[0] += f"; the totals leave out {unsolved} that could not be solved"
    return lines + [f"{p.time}  {v.message}" for p in broken[:_MOST_EXAMPLES] for v in p.violations]


def _degraded_windows(result: RunResult) -> list[str]:
    degraded = [plan for plan in result.plans if plan.degraded]
    reasons = [f"{plan.time}  {reason}" for plan in degraded for reason in plan.degraded_reasons]
    return [f"in {counted(len(degraded), 'window')}", *reasons[:_MOST_EXAMPLES]] if degraded else []
