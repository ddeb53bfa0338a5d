"""What loosening a limit on closed loops would save, as a table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Unpack, get_args

from ...network.errors import InputError, check_choice
from ...search.budget import Budget
from ..results import data_frame, jsonable
from ..studies.loading import Overrides, Source, load
from ..studies.study import Study
from .optimizing import Method, OptimizeResult, optimize_from

if TYPE_CHECKING:
    from pandas import DataFrame

Against = Literal["loops", "fault-rise", "outage-ratio"]
_FIRST_LOOPS = 4  # counts tried one by one, before "any"
_RISES_PERCENT = (1, 5, 9, 15, 25)
_NO_OUTAGE_LIMIT = 1e9
_TIGHTER = 1 - 1e-5  # just enough to forbid the ratio that was reached


@dataclass(frozen=True, slots=True)
class TradeOffRow:
    allowed: float
    reached: float
    """What the plan uses of that: its loops, its greatest rise in percent, or its outage ratio."""
    loops: int
    loss_kw: float | None
    cost_kw: float | None
    yearly_cost: float | None
    feasible: bool
    open: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class TradeOffResult:
    name: str
    against: str
    rows: tuple[TradeOffRow, ...]
    """From the tightest limit to the loosest."""

    @property
    def table(self) -> DataFrame:
        return data_frame(jsonable(self.rows))

    def to_dict(self) -> dict[str, Any]:
        return jsonable(self)


def trade_off(
    source: Source,
    against: Against = "loops",
    values: Sequence[float] | None = None,
    *,
    method: Method = "agents",
    time_limit_s: float | None = None,
    **overrides: Unpack[Overrides],
) -> TradeOffResult:
    """The best plan at each of `values` of one limit. The time limit is for each plan.

    Against the outage ratio and without `values`, it is the whole Pareto front.
    """
    check_choice("trade-off against", against, get_args(Against))
    if values is not None and not len(values):
        raise InputError("give at least one value of the limit, or none at all for the usual ones")
    study = load(source, **overrides)
    if against == "outage-ratio" and not study.settings.loops.max_loops:
        raise InputError("a radial plan's outage ratio is always 1: allow loops with --max-loops")
    sweep = _LimitSweep(study, against, method, time_limit_s)
    if values is None and against == "outage-ratio":
        return TradeOffResult(study.name, against, _undominated(sweep.tightening()))
    ties = len(study.problem.ties)
    usual = [*range(min(ties, _FIRST_LOOPS)), ties] if against == "loops" else _RISES_PERCENT
    rows = sweep.loosening(usual if values is None else values)
    return TradeOffResult(study.name, against, rows)


@dataclass
class _LimitSweep:
    """Optimises one study again and again, with another value of one limit each time."""

    study: Study
    against: Against
    method: Method
    time_limit_s: float | None

    def loosening(self, values: Sequence[float]) -> tuple[TradeOffRow, ...]:
        """Each search starts from the plan before, so that no row is worse than the one above."""
        studies = {value: self._limited_to(value) for value in sorted(values)}  # checks them all
        rows, plan = [], None
        for value, study in studies.items():
            result, plan = optimize_from(study, self.method, Budget(self.time_limit_s), plan)
            rows.append(self._row(value, result))
            if result.stopped == "interrupted":
                break
        return tuple(rows)

    def tightening(self) -> Iterator[TradeOffRow]:
        """Forbid the ratio of each best plan in turn, until no plan keeps the limits."""
        allowed = _NO_OUTAGE_LIMIT
        while True:
            study = self._limited_to(max(allowed, 1.0))
            result, _ = optimize_from(study, self.method, Budget(self.time_limit_s), None)
            row = self._row(None, result)
            if row.feasible or allowed == _NO_OUTAGE_LIMIT:
                yield row
            allowed = row.reached * _TIGHTER
            if not row.feasible or allowed < 1 or result.stopped == "interrupted":
                return

    def _limited_to(self, value: float) -> Study:
        if self.against == "fault-rise":
            return load(self.study, max_fault_rise_percent=value)
        if self.against == "outage-ratio":
            return load(self.study, max_outage_ratio=value)
        if not float(value).is_integer():
            raise InputError(f"a number of loops is whole, and {value} is not")
        return load(self.study, max_loops=int(value))

    def _row(self, allowed: float | None, result: OptimizeResult) -> TradeOffRow:
        reached = self._reached(result)
        return TradeOffRow(
            allowed=reached if allowed is None else allowed,
            reached=reached,
            loops=result.loops,
            loss_kw=result.loss_kw,
            cost_kw=result.cost_kw,
            yearly_cost=result.yearly_cost,
            feasible=result.feasible,
            open=result.open,
        )

    def _reached(self, result: OptimizeResult) -> float:
        from ...search.limits.faults import FaultLevel, OutageRatio

        grid = result.study.problem.grid
        closed = grid.topology.closed_links(result.open)
        if self.against == "fault-rise":
            return FaultLevel().rise_percent(grid, closed)
        if self.against == "outage-ratio":
            breakers = self.study.settings.loops.feeder_breakers
            return OutageRatio(breakers=breakers).ratio(grid, closed)
        return result.loops


def _undominated(rows: Iterator[TradeOffRow]) -> tuple[TradeOffRow, ...]:
    front: list[TradeOffRow] = []
    for row in sorted(rows, key=lambda row: row.reached):
        if not front or (row.cost_kw or 0) < (front[-1].cost_kw or 0):
            front.append(row)
    return tuple(front)
