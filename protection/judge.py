"""Holding solved states of one grid to the protection rules."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..powerflow.faults.model import SHAPES, FaultModel
from ..powerflow.flow import Flow, RadialStates, phase_flags
from ..powerflow.grid import Grid, Operation
from ..powerflow.kernels.arrays import Floats, Loading, Solutions
from .allocation import new_findings, new_scratch, new_tree_cache
from .kernels.arrays import OVERLOAD, Circuit, Findings, ProtectedGrid
from .kernels.coordination import judge_trees
from .kernels.overloads import add_overloads
from .rules import Margins
from .scheme import in_link_order, make_scheme

if TYPE_CHECKING:
    from ..powerflow.faults.solver import FaultSolver

LOW_VOLTAGE_KV = 1.0  # a device above it does not answer for faults at or below it
_TREES_REMEMBERED = 1 << 15


class Judge:
    """Its arrays follow the order of `devices`.

    An excess is how far a rule is broken, as a fraction. `violation_of_each` forgives `slack`.
    """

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
        size = grid.topology.bus_count + len(model.source_z)
        self._scratch = new_scratch(size, len(self.devices), model.width)
        self._cache = new_tree_cache(_TREES_REMEMBERED)
        self._last: tuple[bytes, Findings] | None = None
        self._loading: Loading | None = None

    @cached_property
    def fault_solver(self) -> "FaultSolver":
        from ..powerflow.faults.solver import FaultSolver  # scipy.sparse is slow to import

        return FaultSolver(self.fault_model)

    def load_a(self, flow: Flow) -> Floats:
        """Each device's largest phase current."""
        return (np.abs(flow.current_pu[self.scheme.arc]) * self._measured).max(axis=1)

    def excess(self, flow: Flow) -> Floats:
        """[device, rule]: above 0 where the rule is broken."""
        excess, scheme = self.findings(flow).excess.copy(), self.scheme
        if scheme.in_force[OVERLOAD]:
            excess[:, OVERLOAD] = scheme.overload_factor * self.load_a(flow) / scheme.pickup_a - 1
        return excess

    def findings(self, flow: Flow) -> Findings:
        """Under every rule but overload. They depend on switches and taps, and not on dispatch."""
        self._note_loading(flow.operation.loading)
        state = flow.closed.tobytes()
        if self._last is None or self._last[0] != state:
            find = self.find_in_tree if flow.radial else self.find_in_mesh
            self._last = state, find(flow)
        return self._last[1]

    def _note_loading(self, loading: Loading) -> None:
        """Forget what was found under other taps or source voltages."""
        before, self._loading = self._loading, loading
        if before is None or before is loading:
            return
        same_taps = np.array_equal(before.two_ports, loading.two_ports)
        if not (same_taps and np.array_equal(before.source_voltage, loading.source_voltage)):
            self._cache.keys[:], self._last = 0, None

    def find_in_tree(self, flow: Flow) -> Findings:
        scratch = self._scratch._replace(findings=new_findings(len(self.devices)))
        grid, empty_cache = self._protected_grid(flow.operation), new_tree_cache(1)
        judge_trees(grid, flow.feeding_arc[None], 0.0, scratch, empty_cache, np.empty(1))
        return scratch.findings

    def find_in_mesh(self, flow: Flow) -> Findings:
        from .meshed import MeshedJudge  # it needs the fault solver

        findings = new_findings(len(self.devices))
        faults = self.fault_solver.solve(flow.operation, flow.closed)
        MeshedJudge(faults, self._circuit, self.scheme).judge(findings)
        return findings

    def violation_of_each(self, states: RadialStates) -> Floats:
        """The sum of each state's excess above the slack."""
        self._note_loading(states.operation.loading)
        grid, violation = self._protected_grid(states.operation), np.empty(len(states.feeding_arc))
        judge_trees(grid, states.feeding_arc, self._slack, self._scratch, self._cache, violation)
        if self.scheme.in_force[OVERLOAD]:
            solved = states.feeding_arc, states.voltage_pu, states.current_pu, states.produced_kva
            add_overloads(grid, Solutions(*solved), self._slack, violation)
        return violation

    def _protected_grid(self, operation: Operation) -> ProtectedGrid:
        return ProtectedGrid(self.grid.wiring, operation.loading, self._circuit, self.scheme)
