"""The limits that a plan must keep. A new limit is one subclass of `Limit`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..network.conditions import V_MAX_PU, V_MIN_PU, Conditions
from ..network.elements import PHASES, phase_letters
from ..network.errors import InputError, some_of
from ..network.spanning import make_radial
from ..network.topology import Topology
from ..powerflow.flow import Flow, RadialStates
from ..powerflow.grid import Grid
from ..powerflow.kernels.arrays import Bounds, Flags, Floats

# A set point exactly on a limit must not break it by rounding; the search has the finer slack.
SEARCH_SLACK = 1e-9
CHECK_SLACK = 1e-7
_ABSENT = -1.0  # the excess of a dead node or an unrated branch
_REMEMBERED_STATES = 100_000


@dataclass(frozen=True)
class Violation:
    """One broken limit: its worst case, and every element that breaks it, worst first."""

    limit: str
    message: str
    elements: tuple[str, ...] = ()
    value: float | None = None
    bound: float | None = None
    unit: str | None = None


class Limit(ABC):
    needs_loop_search = False
    """Whether only the workbench and the searches for closed loops can keep it."""

    @abstractmethod
    def excess(self, flow: Flow) -> Floats:
        """One relative figure per thing checked, above 0 where the limit is broken.

        The search minimises the sum of those above 0. Their number must not depend on dispatch.
        """

    @abstractmethod
    def violations(self, flow: Flow) -> list[Violation]:
        """What to tell the user about a converged flow."""

    def tighten(self, grid: Grid, bounds: Bounds) -> bool:
        """Hand the same measure to the kernels, if they have it, and say so. Only for speed."""
        return False

    def violation_of_each(self, states: RadialStates) -> Floats | None:
        """The sum of `excess` above 0 for many states at once, or None. Only for speed."""
        return None


class SwitchingLimit(Limit):
    """A limit on the switch state alone, which a search can check without a load flow."""

    needs_loop_search = True
    _grid: Grid | None = None

    @abstractmethod
    def measure(self, grid: Grid, closed: Flags) -> float:
        """By how much a state that supplies every bus breaks it; 0 if it is kept."""

    def prepare(self, grid: Grid) -> None:
        """Work out whatever is the same for every state of this grid."""

    def work(self, grid: Grid) -> int:
        """Roughly what `measure` costs, in balanced bus solutions; 0 if next to nothing."""
        return 0

    def bind(self, grid: Grid) -> None:
        if self._grid is not grid:
            self.prepare(grid)
            self._grid, self._known = grid, dict[bytes, float]()

    def tighten(self, grid: Grid, bounds: Bounds) -> bool:
        self.bind(grid)
        return False

    def recall(self, grid: Grid, closed: Flags, key: bytes) -> float:
        """`measure`, remembered under this key."""
        self.bind(grid)
        if (known := self._known.get(key)) is None:
            if len(self._known) == _REMEMBERED_STATES:
                self._known.clear()
            known = self._known[key] = self.measure(grid, closed)
        return known

    def excess(self, flow: Flow) -> Floats:
        key = np.packbits(flow.closed).tobytes()
        return np.array([self.recall(flow.grid, flow.closed, key) or _ABSENT])


class Loops(SwitchingLimit):
    """Macedo et al. 2022, eq. 17, in place of radiality.

    `ties_only` is its Case I. That narrows a search's choice, and is no limit: an outage or a
    restoration may still open a sectionaliser.
    """

    def __init__(self, most: int, ties_only: bool = False) -> None:
        self.most, self.ties_only = most, ties_only

    def prepare(self, grid: Grid) -> None:
        radial, _ = make_radial(grid.topology, grid.topology.normally_closed)
        self._most_closed = np.count_nonzero(radial) + self.most

    def measure(self, grid: Grid, closed: Flags) -> float:
        return float(max(np.count_nonzero(closed) - self._most_closed, 0))

    def violations(self, flow: Flow) -> list[Violation]:
        if (loops := count_loops(flow.grid.topology, flow.closed)) <= self.most:
            return []
        message = f"the closed branches form {loops} loop(s), and {self.most} are allowed"
        return [Violation("loops", message, (), loops, self.most)]


def count_loops(topology: Topology, closed: Flags) -> int:
    """The live ones. A path from one source to another is a loop too."""
    is_live = topology.live_nodes(closed) > 0
    links = np.count_nonzero(closed & is_live[topology.ends].all(axis=1))
    return int(links - np.count_nonzero(is_live & ~topology.is_source))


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
            if rows := _broken_rows(excess):
                names, phase = _bus_names(flow, rows), int(excess[rows[0]].argmax())
                value = float(flow.magnitude_pu[rows[0], phase])
                message = (
                    f"bus {names[0]} phase {PHASES[phase]} is at {value:.4f} pu, "
                    f"{abs(value - bound):.4f} {side} {bound:g}{_others(names, 'buses')}"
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
        if not (rows := _broken_rows(self.excess(flow).reshape(-1, 3))):
            return []
        names, value = _bus_names(flow, rows), 100 * float(flow.unbalance[rows[0]].max())
        message = (
            f"bus {names[0]} has {value:.2f} % voltage unbalance, {value - self.max_percent:.2f} "
            f"above {self.max_percent:g} %{_others(names, 'buses')}"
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
        if not (links := _broken_rows(self.excess(flow).reshape(-1, 3))):
            return []
        names = tuple(flow.grid.topology.link_names[link] for link in links)
        loading = _loading(flow).reshape(-1, 6)[links[0]]
        worst = int(loading.argmax())
        amps = float(flow.current_a.reshape(-1, 6)[links[0], worst])
        rating = amps / float(loading[worst])
        message = (
            f"branch {names[0]} phase {PHASES[worst % 3]} carries {amps:.1f} A, "
            f"{amps - rating:.1f} above its {rating:.5g} A{_others(names, 'branches')}"
        )
        return [Violation("rating", message, names, amps, rating, "A")]


def structural_violations(flow: Flow) -> list[Violation]:
    """What holds for every plan: supplied, fed the right way round, and solvable."""
    topology, found = flow.grid.topology, []
    dead = topology.required & ~flow.live
    if rows := np.flatnonzero(dead).tolist():
        names = _bus_names(flow, rows)
        message = (
            f"{flow.unserved_kw:.1f} kW is not supplied: bus {names[0]} is dead on phase "
            f"{phase_letters(int(dead[rows[0]]))}{_others(names, 'buses')}"
        )
        found.append(Violation("supply", message, names, flow.unserved_kw, 0.0, "kW"))
    if (reversed_arcs := np.flatnonzero(flow.fed_along & topology.backwards)).size:
        names = topology.branch_names((reversed_arcs // 2).tolist())
        message = f"{some_of(names)} would be fed backwards and is not reversible"
        found.append(Violation("reverse_feed", message, names))
    if not flow.converged:
        message = "the load flow did not converge: the load is probably past voltage collapse"
        found.append(Violation("convergence", message))
    return found


def _loading(flow: Flow) -> Floats:
    return np.abs(flow.current_pu) / flow.grid.ratings


def _flat(excess: Floats) -> Floats:
    return np.where(np.isnan(excess), _ABSENT, excess).ravel()


def _broken_rows(excess: Floats) -> list[int]:
    """The rows of [element, phase] that break the limit, worst first."""
    if not excess.max(initial=0) > CHECK_SLACK:
        return []
    worst = excess.max(axis=1)
    rows = np.flatnonzero(worst > CHECK_SLACK)
    return rows[np.argsort(-worst[rows], kind="stable")].tolist()


def _bus_names(flow: Flow, rows: list[int]) -> tuple[str, ...]:
    return tuple(flow.grid.network.buses[row].name for row in rows)


def _others(names: tuple[str, ...], plural: str) -> str:
    return f" ({len(names)} {plural} in all)" if len(names) > 1 else ""
