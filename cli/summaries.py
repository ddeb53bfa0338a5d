"""Results as a few lines for people to read."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from ..network.errors import some_of
from .terminal import say, say_table

if TYPE_CHECKING:
    from tieswitch import FlowResult, Hierarchy, OptimizeResult, PlanResult, RunResult
    from tieswitch.scenarios.switching_order import SwitchStep
    from tieswitch.search.limits import Violation

Row = tuple[str, str]
_MOST_NAMES = 24
_MOST_CHANGES = 8


def show_run(result: RunResult) -> None:
    plans = result.plans
    ending = ", then interrupted" if result.stopped else ""
    say(f"{result.name}: {_count(len(plans), 'window')} planned in {result.seconds:.1f} s{ending}")
    initial_kwh = result.initial_energy_loss_kwh
    rows = [
        ("Energy lost", f"{result.energy_loss_kwh:,.1f} kWh, against {initial_kwh:,.1f} unplanned"),
        ("Saving", _saving(result.saving_kwh, initial_kwh, "kWh")),
        ("  by switching", f"{result.switching_saving_kwh:,.1f} kWh"),
    ]
    if any(plan.units for plan in plans):
        rows.append(("  by generation", f"{result.generation_saving_kwh:,.1f} kWh"))
    if levels := _levels(result.saving_by_level_kwh, "kWh"):
        inherited = f"{result.inherited_saving_kwh:,.1f} kWh carried over or scheduled"
        rows.append(("  found by", f"{levels}; {inherited}"))
    rows += _labelled(
        "Switching", [_count(result.switch_operations, "operation"), *_changes(result)]
    )
    rows += _labelled("Trade-off", _trade_off(result))
    rows += _labelled("Take care", _cautions([step for plan in plans for step in plan.steps]))
    if solved := [plan for plan in plans if plan.min_voltage_pu]:
        worst = min(solved, key=lambda plan: plan.min_voltage_pu or 0)
        rows.append(("Lowest voltage", f"{worst.min_voltage_pu:.4f} pu at {worst.time}"))
    rows += _labelled("Limits", _broken_windows(result) or ["kept in every window"])
    dearest = max(plans, key=lambda p: p.protection.cost_kw if p.protection else 0, default=None)
    if dearest and dearest.protection:
        rows += _labelled("Protection", [f"at most, at {dearest.time}:", *_protection(dearest)])
    rows += _price_of_limits(result.saving_kwh, result.feasible)
    rows += _labelled("Degraded", _degraded_windows(result))
    say_table([*rows, ("Files", f"{result.folder}: start with report.html")])


def _changes(result: RunResult) -> Iterator[str]:
    changing = [plan for plan in result.plans if plan.steps]
    for plan in changing[:_MOST_CHANGES]:
        closed, opened = (
            some_of(step.switch for step in plan.steps if step.action == action) or "none"
            for action in ("close", "open")
        )
        yield f"{plan.time}  close {closed}; open {opened}"
    if len(changing) > _MOST_CHANGES:
        yield f"and in {_count(len(changing) - _MOST_CHANGES, 'more window')}: see plan.csv"


def _trade_off(result: RunResult) -> list[str]:
    """Of the first day, with each saving's share of the most that switching can save."""
    points = [point for point in result.trade_off if not point.first_window]
    most_kwh = max((point.saving_kwh for point in points), default=0)
    lines = [
        f"{_count(point.switch_operations, 'operation')} save "
        + _saving(point.saving_kwh, most_kwh, "kWh")
        + ", with a limit broken" * (not point.feasible)
        for point in points[1:-1][: _MOST_CHANGES - 1] + points[1:][-1:]
    ]
    return lines + ["later windows: see summary.json"] * (len(points) < len(result.trade_off))


def _cautions(steps: Sequence[SwitchStep]) -> list[str]:
    lines = [
        f"opening {step.switch} interrupts {step.interrupted_kw:,.1f} kW"
        for step in steps
        if step.interrupted_kw
    ][:_MOST_CHANGES]
    if warned := sum(bool(step.warnings) for step in steps):
        lines.append(f"the switching sheet has warnings at {_count(warned, 'step')}")
    if unchecked := sum(not step.checked for step in steps):
        lines.append(f"{_count(unchecked, 'step')} not checked, since the network is so large")
    return lines


def _broken_windows(result: RunResult) -> list[str]:
    broken = [plan for plan in result.plans if not plan.feasible]
    if not broken:
        return []
    lines = [f"BROKEN in {_count(len(broken), 'window')}"]
    if unsolved := len(result.unsolved_windows):
        lines[0] += f"; the totals leave out {unsolved} that could not be solved"
    return lines + [f"{p.time}  {v.message}" for p in broken[:3] for v in p.violations]


def _degraded_windows(result: RunResult) -> list[str]:
    degraded = [plan for plan in result.plans if plan.degraded]
    reasons = [f"{plan.time}  {reason}" for plan in degraded for reason in plan.degraded_reasons]
    return [f"in {_count(len(degraded), 'window')}", *reasons[:3]] if degraded else []


