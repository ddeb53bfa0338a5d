"""The windows that the page shows in detail: choosing them, and solving each again."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from ..network.conditions import Window
from ..powerflow.flow import Flow
from ..powerflow.solve import state_solver, undispatched
from ..scenarios.planning.plan_result import PlanResult
from .drawing import drawn_links
from .page import Content
from .series import rounded

MAX_WINDOWS = 96
MAX_BUS_STATES = 400_000
"""Buses times windows."""
_TROUBLED_WINDOWS = 6
_PER_UNIT = 10_000  # voltages are kept as whole numbers, which are shorter; common.js agrees


def choose_windows(plans: Sequence[PlanResult], bus_count: int) -> list[int]:
    """All of them if they fit; otherwise the most telling."""
    room = max(1, min(MAX_WINDOWS, MAX_BUS_STATES // bus_count))
    if len(plans) <= room:
        return list(range(len(plans)))
    chosen: set[int] = set()
    for index in _by_interest(plans, room):
        chosen.add(index)
        if len(chosen) == room:
            break
    return sorted(chosen)


def _by_interest(plans: Sequence[PlanResult], room: int) -> Iterator[int]:
    """Windows, the most telling first. Some come more than once."""

    def highest(figure: Callable[[PlanResult], float | None]) -> int:
        return max(range(len(plans)), key=lambda index: figure(plans[index]) or -np.inf)

    peak = highest(lambda plan: plan.loss_kw)
    yield peak
    yield highest(lambda plan: plan.min_voltage_pu and -plan.min_voltage_pu)
    yield highest(lambda plan: plan.max_voltage_pu)
    yield highest(lambda plan: plan.max_unbalance_percent)
    yield highest(lambda plan: len(plan.steps))
    yield from islice((i for i, plan in enumerate(plans) if not plan.feasible), _TROUBLED_WINDOWS)
    yield from islice((i for i, plan in enumerate(plans) if plan.degraded), _TROUBLED_WINDOWS)
    yield from range(max(peak - room // 8, 0), min(peak + room // 8, len(plans)))
    for count in (room // 2, room):
        yield from np.linspace(0, len(plans) - 1, count).round().astype(int).tolist()


def solve_again(plans: Sequence[PlanResult], windows: Sequence[Window]) -> Iterator[Flow]:
    """The flow that each plan's figures came from, in the window beside it."""
    grid = plans[0].study.problem.grid
    solve = state_solver(grid)
    row_of = {unit.name: row for row, unit in enumerate(grid.network.generators)}
    for plan, window in zip(plans, windows, strict=True):
        operation = grid.operate(replace(window.conditions, positions=plan.positions))
        output = undispatched(grid, operation)
        for unit in plan.units:
            output[row_of[unit.generator]] = np.array(unit.p_kw) + 1j * np.array(unit.q_kvar)
        yield solve(operation, grid.topology.closed_links(plan.open), output)


def describe_state(plan: PlanResult, flow: Flow) -> Content:
    """One window on the diagram. Links and buses go by their positions in the drawing."""
    link_of = flow.grid.topology.link_of
    state = {
        "open": np.flatnonzero(~flow.closed).tolist(),
        "steps": [[step.action, link_of[step.switch]] for step in plan.steps],
        "problems": [*(violation.message for violation in plan.violations), *plan.degraded_reasons],
        "converged": flow.converged,
    }
    if not flow.converged:
        return state
    produced_kw = flow.produced_kva.real.sum(axis=1).tolist()
    return state | {
        # In ten-thousandths of a per unit, by phase and then bus; 0 where there is none.
        "voltage": np.nan_to_num(flow.magnitude_pu.T * _PER_UNIT).round().astype(int).tolist(),
        "burden": _loading_or_current(flow),
        "output_kw": [
            [unit.name, rounded(kw, 1)]
            for unit, kw in zip(flow.grid.network.generators, produced_kw, strict=True)
        ],
    }


def _loading_or_current(flow: Flow) -> list[int]:
    """Each link's loading in percent, or -1 if unrated. With no ratings at all, its amperes."""
    ratings = flow.grid.ratings.reshape(-1, 6)
    if (is_rated := np.isfinite(ratings).any(axis=1)).any():
        loading = (np.abs(flow.current_pu).reshape(-1, 6) / ratings).max(axis=1)
        burden = np.where(is_rated, 100 * loading, -1)
    else:
        burden = flow.current_a[1::2].max(axis=1)
    return burden[: drawn_links(flow.grid)].round().astype(int).tolist()
