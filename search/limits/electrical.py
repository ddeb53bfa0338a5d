"""The limits on voltages and currents. The load-flow kernels can check each by themselves."""

from dataclasses import dataclass

import numpy as np

from ...network.conditions import V_MAX_PU, V_MIN_PU, Conditions
from ...network.elements import PHASES
from ...network.errors import InputError
from ...powerflow.flow import Flow
from ...powerflow.grid import Grid
from ...powerflow.kernels.arrays import Bounds, Floats
from .base import FAR_WITHIN, SEARCH_SLACK, Limit, Violation, bus_names, how_many, worst_first


@dataclass(frozen=True)
class VoltageBand(Limit):
    """Wang et al. 2022, eq. 13. A window's conditions may move either edge."""

    min_pu: float = 0.90
    max_pu: float = 1.10

    def __post_init__(self) -> None:
        if not 0 <= self.min_pu < self.max_pu <= 2:
            raise InputError(
                f"the voltage band {self.min_pu:g} to {self.max_pu:g} pu is not possible: "
                "give limits in per unit with v_min below v_max, such as 0.95 and 1.05"
            )

    def under(self, conditions: Conditions) -> "VoltageBand":
        if not (levels := conditions.levels):
            return self
        return VoltageBand(levels.get(V_MIN_PU, self.min_pu), levels.get(V_MAX_PU, self.max_pu))

    def excess(self, flow: Flow) -> Floats:
        voltage, band = flow.magnitude_pu, self.under(flow.operation.conditions)
        return _flat(np.array([band.min_pu - voltage, voltage - band.max_pu]))

    def tighten(self, grid: Grid, bounds: Bounds) -> bool:
        count = len(grid.network.buses)
        bounds.min_voltage[:count] = self.min_pu - SEARCH_SLACK
        bounds.max_voltage[:count] = self.max_pu + SEARCH_SLACK
        return True

    def violations(self, flow: Flow) -> list[Violation]:
        found, band = [], self.under(flow.operation.conditions)
        sides = ("min_voltage", "below", band.min_pu), ("max_voltage", "above", band.max_pu)
        for (limit, side, bound), excess in zip(
            sides, self.excess(flow).reshape(2, -1, 3), strict=True
        ):
            if rows := worst_first(excess):
                names, phase = bus_names(flow, rows), int(excess[rows[0]].argmax())
                value = float(flow.magnitude_pu[rows[0], phase])
                message = (
                    f"bus {names[0]} phase {PHASES[phase]} is at {value:.4f} pu, "
                    f"{abs(value - bound):.4f} {side} {bound:g}{how_many(names, 'buses')}"
                )
                found.append(Violation(limit, message, names, value, bound, "pu"))
        return found


@dataclass(frozen=True)
class Unbalance(Limit):
    """Wang et al. 2022, eq. 14, at every bus with three live phases."""

    max_percent: float

    def excess(self, flow: Flow) -> Floats:
        return _flat(flow.unbalance - self.max_percent / 100)

    def tighten(self, grid: Grid, bounds: Bounds) -> bool:
        bounds.max_unbalance[: len(grid.network.buses)] = self.max_percent / 100 + SEARCH_SLACK
        return True

    def violations(self, flow: Flow) -> list[Violation]:
        if not (rows := worst_first(self.excess(flow).reshape(-1, 3))):
            return []
        names, value = bus_names(flow, rows), 100 * float(flow.unbalance[rows[0]].max())
        message = (
            f"bus {names[0]} has {value:.2f} % voltage unbalance, {value - self.max_percent:.2f} "
            f"above {self.max_percent:g} %{how_many(names, 'buses')}"
        )
        return [Violation("unbalance", message, names, value, self.max_percent, "%")]


@dataclass(frozen=True)
class Ratings(Limit):
    """Wang et al. 2022, eq. 15, on each phase at both ends of every rated branch."""

    def excess(self, flow: Flow) -> Floats:
        return (_loading(flow).reshape(-1, 2, 3).max(axis=1) - 1).ravel()

    def tighten(self, grid: Grid, bounds: Bounds) -> bool:
        bounds.max_current[:] = grid.ratings * (1 + SEARCH_SLACK)
        return True

    def violations(self, flow: Flow) -> list[Violation]:
        if not (links := worst_first(self.excess(flow).reshape(-1, 3))):
            return []
        names = tuple(flow.grid.topology.link_names[link] for link in links)
        loading = _loading(flow).reshape(-1, 6)[links[0]]
        worst = int(loading.argmax())
        amps = float(flow.current_a.reshape(-1, 6)[links[0], worst])
        rating = amps / float(loading[worst])
        message = (
            f"branch {names[0]} phase {PHASES[worst % 3]} carries {amps:.1f} A, "
            f"{amps - rating:.1f} above its {rating:.5g} A{how_many(names, 'branches')}"
        )
        return [Violation("rating", message, names, amps, rating, "A")]


def _loading(flow: Flow) -> Floats:
    return np.abs(flow.current_pu) / flow.grid.ratings


def _flat(excess: Floats) -> Floats:
    return np.where(np.isnan(excess), FAR_WITHIN, excess).ravel()
