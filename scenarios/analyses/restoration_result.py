"""The results of restoration: for one fault, and the N-1 table."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from ...search.limits import Violation
from ..results import data_frame, jsonable
from ..studies.study import Study
from ..switching.order import SwitchStep
from ..switching.sheet import sheet_lines

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, kw_only=True)
class Contingency:
    """What one fault leaves, once all that can be restored has been."""

    fault: str
    isolated_by: tuple[str, ...]
    """The switches that must stay open until the repair."""
    open: tuple[str, ...]
    interrupted_kw: float
    """Dead once the fault is isolated."""
    unserved_kw: float
    """Still dead after restoration."""
    switch_operations: int
    loss_kw: float | None
    min_voltage_pu: float | None
    violations: tuple[Violation, ...]
    """Limits that were already broken; unserved load is not counted among them."""


@dataclass(frozen=True, kw_only=True)
class RestoreResult(Contingency):
    """One fault, with the steps that isolate it and restore supply."""

    name: str
    restored_kw: float
    unserved_loads: tuple[str, ...]
    feasible: bool
    steps: tuple[SwitchStep, ...]
    study: Study = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return jsonable(self)

    def switching_sheet(self) -> str:
        return "".join(sheet_lines(self.study.network, [(f"Fault on {self.fault}", self.steps)]))


@dataclass(frozen=True, kw_only=True)
class ContingencyResult:
    """The N-1 table: every closed branch faulted in turn, the worst first."""

    name: str
    faults: tuple[Contingency, ...]

    def to_dict(self) -> dict[str, Any]:
        return jsonable(self)

    @property
    def table(self) -> DataFrame:
        columns = [column.name for column in fields(Contingency)]
        return data_frame([jsonable(fault) for fault in self.faults], columns).set_index("fault")
