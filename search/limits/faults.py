"""The limits on what a fault does: the current in each branch, and the load that it interrupts."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ...network.errors import InputError, some_of
from ...network.sections import Zones, sections
from ...powerflow.duties import Duties
from ...powerflow.faults.model import SHAPES
from ...powerflow.flow import Flow
from ...powerflow.grid import Grid
from ...powerflow.kernels.arrays import Flags, Floats, Ints
from .base import (
    CHECK_SLACK,
    SEARCH_SLACK,
    SwitchingLimit,
    Violation,
    how_many,
    violation_from,
    worst_first,
)

# What a check costs whatever the network's size, in balanced bus solutions.
_SPARSE_SOLVE_WORK = 10_000
_COMPILED_SOLVE_WORK = 300
_GROUPING_WORK = 2000
_COMPILED_SPEED_UP = 20


class FaultLevel(SwitchingLimit):
    """Macedo et al. 2022, eq. 27, on the most that each branch carries for a fault at any bus.

    A rise is measured from the normal state. For a switch that is open there, it is measured from
    the higher of the fault levels at its two ends, which is what it would close onto.
    """

    def __init__(
        self,
        max_a: float | None = None,
        max_rise_percent: float | None = None,
        max_by_branch_a: Mapping[str, float] | None = None,
    ) -> None:
        self.max_a, self.max_rise_percent = max_a, max_rise_percent
        self.max_by_branch_a = dict(max_by_branch_a or {})

    def prepare(self, grid: Grid) -> None:
        topology, self.duties = grid.topology, Duties(grid)
        self.most_a = np.where(grid.wiring.lossy, self.max_a or np.inf, np.inf)
        named = topology.links_named([*self.max_by_branch_a], "fault_level.max_by_branch_a")
        self.most_a[named] = [*self.max_by_branch_a.values()]
        self.normal_a = self._normal_a(grid)
        if self.max_rise_percent is not None:
            self.most_a = np.minimum(self.most_a, self.normal_a * (1 + self.max_rise_percent / 100))

    def _normal_a(self, grid: Grid) -> Floats:
        """Infinite for a link that is dead in the normal state."""
        topology = grid.topology
        faults = self.duties.faults(topology.normally_closed)
        level_pu = np.zeros(topology.bus_count)
        levels_a = np.fmax.reduce([faults.at_buses_a(kind) for kind in SHAPES])
        level_pu[: len(levels_a)] = np.nan_to_num(levels_a) * grid.phase_kv[: len(levels_a)]
        closing_a = level_pu[topology.ends].max(axis=1) / grid.phase_kv[topology.ends[:, 1]]
        carried_a = self.duties.largest_a(topology.normally_closed)
        normal_a = np.where(topology.normally_closed, carried_a, closing_a)
        return np.where(grid.wiring.lossy & (normal_a > 0), normal_a, np.inf)

    def work(self, grid: Grid) -> int:
        self.bind(grid)
        squared = grid.topology.bus_count**2
        if self.duties.is_compiled:
            return _COMPILED_SOLVE_WORK + squared // _COMPILED_SPEED_UP
        return _SPARSE_SOLVE_WORK + squared * self.duties.model.width**3

    def measure(self, grid: Grid, closed: Flags) -> float:
        self.bind(grid)
        return violation_from(self.duties.largest_a(closed) / self.most_a - 1)

    def rise_percent(self, grid: Grid, closed: Flags) -> float:
        """Of the branch whose fault current has risen most."""
        self.bind(grid)
        return max(100 * float((self.duties.largest_a(closed) / self.normal_a).max() - 1), 0.0)

    def in_passing(self) -> "FaultLevel":
        """A rise upsets coordination; only a rating does damage."""
        return FaultLevel(self.max_a, None, self.max_by_branch_a)

    def violations(self, flow: Flow) -> list[Violation]:
        self.bind(flow.grid)
        carried_a = self.duties.largest_a(flow.closed)
        if not (links := worst_first(carried_a / self.most_a - 1)):
            return []
        names = tuple(flow.grid.topology.link_names[link] for link in links)
        amps, most = float(carried_a[links[0]]), float(self.most_a[links[0]])
        message = f"branch {names[0]} can carry a fault of {amps:.0f} A, above its {most:.0f} A"
        message += how_many(names, "branches")
        return [Violation("fault_level", message, names, amps, most, "A")]


class _Groups(NamedTuple):
    """Feeders that closed ties join are one group."""

    of_bus: Ints
    closed_breakers: Ints
    """Positions in `_FeederBreakers.links`."""
    of_closed_breaker: Ints


class _FeederBreakers:
    """The feeder breakers, by default the branches that leave the sources' buses."""

    def __init__(self, grid: Grid, breakers: Sequence[str]) -> None:
        topology = self._topology = grid.topology
        at_source = np.isin(
            topology.ends, [grid.network.bus_index[s.bus] for s in grid.network.sources]
        )
        self.links = np.flatnonzero((at_source.sum(axis=1) == 1) & grid.wiring.lossy)
        if breakers:
            self.links = np.unique(topology.links_named(breakers, "loops.feeder_breakers"))
        self._is_breaker = np.isin(np.arange(topology.link_count), self.links)
        parts = sections(topology, topology.normally_closed & ~self._is_breaker)
        ends = parts[topology.ends[self.links]]
        if len(stray := self.links[(ends == 0).sum(axis=1) != 1]):
            raise InputError(
                f"{some_of(topology.branch_names(stray.tolist()))} cannot be feeder breakers: "
                "each must join a substation to one feeder, with no other breaker before it"
            )
        self.first_bus = topology.ends[self.links, ends.argmax(axis=1)]

    def groups(self, closed: Flags) -> _Groups:
        of_bus = sections(self._topology, closed & ~self._is_breaker)
        feeding = np.flatnonzero(closed[self.links])
        return _Groups(of_bus, feeding, of_bus[self.first_bus[feeding]])


