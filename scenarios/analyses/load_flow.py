"""One load flow, for the user: the totals, the limits it breaks, and tables."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ...network.elements import PHASES, phase_letters
from ...powerflow.flow import Flow
from ...powerflow.grid import Grid
from ...search.limits import Violation
from ...search.problem import check
from ..nominal import solve_nominal
from ..results import data_frame, jsonable
from ..studies.loading import Overrides, Source, load

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, kw_only=True)
class FlowResult:
    """Figures are None, or nan in the tables, if the flow did not converge."""

    name: str
    open: tuple[str, ...]
    converged: bool
    radial: bool
    feasible: bool
    loss_kw: float | None
    min_voltage_pu: float | None
    max_voltage_pu: float | None
    max_unbalance_percent: float | None
    unserved_kw: float
    dead_buses: tuple[str, ...]
    violations: tuple[Violation, ...]
    positions: dict[str, int]
    _flow: Flow = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return jsonable(self)

    def _if_converged(self, values: np.ndarray) -> np.ndarray:
        return values if self.converged else np.full(values.shape, np.nan)

    @property
    def buses(self) -> DataFrame:
        """Voltages to ground, by phase; nan where a phase is absent or dead."""
        buses = self._flow.grid.network.buses
        voltage = self._flow.voltage_pu[: len(buses)]
        voltage = self._if_converged(np.where(voltage == 0, np.nan, voltage))
        columns: dict[str, Any] = {
            "bus": [bus.name for bus in buses],
            "live_phases": [phase_letters(mask) for mask in self._flow.live[: len(buses)]],
        }
        columns |= _by_phase("v{}_pu", np.abs(voltage))
        columns |= _by_phase("v{}_deg", np.angle(voltage, deg=True))
        return data_frame(columns).set_index("bus")

    @property
    def branches(self) -> DataFrame:
        """Currents at the from bus, and losses. A bank of parallel branches is one row."""
        flow, topology = self._flow, self._flow.grid.topology
        links = np.flatnonzero(flow.grid.wiring.lossy)
        loading = (np.abs(flow.current_pu) / flow.grid.ratings).reshape(-1, 6).max(axis=1)
        is_rated = np.isfinite(flow.grid.ratings).reshape(-1, 6).any(axis=1)
        names = np.array([bus.name for bus in flow.grid.network.buses], object)
        columns = {
            "branch": ["+".join(topology.branch_names([link])) for link in links.tolist()],
            "from_bus": names[topology.ends[links, 0]],
            "to_bus": names[topology.ends[links, 1]],
            "closed": flow.closed[links],
            **_by_phase("i{}_a", self._if_converged(flow.current_a[2 * links + 1])),
            "loading_percent": self._if_converged(np.where(is_rated, 100 * loading, np.nan)[links]),
            "loss_kw": self._if_converged(flow.link_loss_kw[links]),
        }
        return data_frame(columns).set_index("branch")


def _by_phase(pattern: str, values: np.ndarray) -> dict[str, np.ndarray]:
    return {pattern.format(phase): column for phase, column in zip(PHASES, values.T, strict=True)}


def flow(
    source: Source,
    *,
    open: Collection[str] | None = None,
    hold_controls: bool = False,
    **overrides: Unpack[Overrides],
) -> FlowResult:
    """Solve a network at nominal load, with dispatchable generators off.

    `open` names every open switch; by default, the normal ones. With `hold_controls`, taps and
    capacitors stay where they rest in the normal state, as they do during a search.
    """
    study = load(source, **overrides)
    solved = solve_nominal(Grid(study.network), open, hold_controls)
    violations = check(solved, study.limits)
    buses = study.network.buses
    return FlowResult(
        name=study.name,
        open=solved.grid.topology.open_names(solved.closed),
        converged=solved.converged,
        radial=solved.radial,
        feasible=not violations,
        loss_kw=solved.loss_kw,
        min_voltage_pu=solved.min_voltage_pu,
        max_voltage_pu=solved.max_voltage_pu,
        max_unbalance_percent=solved.max_unbalance_percent,
        unserved_kw=solved.unserved_kw,
        dead_buses=tuple(
            bus.name for bus, live in zip(buses, solved.live, strict=False) if not live
        ),
        violations=tuple(violations),
        positions=solved.operation.conditions.positions,
        _flow=solved,
    )
