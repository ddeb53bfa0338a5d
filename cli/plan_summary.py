"""One plan, as a few lines for people to read."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from .phrases import (
    Row,
    cautions,
    kw,
    labelled,
    limit_rows,
    listed,
    price_of_limits,
    protection_lines,
    saving,
    voltage_rows,
)
from .terminal import say, say_table

if TYPE_CHECKING:
    from tieswitch import OptimizeResult

_ENDINGS = {None: "", "time_limit": ", at the time limit", "interrupted": ", interrupted"}


def show_plan(result: OptimizeResult) -> None:
    say(f"{result.name}: {result.method}, {result.seconds:.2f} s{_ENDINGS[result.stopped]}")
    rows = [
        ("Open", listed(result.open)),
        ("Loss", f"{kw(result.loss_kw)}, against {kw(result.initial_loss_kw)} at the start"),
        *_loops_and_scenarios(result),
        *_savings(result),
        ("Steps", listed([f"{step.action} {step.switch}" for step in result.steps])),
        *labelled("Take care", cautions(result.steps)),
        *_dispatch(result),
        *voltage_rows(result.min_voltage_pu, result.max_voltage_pu),
        *labelled("Protection", _protection(result)),
        *_controls_and_proof(result),
        *labelled("At the start", [violation.message for violation in result.initial_violations]),
        *limit_rows(result.violations),
        *price_of_limits(result.switching_saving_kw or 0, result.feasible),
    ]
    say_table(rows)


def _loops_and_scenarios(result: OptimizeResult) -> Iterator[Row]:
    if result.loops:
        yield "Closed loops", str(result.loops)
    if result.scenarios:
        yield "Scenarios", f"{len(result.scenarios)}, each with its own dispatch; powers are means"
    if result.yearly_cost is not None and (initial := result.initial_yearly_cost) is not None:
        yield "Yearly cost", f"{result.yearly_cost:,.0f}, against {initial:,.0f} at the start"


def _savings(result: OptimizeResult) -> Iterator[Row]:
    switching_kw, generation_kw = result.switching_saving_kw, result.generation_saving_kw
    if switching_kw is None or generation_kw is None:
        return
    yield "Saving", saving(switching_kw + generation_kw, result.initial_loss_kw or 0, "kW")
    if any(plan.units for plan in (result, *result.scenarios)):
        yield "  by switching", kw(switching_kw)
        yield "  by generation", kw(generation_kw)
    if by_level := result.saving_by_level_kw:
        levels = (f"level {level}: {kw(saved_kw)}" for level, saved_kw in by_level.items())
        yield "  by agents at", ", ".join(levels)


def _dispatch(result: OptimizeResult) -> list[Row]:
    units = [
        f"{unit.generator}: {sum(unit.p_kw):,.1f} kW, {sum(unit.q_kvar):,.1f} kvar"
        for unit in result.units
    ]
    points = [
        f"{point.name} on tie {point.branch}, losing {kw(point.loss_kw)}"
        for point in result.soft_open_points
    ]
    return labelled("Dispatch", units) + labelled("Soft open points", points)


def _protection(result: OptimizeResult) -> list[str]:
    if result.protection and result.stopped:
        return ["its cost is not known, since the search was cut short"]
    return protection_lines(result)


def _controls_and_proof(result: OptimizeResult) -> Iterator[Row]:
    if result.with_controls:
        loss = kw(result.with_controls.loss_kw)
        yield "Controls", f"held above; once taps and capacitors move, the loss is {loss}"
    if result.lower_bound_kw is not None and math.isfinite(result.lower_bound_kw):
        verdict = "proved optimal" if result.proved else f"gap {100 * (result.gap or 0):.2f} %"
        yield "Lower bound", f"{kw(result.lower_bound_kw)}: {verdict}"
