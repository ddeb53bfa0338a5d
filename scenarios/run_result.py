"""The result of a run: a plan for each window, and the totals."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..formats.run_folder import FORMAT_VERSION
from .plan_result import DISPATCH_COLUMNS, PlanResult, plain, table
from .rationing import TradeOff
from .switching_sheet import sheet_lines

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
    """ "interrupted" if the run ended before its last window."""
    notes: tuple[str, ...]
    folder: Path | None
    plans: Sequence[PlanResult] = field(repr=False)
    trade_off: tuple[TradeOff, ...] = ()
    """Energy against operations, for each day that was planned ahead."""

    def _energy(self, power_kw: Callable[[PlanResult], float | None], compared: bool) -> float:
        plans = filter(_is_comparable, self.plans) if compared else self.plans
        return sum(((power_kw(plan) or 0.0) * plan.hours for plan in plans), 0.0)

    @property
    def energy_loss_kwh(self) -> float:
        return self._energy(lambda plan: plan.loss_kw, compared=False)

    @property
    def initial_energy_loss_kwh(self) -> float:
        return self._energy(lambda plan: plan.initial_loss_kw, compared=False)

    @property
    def curtailed_kwh(self) -> float:
        return self._energy(lambda plan: plan.converged * plan.curtailed_kw, compared=False)

    @property
    def switching_saving_kwh(self) -> float:
        return self._energy(lambda plan: plan.switching_saving_kw, compared=True)

    @property
    def generation_saving_kwh(self) -> float:
        return self._energy(lambda plan: plan.generation_saving_kw, compared=True)

    @property
    def saving_kwh(self) -> float:
        return self.switching_saving_kwh + self.generation_saving_kwh

    @property
    def saving_by_level_kwh(self) -> dict[int, float]:
        """What each level of agents found, counted in the window in which it found it."""
        levels = sorted({level for plan in self.plans for level in plan.saving_by_level_kw})
        return {
            level: self._energy(lambda plan, at=level: plan.saving_by_level_kw.get(at), True)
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
        return table(list(self.plan_rows()), PLAN_COLUMNS)

    @property
    def dispatch(self) -> DataFrame:
        """One row per window and leg of each dispatchable generator, as in dispatch.csv."""
        return table(list(self.dispatch_rows()), DISPATCH_COLUMNS)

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
            **plain(self),
            "folder": self.folder and str(self.folder),
            **{name: plain(getattr(self, name)) for name in _TOTALS},
        }

    def to_dict(self) -> dict[str, Any]:
        return self.totals() | {"windows": [plan.to_dict() for plan in self.plans]}


def _is_comparable(plan: PlanResult) -> bool:
    return None not in (plan.loss_kw, plan.initial_loss_kw, plan.dispatch_only_loss_kw)