def show_plan(result: OptimizeResult) -> None:
    ending = {"time_limit": ", at the time limit", "interrupted": ", interrupted"}
    stopped = ending.get(result.stopped or "", "")
    say(f"{result.name}: {result.method}, {result.seconds:.2f} s{stopped}")
    rows = [
        ("Open", some_of(result.open, _MOST_NAMES) or "none"),
        ("Loss", f"{_kw(result.loss_kw)}, against {_kw(result.initial_loss_kw)} at the start"),
        *_loops_and_scenarios(result),
        *_plan_savings(result),
        ("Steps", some_of((f"{s.action} {s.switch}" for s in result.steps), _MOST_NAMES) or "none"),
        *_labelled("Take care", _cautions(result.steps)),
    ]
    units = [
        f"{unit.generator}: {sum(unit.p_kw):,.1f} kW, {sum(unit.q_kvar):,.1f} kvar"
        for unit in result.units
    ]
    rows += _labelled("Dispatch", units) + _voltage(result.min_voltage_pu, result.max_voltage_pu)
    points = [
        f"{p.name} on tie {p.branch}, losing {_kw(p.loss_kw)}" for p in result.soft_open_points
    ]
    rows += _labelled("Soft open points", points)
    rows += _labelled("Protection", _protection(result))
    if result.with_controls:
        loss = _kw(result.with_controls.loss_kw)
        rows.append(("Controls", f"held above; once taps and capacitors move, the loss is {loss}"))
    if result.lower_bound_kw is not None and math.isfinite(result.lower_bound_kw):
        verdict = "proved optimal" if result.proved else f"gap {100 * (result.gap or 0):.2f} %"
        rows.append(("Lower bound", f"{_kw(result.lower_bound_kw)}: {verdict}"))
    rows += _labelled(
        "At the start", [violation.message for violation in result.initial_violations]
    )
    advice = _price_of_limits(result.switching_saving_kw or 0, result.feasible)
    say_table(rows + _limits(result.violations) + advice)


def _price_of_limits(saving: float, feasible: bool) -> list[Row]:
    lines = [
        "the plan takes on loss to ease a limit that it cannot mend",
        "to plan for loss alone, relax it with --no-ratings, --v-min or --v-max",
    ]
    return _labelled("Note", lines if saving < 0 and not feasible else [])


def _protection(plan: PlanResult) -> list[str]:
    if not (cost := plan.protection):
        return []
    if not cost.binding:
        return ["costs nothing: the least-loss plan keeps every rule"]
    causes = [f"without it, {violation.message}" for violation in cost.binding]
    return [f"costs {_kw(cost.cost_kw)}", *causes]


def _loops_and_scenarios(result: OptimizeResult) -> Iterator[Row]:
    if result.loops:
        yield "Closed loops", str(result.loops)
    if result.scenarios:
        yield "Scenarios", f"{len(result.scenarios)}, each with its own dispatch; powers are means"
    if result.yearly_cost is not None and (initial := result.initial_yearly_cost) is not None:
        yield "Yearly cost", f"{result.yearly_cost:,.0f}, against {initial:,.0f} at the start"


def _plan_savings(result: OptimizeResult) -> list[Row]:
    switching_kw, generation_kw = result.switching_saving_kw, result.generation_saving_kw
    if switching_kw is None or generation_kw is None:
        return []
    rows = [("Saving", _saving(switching_kw + generation_kw, result.initial_loss_kw or 0, "kW"))]
    if result.units:
        rows += [("  by switching", _kw(switching_kw)), ("  by generation", _kw(generation_kw))]
    levels = _levels(result.saving_by_level_kw, "kW")
    return rows + _labelled("  found by", [levels] if levels else [])


def show_flow(result: FlowResult) -> None:
    say(f"{result.name}: {'radial' if result.radial else 'meshed'}")
    rows = [("Open", some_of(result.open, _MOST_NAMES) or "none"), ("Loss", _kw(result.loss_kw))]
    rows += _voltage(result.min_voltage_pu, result.max_voltage_pu)
    if result.max_unbalance_percent is not None:
        rows.append(("Unbalance", f"{result.max_unbalance_percent:.2f} % at most"))
    if result.dead_buses:
        rows.append(("Dead buses", some_of(result.dead_buses, _MOST_NAMES)))
    say_table(rows + _limits(result.violations))


def show_hierarchy(hierarchy: Hierarchy) -> None:
    agents = hierarchy.agents
    say(f"{hierarchy.name}: {len(agents)} agents at threshold {hierarchy.threshold:g}")
    last_child = {agent.parent: agent.name for agent in agents}
    indent: dict[str | None, str] = {}
    rows = []
    for agent in agents:
        is_last, above = last_child[agent.parent] == agent.name, indent.get(agent.parent, "")
        branch, below = ("`-- ", "    ") if is_last else ("|-- ", "|   ")
        indent[agent.name] = above + below if agent.parent else ""
        owned = f"ties {some_of(agent.ties, _MOST_NAMES)}" if agent.ties else "no ties"
        if agent.generators:
            owned += f"; generators {some_of(agent.generators)}"
        label = above + branch + agent.name if agent.parent else agent.name
        rows.append((label, f"level {agent.level}", _count(len(agent.buses), "bus"), owned))
    say_table(rows)


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 'es' if thing.endswith('s') else 's'}"


def _kw(value: float | None) -> str:
    return "no solution" if value is None else f"{value:,.2f} kW"


def _saving(saved: float, initial: float, unit: str) -> str:
    share = f" ({100 * saved / initial:.1f} %)" if initial else ""
    return f"{saved:,.{1 if unit == 'kWh' else 2}f} {unit}{share}"


def _levels(by_level: dict[int, float], unit: str) -> str:
    return ", ".join(f"level {level} {saved:,.1f} {unit}" for level, saved in by_level.items())


def _voltage(least_pu: float | None, most_pu: float | None) -> list[Row]:
    return [] if least_pu is None else [("Voltage", f"{least_pu:.4f} to {most_pu:.4f} pu")]


def _limits(violations: Sequence[Violation]) -> list[Row]:
    return _labelled("Limits", [f"BROKEN: {v.message}" for v in violations] or ["all kept"])


def _labelled(label: str, lines: Sequence[str]) -> list[Row]:
    return [("" if index else label, line) for index, line in enumerate(lines)]
