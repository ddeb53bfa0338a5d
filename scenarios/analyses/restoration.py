"""Isolating a fault and restoring supply, for one fault or for each in turn."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Unpack

import numpy as np

from ...network.conditions import Conditions
from ...network.errors import InputError, did_you_mean, warn
from ...network.model import Network
from ...network.sections import Zones
from ...network.spanning import make_radial
from ...powerflow.flow import Flow
from ...powerflow.kernels.arrays import Flags, Ints
from ...powerflow.solve import state_solver, undispatched
from ...search.detours import without
from ...search.restoration import Restorer
from ..nominal import at_rest, closed_links
from ..results import Progress, fields_of
from ..studies.loading import Overrides, Source, load
from ..studies.study import Study
from ..switching.order import Sequencer, SwitchStep
from .restoration_result import Contingency, ContingencyResult, RestoreResult

MAX_PRIORITY = 100
_ISOLATES = "Isolates the fault: keep it open until the repair"
_TRIPS = "No switch lies between the fault and the source: open the source's breaker on this branch"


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
    handler = _FaultHandler(load(source, **overrides), open, priorities)
    link = handler.topology.links_named([str(fault)]).item()
    summary, flow = handler.handle(link)
    loads = handler.study.network.loads
    return RestoreResult(
        **fields_of(replace(summary, fault=str(fault))),
        name=handler.study.name,
        restored_kw=summary.interrupted_kw - summary.unserved_kw,
        unserved_loads=tuple(loads[row].name for row in np.flatnonzero(flow.unserved_by_load_kw)),
        feasible=not summary.violations,
        steps=handler.steps(link, flow),
        study=handler.study,
    )


def contingencies(
    source: Source,
    *,
    open: Collection[str] | None = None,
    priorities: Mapping[str, int] | None = None,
    progress: Progress | None = None,
    **overrides: Unpack[Overrides],
) -> ContingencyResult:
    """What `restore` would leave unserved for a fault on each closed branch."""
    handler = _FaultHandler(load(source, **overrides), open, priorities)
    topology, by_section, found = handler.topology, {}, []
    links = np.flatnonzero(handler.closed & handler.grid.wiring.lossy).tolist()
    for done, link in enumerate(links):
        if progress:
            progress(done, len(links))
        key = handler.zones.isolating(link).tobytes(), bool(topology.switchable[link])
        if key not in by_section:
            by_section[key] = handler.handle(link)[0]
        found += [replace(by_section[key], fault=name) for name in topology.branch_names([link])]
    found.sort(key=lambda fault: -round(fault.unserved_kw, 6))
    return ContingencyResult(name=handler.study.name, faults=tuple(found))


class _FaultHandler:
    """Nominal load, with taps as before the fault and dispatchable generators off."""

    def __init__(
        self, study: Study, open: Collection[str] | None, priorities: Mapping[str, int] | None
    ) -> None:
        self.study, self.grid = study, study.problem.grid
        self.topology = topology = self.grid.topology
        self.closed = closed_links(topology, open)
        self._operation = self.grid.operate(at_rest(self.grid, Conditions(), self.closed))
        self._output = undispatched(self.grid, self._operation)
        self._solve = state_solver(self.grid)
        radial = self.closed & make_radial(topology, self.closed)[0]
        if (radial != self.closed).any():
            note = f"{study.name} is meshed before the fault; the restored state is radial"
            warn(note)
        priorities = {**study.settings.priorities, **(priorities or {})}
        priority = _priority_by_load(study.network, priorities)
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
            interrupted_kw=self._flow(without(self.closed, isolating)).unserved_kw,
            unserved_kw=restored.unserved_kw,
            switch_operations=len(changed),
            loss_kw=restored.loss_kw,
            min_voltage_pu=restored.min_voltage_pu,
            violations=tuple(v for v in self.study.problem.check(restored) if v.limit != "supply"),
        )
        return summary, restored

    def steps(self, link: int, restored: Flow) -> tuple[SwitchStep, ...]:
        topology, isolating = self.topology, self.zones.isolating(link)
        isolated = self._flow(without(self.closed, isolating))
        voltages = isolated.min_voltage_pu, isolated.max_voltage_pu
        isolation = []
        for opened in isolating[self.closed[isolating]].tolist():
            note = _ISOLATES if topology.switchable[opened] else _TRIPS
            isolation += [
                SwitchStep("open", name, True, *voltages, warnings=(note,))
                for name in topology.branch_names([opened])
            ]
        sequencer = Sequencer(self.grid, self.study.problem.limits)
        return *isolation, *sequencer.steps(isolated.closed, restored, self._output, check_all=True)


def _priority_by_load(network: Network, priorities: Mapping[str, int]) -> Ints:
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
