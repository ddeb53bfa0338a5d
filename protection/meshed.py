"""Zones and pairs in any switch state, from the graph and the general fault solver.

A device in a loop may face a zone on each side. Each fault is taken as it first appears, before
any device has opened.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..network.topology import ALL_PHASES
from ..powerflow.faults.solver import Faults
from ..powerflow.flow import phase_flags
from ..powerflow.kernels.arrays import Complexes, Floats
from .kernels.arrays import STRONGEST, WEAKEST, Circuit, Findings, Scheme
from .kernels.rules import clear_findings, judge_backup, judge_bystander, judge_sensitivity


class _Zone(NamedTuple):
    arc: int
    """That by which its devices feed it."""
    core: set[int]
    """The buses that no other device stands before."""
    exposed: list[int]
    """The buses whose faults its devices must clear."""
    beyond: set[int]
    """Everything that lies past its devices."""
    supplied: set[int]
    """The buses that keep their supply once its core is cut out."""


class _Fault(NamedTuple):
    amperes: float
    bus: int
    shape: int
    by_device_a: Floats


class MeshedJudge:
    """Finds the zones of one switch state, and judges their faults."""

    def __init__(self, faults: Faults, circuit: Circuit, scheme: Scheme) -> None:
        self._faults, self._circuit, self._scheme = faults, circuit, scheme
        topology = faults.model.grid.topology
        self._sources, self._arc_to = topology.source_buses, topology.arc_to.tolist()
        self._leaving: list[list[int]] = [[] for _ in range(topology.bus_count)]
        for arc in np.flatnonzero(faults.closed.repeat(2)).tolist():
            self._leaving[self._arc_to[arc ^ 1]].append(arc)
        self._shapes = circuit.shapes.tolist()
        self._measured = phase_flags(scheme.phases)[:, : faults.model.width]
        sites = np.unique(scheme.arc >> 1)
        arcs = [2 * link + way for link in sites[faults.closed[sites]].tolist() for way in (0, 1)]
        self._zones = [zone for arc in arcs if (zone := self._zone(arc))]

    def _devices(self, arc: int) -> range:
        return range(self._scheme.start[arc >> 1], self._scheme.start[(arc >> 1) + 1])

    def _reach(self, starts: Iterable[int], may_take: Callable[[int], bool]) -> set[int]:
        pending = list(starts)
        reached = set(pending)
        for bus in pending:
            for arc in self._leaving[bus]:
                if self._arc_to[arc] not in reached and may_take(arc):
                    reached.add(self._arc_to[arc])
                    pending.append(self._arc_to[arc])
        return reached

    def _supplied_without(self, core: set[int]) -> set[int]:
        return self._reach(set(self._sources) - core, lambda arc: self._arc_to[arc] not in core)

    def _zone(self, arc: int) -> _Zone | None:
        """None unless a source feeds it this way."""
        head, low_voltage = self._arc_to[arc], self._circuit.low_voltage
        core = self._reach([head], lambda onward: not self._devices(onward))
        supplied = self._supplied_without(core)
        if self._arc_to[arc ^ 1] not in supplied:
            return None
        fringe = {
            self._arc_to[onward]
            for bus in core
            for onward in self._leaving[bus]
            if self._arc_to[onward] not in supplied
            and all(self._scheme.arc[device] == onward for device in self._devices(onward))
        }
        exposed = [
            bus for bus in sorted(core | fringe) if low_voltage[head] or not low_voltage[bus]
        ]
        beyond = self._reach([head], lambda onward: onward >> 1 != arc >> 1)
        return _Zone(arc, core, exposed, beyond, supplied)

    def judge(self, findings: Findings) -> None:
        """Fill the findings for every rule but overload."""
        clear_findings(findings)
        for zone in self._zones:
            currents = self._faults.currents(np.array(zone.exposed), self._shapes, self._scheme.arc)
            by_device_a = self._amperes(currents.delivered)
            for main in self._devices(zone.arc):
                strongest = self._strongest(zone, main)
                weakest = self._weakest(zone, main, by_device_a)
                for case, fault, sign in ((STRONGEST, strongest, 1), (WEAKEST, weakest, -1)):
                    if fault is None:
                        continue
                    self._judge_pairs(zone, main, fault, findings)
                    if sign * fault.amperes > sign * findings.fault_a[main, case]:
                        findings.fault_a[main, case] = fault.amperes
                        findings.fault_bus[main, case] = fault.bus
                        findings.fault_shape[main, case] = fault.shape
                judge_sensitivity(self._scheme, main, findings)

    def _amperes(self, delivered: Complexes) -> Floats:
        return (np.abs(delivered) * self._measured).max(axis=-1) * self._scheme.amperes

    def _answers_to(self, device: int, shape: int) -> bool:
        phases = self._scheme.phases[device]
        return bool(phases == self._scheme.link_phases[device] or phases & shape)

    def _strongest(self, zone: _Zone, main: int) -> _Fault | None:
        """A fault on the device's own terminal, on the zone's side."""
        scheme = self._scheme
        bus = self._arc_to[scheme.arc[main]]
        into_fault, delivered = self._faults.currents(np.array([bus]), self._shapes, scheme.arc)
        if scheme.arc[main] != zone.arc:
            delivered[0, :, main] -= into_fault[0]
        tried = [
            _Fault(amperes[main], bus, shape, amperes)
            for shape, amperes in zip(self._shapes, self._amperes(delivered[0]), strict=True)
            if scheme.link_phases[main] & shape == shape
            and scheme.phases[main] & shape
            and not math.isnan(amperes[main])
        ]
        return max(tried, key=lambda fault: fault.amperes, default=None)

    def _weakest(self, zone: _Zone, main: int, by_device_a: Floats) -> _Fault | None:
        is_tried = [shape != ALL_PHASES and self._answers_to(main, shape) for shape in self._shapes]
        own_a = np.where(is_tried, by_device_a[:, :, main], np.nan)
        if np.isnan(own_a).all():
            return None
        row, column = divmod(int(np.nanargmin(own_a)), len(is_tried))
        amperes = by_device_a[row, column]
        return _Fault(amperes[main], zone.exposed[row], self._shapes[column], amperes)

    def _judge_pairs(self, zone: _Zone, main: int, fault: _Fault, findings: Findings) -> None:
        scheme = self._scheme
        for other in self._zones:
            if self._arc_to[other.arc ^ 1] not in zone.supplied:
                continue
            is_backup = self._arc_to[zone.arc ^ 1] in other.core
            is_apart = other.beyond.isdisjoint(zone.core)
            for device in self._devices(other.arc):
                currents = fault.amperes, fault.by_device_a[device]
                if is_backup and self._answers_to(device, fault.shape):
                    judge_backup(scheme, main, device, *currents, findings)
                elif is_apart and self._circuit.has_infeed[list(other.beyond)].any():
                    judge_bystander(scheme, main, device, *currents, findings)
