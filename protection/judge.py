"""Holding solved states of one grid to the protection rules."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..powerflow.faults.model import SHAPES, FaultModel
from ..powerflow.flow import Flow, RadialStates, phase_flags
from ..powerflow.grid import Grid, Operation
from ..powerflow.kernels.arrays import NONE, Floats, Loading
from .kernels.arrays import OVERLOAD, Circuit, Findings, Ladder, Memory, Survey
from .kernels.coordination import Model, judge_faults, sum_violations
from .rules import RULES, Margins
from .scheme import in_link_order, make_scheme

if TYPE_CHECKING:
    from ..powerflow.faults.solver import FaultSolver

LOW_VOLTAGE_KV = 1.0
_TREES_REMEMBERED = 1 << 15


class Judge:
    """Its arrays follow the order of `devices`."""

    def __init__(self, grid: Grid, margins: Margins, slack: float = 0.0) -> None:
        self.grid, self.margins, self._slack = grid, margins, slack
        self.devices = in_link_order(grid.topology)
        self.scheme = make_scheme(grid, self.devices, margins)
        self.fault_model = model = FaultModel(grid)
        kinds = ("three_phase", "line_to_line") if model.width == 1 else SHAPES
        self._circuit = Circuit(
            sources=np.array(grid.topology.source_buses, np.intp),
            source_z=model.source_z,
            machines=model.machines,
            drive=model.drive,
            has_infeed=model.has_infeed,
            low_voltage=grid.phase_kv * np.sqrt(3) <= LOW_VOLTAGE_KV,
            shapes=np.array(model.shapes(*kinds), np.uint8),
        )
        self._measured = phase_flags(self.scheme.phases) * self.scheme.amperes[:, None]
        size, count = grid.topology.bus_count + len(model.source_z), len(self.devices)
        self._ladder = _new_ladder(size, model.width)
        self._survey = _new_survey(size, count, model.width)
        self._scratch = self._ladder, self._survey, _new_findings(count)
        self._memory = Memory(np.zeros(_TREES_REMEMBERED, np.uint64), np.zeros(_TREES_REMEMBERED))
        self._last: tuple[bytes, Findings] | None = None
        self._loading: Loading | None = None

    @cached_property
    def fault_solver(self) -> "FaultSolver":
        from ..powerflow.faults.solver import FaultSolver  # scipy.sparse is slow to import

        return FaultSolver(self.fault_model)

    def load_a(self, flow: Flow) -> Floats:
        return (np.abs(flow.current_pu[self.scheme.arc]) * self._measured).max(axis=1)

    def excess(self, flow: Flow) -> Floats:
        """[device, rule]: above 0 where the rule is broken."""
        excess, scheme = self.findings(flow).excess.copy(), self.scheme
        if scheme.in_force[OVERLOAD]:
            excess[:, OVERLOAD] = scheme.overload_factor * self.load_a(flow) / scheme.pickup_a - 1
        return excess

    def findings(self, flow: Flow) -> Findings:
        """Under every rule but overload. They depend on switches and taps, and not on dispatch."""
        self._take_up(flow.operation.loading)
        state = flow.closed.tobytes()
        if self._last is None or self._last[0] != state:
            find = self.find_in_tree if flow.radial else self.find_in_mesh
            self._last = state, find(flow)
        return self._last[1]

    def _take_up(self, loading: Loading) -> None:
        """Forget what was found under other taps or source voltages."""
        before, self._loading = self._loading, loading
        if before is None or before is loading:
            return
        same_taps = np.array_equal(before.two_ports, loading.two_ports)
        if not (same_taps and np.array_equal(before.source_voltage, loading.source_voltage)):
            self._memory.keys[:], self._last = 0, None

    def find_in_tree(self, flow: Flow) -> Findings:
        findings, topology = _new_findings(len(self.devices)), self.grid.topology
        feeding_arc, arcs = np.full(topology.bus_count, NONE), np.flatnonzero(flow.fed_along)
        feeding_arc[topology.arc_to[arcs]] = arcs
        scratch = self._ladder, self._survey, findings
        judge_faults(self._model(flow.operation), feeding_arc, scratch)
        return findings

    def find_in_mesh(self, flow: Flow) -> Findings:
        from .meshed import MeshedJudge

        findings = _new_findings(len(self.devices))
        faults = self.fault_solver.solve(flow.operation, flow.closed)
        MeshedJudge(faults, self._circuit, self.scheme).judge(findings)
        return findings

    def violation_of_each(self, states: RadialStates) -> Floats:
        """The sum of each state's excess above the slack."""
        self._take_up(states.operation.loading)
        model = self._model(states.operation)
        violation = np.empty(len(states.feeding_arc))
        arrays = states.feeding_arc, states.voltage_pu, states.current_pu
        sum_violations(model, arrays, self._slack, self._scratch, self._memory, violation)
        return violation

    def _model(self, operation: Operation) -> Model:
        return self.grid.wiring, operation.loading, self._circuit, self.scheme


def _new_findings(devices: int) -> Findings:
    return Findings(
        fault_a=np.zeros((devices, 2)),
        fault_bus=np.zeros((devices, 2), np.intp),
        fault_shape=np.zeros((devices, 2), np.uint8),
        excess=np.zeros((devices, len(RULES))),
        other=np.zeros((devices, len(RULES)), np.intp),
        figures=np.zeros((devices, len(RULES), 4)),
    )


def _new_ladder(size: int, width: int) -> Ladder:
    return Ladder(
        order=np.zeros(size, np.intp),
        parent=np.zeros(size, np.intp),
        arc=np.zeros(size, np.intp),
        live=np.zeros(size, np.uint8),
        plain=np.zeros(size, bool),
        shunted=np.zeros(size, bool),
        infeed=np.zeros(size, bool),
        blocks=np.zeros((size, 4, width, width), complex),
        shunt=np.zeros((size, width, width), complex),
        drawn=np.zeros((size, width), complex),
        voltage=np.zeros((size, width), complex),
        thevenin=np.zeros((size, width, width), complex),
        spare=np.zeros((3, width, width), complex),
    )


def _new_survey(size: int, devices: int, width: int) -> Survey:
    return Survey(
        zone=np.zeros(size, np.intp),
        transfer=np.zeros((size, width, width), complex),
        steady=np.zeros((devices, width), complex),
        per_drawn=np.zeros((devices, width, width), complex),
        per_volt=np.zeros((devices, width, width), complex),
        feeding=np.zeros(size, np.intp),
        drawn=np.zeros((size, width), complex),
        voltage=np.zeros((size, width), complex),
        on_path=np.zeros(size, bool),
        isolated=np.zeros(size, bool),
        vectors=np.zeros((2, width), complex),
    )
