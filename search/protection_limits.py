"""The limits that keep a network's protection working (Azizi et al. 2023, eqs. 13 and 15 to 23)."""

import numpy as np

from ..powerflow.flow import Flow, RadialStates
from ..powerflow.grid import Grid, Operation
from ..powerflow.kernels.arrays import NONE, SHUNT, TRANSFER, Complexes, Floats, Ints
from ..protection.checks import checks
from ..protection.judge import Judge
from ..protection.rules import RULES, Margins
from .limits import CHECK_SLACK, SEARCH_SLACK, Limit, Violation


class Protection(Limit):
    """Every rule, for every device. Each broken rule is a violation under its own name."""

    def __init__(self, margins: Margins) -> None:
        self.margins = margins
        self._judge: Judge | None = None

    def judge(self, grid: Grid) -> Judge:
        if self._judge is None or self._judge.grid is not grid:
            self._judge = Judge(grid, self.margins)
        return self._judge

    def excess(self, flow: Flow) -> Floats:
        return self.judge(flow.grid).excess(flow).ravel()

    def violation_of_each(self, states: RadialStates) -> Floats:
        return self.judge(states.grid).violation_of_each(states, SEARCH_SLACK)

    def violations(self, flow: Flow) -> list[Violation]:
        broken, found = checks(self.judge(flow.grid), flow, above=CHECK_SLACK), []
        for rule in RULES:
            if own := [check for check in broken if check.rule == rule]:
                worst, others = own[0], f" ({len(own)} devices in all)" * (len(own) > 1)
                message = f"{rule.replace('_', ' ')}: {worst.message}{others}"
                names = tuple(check.device for check in own)
                found.append(Violation(rule, message, names, worst.value, worst.bound, worst.unit))
        return found


class NoExport(Limit):
    """Eq. 13, for each source: it must deliver active power, summed over its phases."""

    def excess(self, flow: Flow) -> Floats:
        return -self._imported_kw(flow) / _scale_kw(flow.grid)

    def violation_of_each(self, states: RadialStates) -> Floats:
        grid, heads = states.grid, _heads(states.grid)
        fed = grid.topology.arc_to[heads]
        is_feeding = (states.feeding_arc[:, fed] == heads)[:, :, None]
        drawn = states.current_pu[:, fed] * is_feeding
        voltage = states.voltage_pu[:, grid.topology.arc_from[heads]]
        for head in np.flatnonzero(grid.wiring.two_port_row[heads >> 1] != NONE):
            row = grid.wiring.two_port_row[heads[head] >> 1]
            blocks = states.operation.loading.two_ports[row, heads[head] & 1]
            near = voltage[:, head] @ blocks[SHUNT].T + drawn[:, head] @ blocks[TRANSFER].T
            drawn[:, head] = near * is_feeding[:, head]
        imported_kw = _by_source_kw(grid, states.operation, voltage, drawn, states.produced_kva)
        return np.maximum(-imported_kw / _scale_kw(grid) - SEARCH_SLACK, 0).sum(axis=1)

    def violations(self, flow: Flow) -> list[Violation]:
        excess = self.excess(flow)
        rows = [row for row in np.argsort(-excess) if excess[row] > CHECK_SLACK]
        if not rows:
            return []
        names = tuple(flow.grid.network.sources[row].bus for row in rows)
        exported_kw = float(-self._imported_kw(flow)[rows[0]])
        message = f"export: {exported_kw:.1f} kW flows back into the source at bus {names[0]}"
        return [Violation("export", message, names, exported_kw, 0.0, "kW")]

    def _imported_kw(self, flow: Flow) -> Floats:
        heads = _heads(flow.grid)
        voltage = flow.voltage_pu[None, flow.grid.topology.arc_from[heads]]
        drawn, produced = -flow.current_pu[None, heads ^ 1], flow.produced_kva[None]
        return _by_source_kw(flow.grid, flow.operation, voltage, drawn, produced)[0]


def _heads(grid: Grid) -> Ints:
    return np.flatnonzero(grid.topology.is_source[grid.topology.arc_from])


def _by_source_kw(
    grid: Grid, operation: Operation, voltage: Complexes, drawn: Complexes, produced: Complexes
) -> Floats:
    """[row, source], from [row, head, phase] and from what stands on the sources' own buses."""
    sources, load_kw = np.array(grid.topology.source_buses), operation.load_kva.real.sum(axis=1)
    sent_kw = (voltage * drawn.conj()).real.sum(axis=2)
    return (
        sent_kw @ (grid.topology.arc_from[_heads(grid), None] == sources)
        + load_kw @ (grid.devices.bus[: len(load_kw), None] == sources)
        - produced.real.sum(axis=2) @ (grid.generator_bus[:, None] == sources)
    )


def _scale_kw(grid: Grid) -> float:
    return max(float(np.abs(grid.powers.nominal.real).sum()), 1.0)