class BreakersSeeFaults(SwitchingLimit):
    """Kaneko et al. 2020, eqs. 9 and 10, for every breaker that shares its feeders."""

    def __init__(
        self, overload_factor: float, rating_a: float | None = None, breakers: Sequence[str] = ()
    ) -> None:
        self.overload_factor, self.rating_a, self.breakers = overload_factor, rating_a, breakers

    def prepare(self, grid: Grid) -> None:
        self._duties, self._feeders = Duties(grid), _FeederBreakers(grid, self.breakers)
        links, topology = self._feeders.links, grid.topology
        rating_a = grid.ratings[2 * links].min(axis=1) / grid.phase_kv[topology.ends[links, 1]]
        if self.rating_a:
            rating_a[:] = self.rating_a
        self.setting_a = self.overload_factor * rating_a
        if len(unrated := links[np.isinf(self.setting_a)]):
            raise InputError(
                "a feeder breaker's overload setting needs its rating: give max_a for "
                f"{some_of(topology.branch_names(unrated.tolist()))}, or loops.breaker_rating_a"
            )

    def work(self, grid: Grid) -> int:
        return _SPARSE_SOLVE_WORK + grid.topology.bus_count**2

    def weakest_a(self, grid: Grid, closed: Flags) -> Floats:
        """[breaker], for a fault anywhere on the feeders it joins. Infinite if it is in no loop."""
        self.bind(grid)
        groups = self._feeders.groups(closed)
        weakest_a, faults = np.full(len(self.setting_a), np.inf), None
        for group in np.flatnonzero(np.bincount(groups.of_closed_breaker) > 1):
            faults = faults or self._duties.faults(closed)
            places = groups.closed_breakers[groups.of_closed_breaker == group]
            buses = np.flatnonzero(groups.of_bus[: len(grid.network.buses)] == group)
            weakest_a[places] = self._duties.weakest_a(faults, self._feeders.links[places], buses)
        return weakest_a

    def measure(self, grid: Grid, closed: Flags) -> float:
        return violation_from(1 - self.weakest_a(grid, closed) / self.setting_a)

    def in_passing(self) -> None:
        return None

    def violations(self, flow: Flow) -> list[Violation]:
        seen_a = self.weakest_a(flow.grid, flow.closed)
        if not (blind := worst_first(1 - seen_a / self.setting_a)):
            return []
        names = tuple(flow.grid.topology.link_names[link] for link in self._feeders.links[blind])
        amps, setting = float(seen_a[blind[0]]), float(self.setting_a[blind[0]])
        message = (
            f"feeder breaker {names[0]} sees only {amps:.0f} A of the weakest line-to-line fault "
            f"in its loop, below its overload setting of {setting:.0f} A"
        )
        return [Violation("breaker_sensitivity", message, names, amps, setting, "A")]


