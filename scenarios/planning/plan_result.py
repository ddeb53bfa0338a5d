"""The checked plan for one window."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ...search.limits import Violation
from ..results import data_frame, jsonable
from ..switching.order import SwitchStep
from ..switching.sheet import sheet_lines

if TYPE_CHECKING:
    from pandas import DataFrame

    from ...search.protection_cost import ProtectionCost
    from ..studies.study import Study

PerLeg = tuple[float, float, float]
DISPATCH_COLUMNS = ("window", "time", "generator", "bus", "phase", "p_kw", "q_kvar", "available_kw")


@dataclass(frozen=True, slots=True)
class UnitDispatch:
    """A dispatchable generator's set points, on legs a, b and c."""

    generator: str
    bus: str
    phases: str
    p_kw: PerLeg
    q_kvar: PerLeg
    available_kw: PerLeg


@dataclass(frozen=True, slots=True)
class SoftPointDispatch:
    """A soft open point: what each converter feeds into its bus."""

    name: str
    branch: str
    loss_kw: float
    converters: tuple[UnitDispatch, ...]
    """At the tie's from bus, then at its to bus."""


@dataclass(frozen=True, slots=True)
class ControlledState:
    """The plan once regulators and capacitor controls have answered it."""

    loss_kw: float | None
    min_voltage_pu: float | None
    max_voltage_pu: float | None
    positions: dict[str, int]


@dataclass(frozen=True, slots=True, kw_only=True)
class PlanResult:
    """Every figure comes from a converged flow of the whole network, and is None without one."""

    window: int
    time: str
    hours: float
    open: tuple[str, ...]
    steps: tuple[SwitchStep, ...]
    generators: tuple[UnitDispatch, ...]
    soft_open_points: tuple[SoftPointDispatch, ...]
    loss_kw: float | None
    """Of branches and converters."""
    initial_loss_kw: float | None
    """With the switches as normal and the dispatchable generators off."""
    dispatch_only_loss_kw: float | None
    """With the switches as normal and the best dispatch for them."""
    cost_kw: float | None
    curtailed_kw: float
    unserved_kw: float
    loops: int = 0
    """Closed ones; a path between two sources is one too."""
    min_voltage_pu: float | None
    max_voltage_pu: float | None
    max_unbalance_percent: float | None
    converged: bool
    feasible: bool
    violations: tuple[Violation, ...]
    degraded: bool = False
    """Whether an agent or a measurement failed. The plan has had the full check all the same."""
    degraded_reasons: tuple[str, ...] = ()
    saving_by_level_kw: dict[int, float]
    rounds: int
    positions: dict[str, int]
    """The taps and capacitor states that were held."""
    with_controls: ControlledState | None
    protection: ProtectionCost | None = None
    """If protection rules are in force."""
    study: Study = field(repr=False, compare=False)

    @property
    def generation_saving_kw(self) -> float | None:
        """What dispatch saves on its own."""
        return _difference(self.initial_loss_kw, self.dispatch_only_loss_kw)

    @property
    def switching_saving_kw(self) -> float | None:
        """What switching saves beyond that."""
        return _difference(self.dispatch_only_loss_kw, self.loss_kw)

    @property
    def dispatch(self) -> DataFrame:
        """One row for each leg of each dispatchable generator."""
        return data_frame(self.dispatch_rows(), DISPATCH_COLUMNS)

    @property
    def units(self) -> list[UnitDispatch]:
        """The generators, and then the converters."""
        return [*self.generators, *(c for point in self.soft_open_points for c in point.converters)]

    def dispatch_rows(self) -> list[dict[str, Any]]:
        rows = [
            (self.window, self.time, unit.generator, unit.bus, phase, *powers)
            for unit in self.units
            for phase, *powers in zip("abc", unit.p_kw, unit.q_kvar, unit.available_kw, strict=True)
            if phase in unit.phases
        ]
        return [dict(zip(DISPATCH_COLUMNS, row, strict=True)) for row in rows]

    def to_dict(self) -> dict[str, Any]:
        return jsonable(self) | {
            "switching_saving_kw": self.switching_saving_kw,
            "generation_saving_kw": self.generation_saving_kw,
        }

    def switching_sheet(self) -> str:
        return "".join(sheet_lines(self.study.network, [(self.time, self.steps)]))

    def opendss_script(self, hold_controls: bool = False) -> str:
        """Commands that put the OpenDSS model in this plan, to run after its master file."""
        from .exporting import opendss_script

        return opendss_script(self, hold_controls)

    def apply_to_pandapower(self, net: Any) -> Any:
        """A copy of the pandapower net, with this plan's switch states and dispatch."""
        from .exporting import apply_to_pandapower

        return apply_to_pandapower(self, net)


def _difference(before: float | None, after: float | None) -> float | None:
    return None if before is None or after is None else before - after
