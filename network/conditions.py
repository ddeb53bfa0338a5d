"""What changes from one window of time to the next, and the powers that follow from it."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .elements import PHASES, Load, terminal_phases
from .errors import InputError, did_you_mean
from .model import Network

ALL_LOADS = "load"
PRICE, SOURCE_PU, V_MIN_PU, V_MAX_PU = "price", "source_pu", "v_min_pu", "v_max_pu"
LEVELS = PRICE, SOURCE_PU, V_MIN_PU, V_MAX_PU
"""What a window may set besides powers: the price of loss, source voltage, the voltage band."""


@dataclass(frozen=True, slots=True)
class Conditions:
    """Departures from the network's nominal state.

    The power tables are keyed by target: "load" (every load), "group:NAME", "load:NAME" or
    "generator:NAME". Totals in kW are set first, then every factor that applies is multiplied
    in. Reactive power follows active power unless its target has a reactive entry of its own.
    """

    p_scale: dict[str, float] = field(default_factory=dict)
    q_scale: dict[str, float] = field(default_factory=dict)
    p_kw: dict[str, float] = field(default_factory=dict)
    q_kvar: dict[str, float] = field(default_factory=dict)
    positions: dict[str, int] = field(default_factory=dict)
    """Tap positions and capacitor states, by the name of their control."""
    out_of_service: tuple[str, ...] = ()
    """What a search must leave as it is: "branch:NAME" and "generator:NAME"."""
    levels: dict[str, float] = field(default_factory=dict)
    """Those of `LEVELS` that are set. "source_pu:BUS" is for one source alone."""

    @property
    def price(self) -> float:
        """Of a kWh of loss."""
        return self.levels.get(PRICE, 1.0)


@dataclass(frozen=True, slots=True)
class Window:
    """A span of time over which load, switches and dispatch are constant."""

    label: str
    hours: float
    conditions: Conditions


class Powers:
    """The complex power in kVA of each load and then each generator, leg by leg."""

    def __init__(self, network: Network) -> None:
        self._network = network
        load_p = np.array([load.p_kw for load in network.loads], float).reshape(-1, 3)
        load_q = np.array([load.q_kvar for load in network.loads], float).reshape(-1, 3)
        units = network.generators
        unit_legs = np.array([[leg in unit.phases for leg in PHASES] for unit in units], bool)
        unit_legs = unit_legs.reshape(-1, 3)
        per_leg = np.array([complex(unit.p_kw, unit.q_kvar) / len(unit.phases) for unit in units])
        self.nominal = np.vstack([load_p + 1j * load_q, unit_legs * per_leg.reshape(-1, 1)])
        load_legs = (load_p != 0) | (load_q != 0)
        if len(idle := np.flatnonzero(~load_legs.any(axis=1))):  # a profile may give them kW later
            wired = _wired_phases(network)
            loads = [network.loads[row] for row in idle]
            load_legs[idle] = [_possible_legs(load, wired[load.bus]) for load in loads]
        self.has_leg = np.vstack([load_legs, unit_legs])
        """[row, leg]: those that can take or give power."""

    @cached_property
    def targets(self) -> dict[str, NDArray[np.intp]]:
        """The rows that each key of `Conditions` addresses."""
        loads, generators = self._network.loads, self._network.generators
        rows: dict[str, list[int]] = defaultdict(list, {ALL_LOADS: list(range(len(loads)))})
        for row, device in enumerate((*loads, *generators)):
            rows[f"{'load' if row < len(loads) else 'generator'}:{device.name}"].append(row)
            if device.group is not None:
                rows[f"group:{device.group}"].append(row)
        return {target: np.array(members, np.intp) for target, members in rows.items()}

    def under(self, conditions: Conditions) -> NDArray[np.complex128]:
        """[row, leg], as `nominal` is."""
        power = self.nominal.copy()
        p_kw, q_kvar = power.real, power.imag
        for target in _widest_first(conditions.p_kw):
            rows = self._rows(target)
            before_kw = p_kw[rows].sum()
            self._set_total(p_kw, rows, conditions.p_kw[target])
            if before_kw and target not in conditions.q_kvar:
                q_kvar[rows] *= conditions.p_kw[target] / before_kw
        for target in _widest_first(conditions.q_kvar):
            self._set_total(q_kvar, self._rows(target), conditions.q_kvar[target])
        for target, factor in conditions.p_scale.items():
            p_kw[self._rows(target)] *= factor
        for target, factor in (conditions.p_scale | conditions.q_scale).items():
            q_kvar[self._rows(target)] *= factor
        return power

    def _rows(self, target: str) -> NDArray[np.intp]:
        if target not in self.targets:
            raise InputError(f"the network has no '{target}'{did_you_mean(target, self.targets)}")
        return self.targets[target]

    def _set_total(self, values: NDArray[np.float64], rows: NDArray[np.intp], total: float) -> None:
        shares = values[rows] if values[rows].sum() else self.has_leg[rows].astype(float)
        if shares.size:
            values[rows] = shares * (total / shares.sum())


def _wired_phases(network: Network) -> dict[str, str]:
    """By bus, the letters of the phases that reach it in the normal state; some may repeat."""
    wired = defaultdict(str, {source.bus: PHASES for source in network.sources})
    for branch in network.branches:
        if not branch.normally_open:
            from_phases, to_phases = terminal_phases(branch)
            wired[branch.from_bus] += from_phases
            wired[branch.to_bus] += to_phases
    return wired


def _possible_legs(load: Load, wired: str) -> list[bool]:
    """The legs that a load's bus has the phases for; all three if it has them for none."""
    touched = ("ab", "bc", "ca") if load.connection == "delta" else PHASES
    legs = [all(phase in wired for phase in leg) for leg in touched]
    return legs if any(legs) else [True] * 3


def _widest_first(targets: dict[str, float]) -> list[str]:
    """So that a load's own total overrides its share of its group's."""
    return sorted(
        targets, key=lambda target: (target != ALL_LOADS, not target.startswith("group:"))
    )
