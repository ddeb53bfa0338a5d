"""Planning window after window, each from the state that the last one left."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..agents.team import Outcome
from ..network.conditions import Conditions, Window
from ..network.errors import TieswitchWarning
from ..powerflow.controls import settle
from ..powerflow.flow import Flow
from ..powerflow.kernels.arrays import Flags, Ints
from ..powerflow.solve import state_solver
from ..search.detours import Detour, detour, without
from ..search.limits import count_loops
from ..search.problem import Plan
from ..search.protection_cost import protection_cost
from ..search.scheduling.rules import Rules
from ..search.workbench import Workbench
from .baseline import Baseline
from .outages import Outages
from .plan_result import ControlledState, PlanResult, SoftPointDispatch, UnitDispatch
from .rationing import DayPlanner, Rationer, Search
from .study import Study
from .switching_order import Sequencer

NOMINAL = Window("nominal", 1.0, Conditions())


class Planner:
    """Whatever the search returns, it passes the full check here before it becomes a result."""

    def __init__(
        self,
        study: Study,
        bench: Workbench,
        search: Search,
        rules: Rules | None = None,
        windows: Sequence[Window] = (),
    ) -> None:
        """With no `rules`, switching is free. Outages and planning ahead need the `windows`."""
        self.study, self.bench = study, bench
        self.problem, self.grid = bench.problem, bench.problem.grid
        self.baseline = Baseline(self.problem)
        self._solve = state_solver(self.grid)
        self._sequencer = Sequencer(self.grid, self.problem.limits)
        self.checks_every_step = False
        """However large the network."""
        self._outages = Outages(
            study.settings.outages if windows else (), self.grid.topology, windows
        )
        rationed = bench, search, rules or Rules()
        self.rationer = (
            DayPlanner(*rationed, windows, self._outages, self._foresee)
            if windows and study.plans_ahead
            else Rationer(*rationed)
        )
        self.plan: Plan = self.problem.start
        self.closed = self.grid.topology.normally_closed
        self.positions: dict[str, int] = {}
        self.notes = self._notes()
        for note in self.notes:
            warnings.warn(note, TieswitchWarning, stacklevel=2)

    def _notes(self) -> list[str]:
        name, notes = self.study.network.name, []
        if loops := int((self.closed & ~self.problem.closed(self.plan)).sum()):
            plans = f"have at most {most}" if (most := self.problem.max_loops) else "are radial"
            notes.append(f"{name} starts meshed, with {loops} closed loop(s); plans {plans}")
        if not len(self.problem.ties):
            notes.append(f"{name} has no ties, so there is nothing to reconfigure")
        return notes

    def plan_window(self, index: int, window: Window) -> PlanResult:
        bench, out = self.bench, self._outages.at(index)
        actual, (conditions, plan) = self._prepare(window, out)
        bench.enter(conditions, plan)
        start = bench.mark()
        forced = self._switch_state(start.plan, out) != self.closed
        outcome = self.rationer.decide(index, window, conditions, start.plan, forced)
        bench.enter(conditions, outcome.plan)
        is_worse = start.score.beats(bench.score)
        held = self._solve_in_full(bench.plan, actual, out)
        controlled = self._with_controls(held)
        if is_worse or not held.converged or self._controls_spoil(controlled, start.plan):
            outcome = outcome._replace(plan=start.plan, findings=[])
            bench.visit(start.plan)
            held = self._solve_in_full(start.plan, actual, out)
            controlled = self._with_controls(held)
        result = self._describe(index, window, outcome, held, controlled)
        self.rationer.count(self.closed != held.closed)
        self.closed = held.closed
        if held.converged:  # or else the next window starts as this one did
            self.plan = bench.plan
            self.positions = (controlled or held).operation.conditions.positions
        return result

    def _prepare(self, window: Window, out: Ints) -> tuple[Conditions, Detour]:
        """The window's conditions with the controls at rest, and where the search is to start."""
        actual = self._settle(replace(window.conditions, positions=self.positions))
        return actual, detour(self.bench, actual, self.plan, out)

    def _foresee(self, index: int, window: Window) -> Conditions:
        return self._prepare(window, self._outages.at(index))[1].conditions

    def _settle(self, conditions: Conditions) -> Conditions:
        if not self.grid.network.controls:
            return conditions
        self.bench.enter(conditions, self.plan)
        output = self.problem.output(self.bench.operation, self.bench.plan)
        return settle(self.grid, conditions, self.closed, output)

    def _solve_in_full(self, plan: Plan, actual: Conditions, out: Ints) -> Flow:
        operation = self.grid.operate(actual) if len(out) else self.bench.operation
        output = self.problem.output(operation, plan)
        return self._solve(operation, self._switch_state(plan, out), output)

    def _switch_state(self, plan: Plan, out: Ints) -> Flags:
        return self._leave_idle_parts_dead(without(self.problem.closed(plan), out))

    def _leave_idle_parts_dead(self, closed: Flags) -> Flags:
        """The search energises all that it can reach. Undo that where it supplies nothing."""
        topology = self.grid.topology
        idle = (topology.required[topology.ends] == 0).any(axis=1)
        if len(links := np.flatnonzero(closed & ~self.closed & idle)):
            live = topology.live_nodes(closed)
            wanted = live & topology.required
            wanted[self.grid.generator_bus] = live[self.grid.generator_bus]
            for link in links:
                closed[link] = False
                live = topology.live_nodes(closed)
                closed[link] = (wanted & ~live).any() or live[topology.ends[link]].all()  # a loop
        return closed

    def _with_controls(self, held: Flow) -> Flow | None:
        if not (self.grid.network.controls and held.converged):
            return None
        output = self.problem.output(held.operation, self.bench.plan)
        conditions = settle(self.grid, held.operation.conditions, held.closed, output)
        return self._solve(self.grid.operate(conditions), held.closed, output)

    def _controls_spoil(self, controlled: Flow | None, start: Plan) -> bool:
        """Whether the plan is worse than the start once taps and capacitors have moved."""
        if controlled is None:
            return False
        bench, plan, held = self.bench, self.bench.plan, self.bench.operation.conditions
        bench.visit(start)
        start_score = bench.score
        bench.enter(replace(held, positions=controlled.operation.conditions.positions), plan)
        spoilt = start_score.beats(bench.score)
        bench.enter(held, plan)
        return spoilt

    def _describe(
        self, index: int, window: Window, outcome: Outcome, held: Flow, controlled: Flow | None
    ) -> PlanResult:
        topology, score = self.grid.topology, self.bench.score
        violations = self.problem.check(held)
        if controlled:
            broken = {violation.limit for violation in violations}
            violations += [
                replace(violation, message=f"with controls active, {violation.message}")
                for violation in self.problem.check(controlled)
                if violation.limit not in broken
            ]
        by_level: dict[int, float] = defaultdict(float)
        for finding in outcome.findings:
            by_level[finding.level] += finding.saving_kw
        initial, dispatch_only = self.baseline.solve(
            window.conditions, held.operation, self._outages.at(index)
        )
        output = self.problem.output(held.operation, self.bench.plan)
        (units, soft_points), loss_kw = self._dispatch(), held.loss_kw
        return PlanResult(
            window=index,
            time=window.label,
            hours=window.hours,
            open=topology.open_names(held.closed),
            steps=self._sequencer.steps(self.closed, held, output, self.checks_every_step),
            generators=units,
            soft_open_points=soft_points,
            loss_kw=loss_kw,
            initial_loss_kw=initial.loss_kw,
            dispatch_only_loss_kw=dispatch_only.loss_kw,
            cost_kw=None if loss_kw is None else loss_kw + score.cost_kw - score.loss_kw,
            curtailed_kw=sum((sum(u.available_kw) - sum(u.p_kw) for u in units), 0.0),
            unserved_kw=held.unserved_kw,
            loops=0 if held.radial else count_loops(topology, held.closed),
            min_voltage_pu=held.min_voltage_pu,
            max_voltage_pu=held.max_voltage_pu,
            max_unbalance_percent=held.max_unbalance_percent,
            converged=held.converged,
            feasible=not violations,
            violations=tuple(violations),
            degraded=bool(outcome.failures),
            degraded_reasons=outcome.failures,
            saving_by_level_kw=dict(sorted(by_level.items())),
            rounds=outcome.rounds,
            positions=held.operation.conditions.positions,
            with_controls=controlled and _controlled_state(controlled),
            protection=protection_cost(self.bench),
            study=self.study,
        )

    def _dispatch(self) -> tuple[tuple[UnitDispatch, ...], tuple[SoftPointDispatch, ...]]:
        generators = [self.grid.network.generators[index] for index in self.grid.dispatchable]
        dispatch, available_kw = self.bench.plan.dispatch, self.bench.capability.max_p_kw
        legs = np.stack([dispatch.real, dispatch.imag, available_kw], axis=1).tolist()
        units = {
            unit.name: UnitDispatch(unit.name, unit.bus, unit.phases, *map(tuple, values))
            for unit, values in zip(generators, legs, strict=True)
        }
        soft_points = tuple(
            SoftPointDispatch(
                point.name, str(point.branch), 0.0 - sum(sum(e.p_kw) for e in ends), ends
            )
            for point in self.grid.soft_points
            for ends in [tuple(map(units.pop, point.converter_names))]
        )
        return tuple(units.values()), soft_points


def _controlled_state(flow: Flow) -> ControlledState:
    positions = flow.operation.conditions.positions
    return ControlledState(flow.loss_kw, flow.min_voltage_pu, flow.max_voltage_pu, positions)
