"""Isolating a fault and restoring supply, for one fault or for each in turn."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ..network.conditions import Conditions
from ..network.errors import InputError, TieswitchWarning, did_you_mean
from ..network.model import Network
from ..network.spanning import make_radial
from ..network.switching import Zones
from ..powerflow.controls import settle
from ..powerflow.flow import Flow
from ..powerflow.kernels.arrays import Flags, Ints
from ..powerflow.solve import state_solver, undispatched
from ..search.limits import Violation
from ..search.restoration import Restorer
from .plan_result import plain, table
from .study import Overrides, Source, Study, load
from .switching_order import Sequencer, SwitchStep
from .switching_sheet import sheet_lines

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_PRIORITY = 100
_EXCUSED = ("supply", "ties_only")
_ISOLATES = "Isolates the fault: keep it open until the repair"
_TRIPS = "No switch lies between the fault and the source: open the source's breaker on this branch"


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
    name: str
    restored_kw: float
    unserved_loads: tuple[str, ...]
    feasible: bool
    steps: tuple[SwitchStep, ...]
    study: Study = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return plain(self)

    def switching_sheet(self) -> str:
        return "".join(sheet_lines(self.study.network, [(f"Fault on {self.fault}", self.steps)]))


@dataclass(frozen=True, kw_only=True)
class ContingencyResult:
    """The N-1 table: every closed branch faulted in turn, the worst first."""

    name: str
    faults: tuple[Contingency, ...]

    def to_dict(self) -> dict[str, Any]:
        return plain(self)

    @property
    def table(self) -> DataFrame:
        columns = [column.name for column in fields(Contingency)]
        return table([plain(fault) for fault in self.faults], columns).set_index("fault")


def restore(
    source: Source,
    *,
    fault: str,
    open: Collection[str] | None = None,
    priorities: Mapping[str, int] | None = None,
    **overrides: Unpack[Overrides],
) -> RestoreResult:
    """Isolate a faulted branch, and restore all the load that the limits allow.

    `open` names the switches open before the fault; by default, the normal ones. `priorities`
    adds to the study's: by load or group, a higher number first, and 0 for the rest.
    """
    desk = _Desk(load(source, **overrides), open, priorities)
    link_of, fault = desk.topology.link_of, str(fault)
    if fault not in link_of:
        raise InputError(f"there is no branch '{fault}'{did_you_mean(fault, link_of)}")
    summary, flow = desk.handle(link_of[fault])
    loads = desk.study.network.loads
    return RestoreResult(
        **vars(replace(summary, fault=fault)),
        name=desk.study.name,
        restored_kw=summary.interrupted_kw - summary.unserved_kw,
        unserved_loads=tuple(loads[row].name for row in np.flatnonzero(flow.unserved_by_load_kw)),
        feasible=not summary.violations,
        steps=desk.steps(link_of[fault], flow),
        study=desk.study,
    )


def contingencies(
    source: Source,
    *,
    open: Collection[str] | None = None,
    priorities: Mapping[str, int] | None = None,
    progress: Callable[[int, int], object] | None = None,
    **overrides: Unpack[Overrides],
) -> ContingencyResult:
    """What `restore` would leave unserved for a fault on each closed branch."""
    desk = _Desk(load(source, **overrides), open, priorities)
    topology, by_section, found = desk.topology, {}, []
    links = np.flatnonzero(desk.closed & desk.grid.wiring.lossy).tolist()
    for done, link in enumerate(links):
        if progress:
            progress(done, len(links))
        key = desk.zones.isolating(link).tobytes(), bool(topology.switchable[link])
        if key not in by_section:
            by_section[key] = desk.handle(link)[0]
        found += [replace(by_section[key], fault=name) for name in topology.branch_names([link])]
    found.sort(key=lambda fault: -round(fault.unserved_kw, 6))
    return ContingencyResult(name=desk.study.name, faults=tuple(found))


class _Desk:
    """Nominal load, with taps as before the fault and dispatchable generators off."""

    def __init__(
        self, study: Study, open: Collection[str] | None, priorities: Mapping[str, int] | None
    ) -> None:
        self.study, self.grid = study, study.problem.grid
        self.topology = topology = self.grid.topology
        names = [open] if isinstance(open, str) else open
        self.closed = (
            topology.normally_closed if names is None else topology.closed_links([*map(str, names)])
        )
        self._output = undispatched(self.grid, self.grid.operate(Conditions()))
        conditions = settle(self.grid, Conditions(), self.closed, self._output)
        self._operation, self._solve = self.grid.operate(conditions), state_solver(self.grid)
        radial = self.closed & make_radial(topology, self.closed)[0]
        if (radial != self.closed).any():
            note = f"{study.name} is meshed before the fault; the restored state is radial"
            warnings.warn(note, TieswitchWarning, stacklevel=3)
        priority = _by_load(study.network, {**study.settings.priorities, **(priorities or {})})
        self._restorer = Restorer(study.problem, self._flow(radial), self._output, priority)
        self.zones = Zones(topology)

    def _flow(self, closed: Flags) -> Flow:
        return self._solve(self._operation, closed, self._output)

    def handle(self, link: int) -> tuple[Contingency, Flow]:
        topology, isolating = self.topology, self.zones.isolating(link)
        restored = self._flow(self._restorer.restore(isolating))
        changed = topology.branch_names(np.flatnonzero(restored.closed != self.closed).tolist())
        summary = Contingency(
            fault=topology.link_names[link],
            isolated_by=topology.branch_names(isolating.tolist()),
            open=topology.open_names(restored.closed),
            interrupted_kw=self._flow(self._without(isolating)).unserved_kw,
            unserved_kw=restored.unserved_kw,
            switch_operations=len(changed),
            loss_kw=restored.loss_kw,
            min_voltage_pu=restored.min_voltage_pu,
            violations=tuple(
                v for v in self.study.problem.check(restored) if v.limit not in _EXCUSED
            ),
        )
        return summary, restored

    def _without(self, links: Ints) -> Flags:
        closed = self.closed.copy()
        closed[links] = False
        return closed

    def steps(self, link: int, restored: Flow) -> tuple[SwitchStep, ...]:
        topology, isolating = self.topology, self.zones.isolating(link)
        isolated = self._flow(self._without(isolating))
        voltages = isolated.min_voltage_pu, isolated.max_voltage_pu
        isolation = [
            SwitchStep(
                "open", name, True, *voltages, warnings=(_ISOLATES if is_switch else _TRIPS,)
            )
            for opened in isolating[self.closed[isolating]].tolist()
            for is_switch in [topology.switchable[opened]]
            for name in topology.branch_names([opened])
        ]
        sequencer = Sequencer(self.grid, self.study.problem.limits)
        return *isolation, *sequencer.steps(isolated.closed, restored, self._output, check_all=True)


def _by_load(network: Network, priorities: Mapping[str, int]) -> Ints:
    """A load's own priority wins over its group's."""
    known = {name for load in network.loads for name in (load.name, load.group) if name}
    named = {str(name): priority for name, priority in priorities.items()}
    problems = [
        f"priorities: there is no load or group '{name}'{did_you_mean(name, known)}"
        for name in named
        if name not in known
    ]
    problems += [
        f"priorities: '{name}' needs a whole number from -{MAX_PRIORITY} to {MAX_PRIORITY}, "
        f"not {priority!r}"
        for name, priority in named.items()
        if not (isinstance(priority, Integral) and abs(priority) <= MAX_PRIORITY)
    ]
    if problems:
        raise InputError(*problems)
    ranks = [named.get(load.name, named.get(load.group or "", 0)) for load in network.loads]
    return np.array(ranks, np.intp)