class OutageRatio(SwitchingLimit):
    """The healthy load that one fault on each feeder interrupts, over that in a radial state.

    This is the ANSLCR of Kaneko et al. 2020, eqs. 11 to 14. A fault trips every breaker of the
    feeders that loops join. It lies in the section farthest from its breaker in the normal state.
    """

    def __init__(self, most: float = math.inf, breakers: Sequence[str] = ()) -> None:
        self.most, self.breakers = most, breakers

    def prepare(self, grid: Grid) -> None:
        topology, self._feeders = grid.topology, _FeederBreakers(grid, self.breakers)
        loads = slice(len(grid.network.loads))
        load_kw = np.abs(grid.powers.nominal[loads].real).sum(axis=1)
        self._load_kw = np.bincount(grid.devices.bus[loads], load_kw, topology.bus_count)
        of_bus, _, groups = self._feeders.groups(topology.normally_closed)
        zone = Zones(topology).of_bus
        ends = np.unique(zone[self._farthest_buses(grid)])
        total_kw = float(self._load_kw[np.isin(of_bus, groups)].sum())
        faulted_kw = float(self._load_kw[np.isin(zone, ends) & (of_bus != 0)].sum())
        # Where no feeder has a second section, the ratio is that of all load interrupted.
        self._faulted_kw = faulted_kw if faulted_kw < total_kw * (1 - 1e-9) else 0.0
        self._radial_kw = total_kw - self._faulted_kw

    def _farthest_buses(self, grid: Grid) -> Ints:
        topology, feeders = grid.topology, self._feeders
        links = np.setdiff1d(np.flatnonzero(topology.normally_closed), feeders.links)
        lengths = np.abs(grid.wiring.impedance[links]).max(axis=(1, 2)) + 1e-14
        ends, shape = tuple(topology.ends[links].T.astype(np.int32)), (topology.bus_count,) * 2
        starts = feeders.first_bus[topology.normally_closed[feeders.links]]
        distance = dijkstra(sparse.csr_array((lengths, ends), shape=shape), False, starts)
        return np.where(np.isfinite(distance), distance, -1).argmax(axis=1)

    def work(self, grid: Grid) -> int:
        return _GROUPING_WORK + grid.topology.bus_count

    def ratio(self, grid: Grid, closed: Flags) -> float:
        self.bind(grid)
        of_bus, _, groups = self._feeders.groups(closed)
        interrupted_kw = float(np.bincount(of_bus, self._load_kw)[groups].sum()) - self._faulted_kw
        return interrupted_kw / self._radial_kw if self._radial_kw else 1.0

    def measure(self, grid: Grid, closed: Flags) -> float:
        return max(self.ratio(grid, closed) / self.most - 1 - SEARCH_SLACK, 0)

    def in_passing(self) -> None:
        return None

    def violations(self, flow: Flow) -> list[Violation]:
        if (ratio := self.ratio(flow.grid, flow.closed)) <= self.most * (1 + CHECK_SLACK):
            return []
        message = (
            f"a fault interrupts {ratio:.2f} times the healthy load that it would in a radial "
            f"state, and at most {self.most:g} is allowed"
        )
        return [Violation("outage_ratio", message, (), ratio, self.most)]
