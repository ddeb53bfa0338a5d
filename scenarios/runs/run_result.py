"""The result of a run: a plan for each window, and the totals."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...formats.run_folder import FORMAT_VERSION
from ..planning.plan_result import DISPATCH_COLUMNS, PlanResult
from ..planning.switching_budget import TradeOff
from ..results import data_frame, jsonable
from ..switching.sheet import sheet_lines

if TYPE_CHECKING:
    from pandas import DataFrame

PLAN_COLUMNS = (
    "window",
    "time",
    "hours",
    "open",
    "switch_operations",
    "loss_kw",
    "initial_loss_kw",
    "switching_saving_kw",
    "generation_saving_kw",
    "curtailed_kw",
    "unserved_kw",
    "min_voltage_pu",
    "max_voltage_pu",
    "max_unbalance_percent",
    "converged",
    "feasible",
    "degraded",
    "violations",
    "degraded_reasons",
)
_TOTALS = (
    "energy_loss_kwh",
    "initial_energy_loss_kwh",
    "saving_kwh",
    "switching_saving_kwh",
    "generation_saving_kwh",
    "saving_by_level_kwh",
    "inherited_saving_kwh",
    "curtailed_kwh",
    "switch_operations",
    "min_voltage_pu",
    "feasible",
    "unsolved_windows",
    "degraded_windows",
)


@dataclass(frozen=True, kw_only=True)
class RunResult:
    """Totals leave out what did not converge. Savings count only windows solved every way."""

    name: str
    seed: int
    fingerprint: str
    seconds: float
    stopped: str | None
    """Set to "interrupted" if the run ended before its last window."""
    notes: tuple[str, ...]
    folder: Path | None
    plans: Sequence[PlanResult] = field(repr=False)
    trade_off: tuple[TradeOff, ...] = ()
    """Energy against operations, for each day that was planned ahead."""

    @property
    def _comparable(self) -> list[PlanResult]:
        """The windows that were solved with the plan, without it, and with dispatch alone."""
        return [
            plan
            for plan in self.plans
            if None not in (plan.loss_kw, plan.initial_loss_kw, plan.dispatch_only_loss_kw)
        ]

    @property
    def energy_loss_kwh(self) -> float:
        return _energy_kwh(self.plans, lambda plan: plan.loss_kw)

    @property
    def initial_energy_loss_kwh(self) -> float:
        return _energy_kwh(self.plans, lambda plan: plan.initial_loss_kw)

    @property
    def curtailed_kwh(self) -> float:
        return _energy_kwh(self.plans, lambda plan: plan.curtailed_kw if plan.converged else None)

    @property
    def switching_saving_kwh(self) -> float:
        return _energy_kwh(self._comparable, lambda plan: plan.switching_saving_kw)

    @property
    def generation_saving_kwh(self) -> float:
        return _energy_kwh(self._comparable, lambda plan: plan.generation_saving_kw)

    @property
    def saving_kwh(self) -> float:
        return self.switching_saving_kwh + self.generation_saving_kwh

    @property
    def saving_by_level_kwh(self) -> dict[int, float]:
        """What each level of agents found, counted in the window in which it found it."""
        levels = sorted({level for plan in self.plans for level in plan.saving_by_level_kw})
        return {
            level: _energy_kwh(self._comparable, lambda p, at=level: p.saving_by_level_kw.get(at))
            for level in levels
        }

    @property
    def inherited_saving_kwh(self) -> float:
        """The rest of the saving: that of the state each window took over from the last."""
        return self.saving_kwh - sum(self.saving_by_level_kwh.values())

    @property
    def switch_operations(self) -> int:
        return sum(len(plan.steps) for plan in self.plans)

    @property
    def min_voltage_pu(self) -> float | None:
        return min((p.min_voltage_pu for p in self.plans if p.min_voltage_pu), default=None)

    @property
    def feasible(self) -> bool:
        return all(plan.feasible for plan in self.plans)

    @property
    def unsolved_windows(self) -> list[int]:
        return [plan.window for plan in self.plans if not plan.converged]

    @property
    def degraded_windows(self) -> list[int]:
        return [plan.window for plan in self.plans if plan.degraded]

    @property
    def windows(self) -> DataFrame:
        """One row per window, as in plan.csv."""
        return data_frame(list(self.plan_rows()), PLAN_COLUMNS)

    @property
    def dispatch(self) -> DataFrame:
        """One row per window and leg of each dispatchable generator, as in dispatch.csv."""
        return data_frame(list(self.dispatch_rows()), DISPATCH_COLUMNS)

    def plan_rows(self) -> Iterator[dict[str, Any]]:
        for plan in self.plans:
            special = {
                "switch_operations": len(plan.steps),
                "violations": "; ".join(violation.message for violation in plan.violations),
                "degraded_reasons": ". ".join(plan.degraded_reasons),
            }
            yield {c: special[c] if c in special else getattr(plan, c) for c in PLAN_COLUMNS}

    def dispatch_rows(self) -> Iterator[dict[str, Any]]:
        return (row for plan in self.plans for row in plan.dispatch_rows())

    def sheet_lines(self) -> Iterator[str]:
        changes = ((plan.time, plan.steps) for plan in self.plans)
        return sheet_lines(self.plans[0].study.network, changes) if self.plans else iter(())

    def switching_sheet(self) -> str:
        """As in switching.txt."""
        return "".join(self.sheet_lines())

    def totals(self) -> dict[str, Any]:
        """`to_dict` without the windows."""
        return {
            "format_version": FORMAT_VERSION,
            **jsonable(self),
            "folder": self.folder and str(self.folder),
            **{name: jsonable(getattr(self, name)) for name in _TOTALS},
        }

    def to_dict(self) -> dict[str, Any]:
        return self.totals() | {"windows": [plan.to_dict() for plan in self.plans]}


def _energy_kwh(
    plans: Sequence[PlanResult], power_kw: Callable[[PlanResult], float | None]
) -> float:
    return sum(((power_kw(plan) or 0.0) * plan.hours for plan in plans), 0.0)
