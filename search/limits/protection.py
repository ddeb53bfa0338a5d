"""The limits that keep a network's protection working (Azizi et al. 2023, eqs. 13 and 15 to 23)."""

from dataclasses import replace

import numpy as np

from ...powerflow.flow import Flow, RadialStates
from ...powerflow.grid import Grid, Operation
from ...powerflow.kernels.arrays import NONE, SHUNT, TRANSFER, Complexes, Floats
from ...powerflow.solve import undispatched
from ...protection.checks import checks
from ...protection.judge import Judge
from ...protection.rules import RULES, Margins
from .base import CHECK_SLACK, SEARCH_SLACK, Limit, Violation, how_many, worst_first

_MESHED_WORK = 90_000  # faults in a meshed state need sparse factors


class Protection(Limit):
    """Every rule, for every device. Each broken rule is a violation under its own name."""

    def __init__(self, margins: Margins) -> None:
        self.margins = margins
        self._judge: Judge | None = None

    def judge(self, grid: Grid) -> Judge:
        if self._judge is None or self._judge.grid is not grid:
            self._judge = Judge(grid, self.margins, SEARCH_SLACK)
        return self._judge

    def excess(self, flow: Flow) -> Floats:
        return self.judge(flow.grid).excess(flow).ravel()

    def excess_work(self, is_radial: bool) -> int:
        return super().excess_work(is_radial) if is_radial else _MESHED_WORK

    def violation_of_each(self, states: RadialStates) -> Floats:
        return self.judge(states.grid).violation_of_each(states)

    def in_passing(self) -> "Protection":
        """No device may carry more than its pickup. The other rules are for faults."""
        ignored = tuple(rule for rule in RULES if rule != "overload" or rule in self.margins.ignore)
        return Protection(replace(self.margins, overload_factor=1.0, ignore=ignored))

    def violations(self, flow: Flow) -> list[Violation]:
        broken, found = checks(self.judge(flow.grid), flow, above=CHECK_SLACK), []
        for rule in RULES:
            if own := [check for check in broken if check.rule == rule]:
                worst, names = own[0], tuple(check.device for check in own)
                message = f"{rule.replace('_', ' ')}: {worst.message}{how_many(names, 'devices')}"
                found.append(Violation(rule, message, names, worst.value, worst.bound, worst.unit))
        return found


class NoExport(Limit):
    """Eq. 13, for each source: it must deliver active power, summed over its phases."""

    def __init__(self) -> None:
        self._last_meter: _Meter | None = None

    def _meter(self, grid: Grid, operation: Operation) -> "_Meter":
        if self._last_meter is None or self._last_meter.operation is not operation:
            self._last_meter = _Meter(grid, operation)
        return self._last_meter

    def excess(self, flow: Flow) -> Floats:
        meter = self._meter(flow.grid, flow.operation)
        return meter.exported_kw(flow) / meter.scale_kw

    def violation_of_each(self, states: RadialStates) -> Floats:
        meter = self._meter(states.grid, states.operation)
        excess = meter.each_exported_kw(states) / meter.scale_kw
        return np.maximum(excess - SEARCH_SLACK, 0).sum(axis=1)

    def in_passing(self) -> None:
        return None

    def violations(self, flow: Flow) -> list[Violation]:
        if not (rows := worst_first(self.excess(flow))):
            return []
        names = tuple(flow.grid.network.sources[row].bus for row in rows)
        exported_kw = float(self._meter(flow.grid, flow.operation).exported_kw(flow)[rows[0]])
        message = f"export: {exported_kw:.1f} kW flows back into the source at bus {names[0]}"
        return [Violation("export", message, names, exported_kw, 0.0, "kW")]


class _Meter:
    """The power into each source, from its feeders' heads and from what stands on its own bus."""

    def __init__(self, grid: Grid, operation: Operation) -> None:
        self.operation, topology = operation, grid.topology
        self.scale_kw = max(float(np.abs(grid.powers.nominal.real).sum()), 1.0)
        self._heads = heads = np.flatnonzero(topology.is_source[topology.arc_from])
        self._near, self._far = topology.arc_from[heads], topology.arc_to[heads]
        sources, load_kw = np.array(topology.source_buses), operation.load_kva.real.sum(axis=1)
        self._of_heads = 1.0 * (self._near[:, None] == sources)
        self._of_generators = 1.0 * (grid.generator_bus[:, None] == sources)
        self._own_load_kw = load_kw @ (grid.devices.bus[: len(load_kw), None] == sources)
        self._own_load_kw -= undispatched(grid, operation).real.sum(axis=1) @ self._of_generators
        self._of_generators[np.setdiff1d(np.arange(len(grid.generator_bus)), grid.dispatchable)] = 0
        self._two_ports = [
            (head, operation.loading.two_ports[row, heads[head] & 1])
            for head, row in enumerate(grid.wiring.two_port_row[heads >> 1])
            if row != NONE
        ]

    def exported_kw(self, flow: Flow) -> Floats:
        drawn = -flow.current_pu[self._heads ^ 1]
        return self._balance_kw(flow.voltage_pu[self._near], drawn, flow.produced_kva)

    def each_exported_kw(self, states: RadialStates) -> Floats:
        voltage, drawn = states.voltage_pu[:, self._near], states.current_pu[:, self._far]
        for head, blocks in self._two_ports:
            drawn[:, head] = (
                voltage[:, head] @ blocks[SHUNT].T + drawn[:, head] @ blocks[TRANSFER].T
            )
        drawn[states.feeding_arc[:, self._far] != self._heads] = 0
        return self._balance_kw(voltage, drawn, states.produced_kva)

    def _balance_kw(self, voltage: Complexes, drawn: Complexes, produced: Complexes) -> Floats:
        sent_kw = (voltage * drawn.conj()).real.sum(axis=-1) @ self._of_heads
        return produced.real.sum(axis=-1) @ self._of_generators - sent_kw - self._own_load_kw
