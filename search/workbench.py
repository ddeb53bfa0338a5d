"""Where every method and agent scores candidates: a current plan, solved, and changes to it."""

import math
from collections.abc import Iterator

import numpy as np

from ..network.conditions import Conditions
from ..powerflow.flow import Flow
from ..powerflow.kernels.arrays import DIVERGED, NONE, Complexes, Floats, Ints
from ..powerflow.radial import RadialSolver
from .budget import Budget
from .candidates import NOTHING, Candidates, Mark, Scope, no_outputs
from .capability import Capability
from .kernels.tolerance import violation_tolerance
from .limits.base import state_key, violation_from
from .loop_graph import LoopGraph
from .problem import NOISE, Plan, Problem, Score, points

_CHEAP_FLOW = 25_000  # balanced bus solutions: a millisecond or two
_BUSES_AT_ONCE = 100_000  # in the whole solutions that uncompiled limits are shown
_REMEMBERED_PLANS = 4096
_WORTHWHILE = 1e-4  # relative fall in cost for which a dispatch is changed


def new_workbench(
    problem: Problem, budget: Budget | None = None, threads: int | None = None
) -> "Workbench":
    """The kind of workbench that this problem needs. Give it a plan with `enter`."""
    return _kind_for(problem)(problem, budget, threads)


def _kind_for(problem: Problem) -> type["Workbench"]:
    if problem.is_plain:
        return Workbench
    from .looping.bench import LoopBench  # plain problems never load the kernels for loops
    from .looping.scenario_bench import ScenarioBench

    return ScenarioBench if problem.scenarios else LoopBench


class Workbench:
    """The work per candidate grows with the feeders that it changes, not with the network.

    This class serves plain problems. Make any workbench with `new_workbench`.
    """

    def __init__(
        self, problem: Problem, budget: Budget | None = None, threads: int | None = None
    ) -> None:
        self.problem = problem
        self.budget = budget or Budget()
        self.solver = self._new_solver(threads)
        self.everything = Scope(np.arange(len(problem.ties)), np.arange(problem.unit_count))
        self.cheapest_ruled_out_kw = math.inf
        """The least cost among candidates that a limit ruled out, since this was last reset."""
        self._loop_graph = LoopGraph(problem.grid, len(problem.ties))
        self._conditions: Conditions | None = None
        self._verdicts: dict[bytes, float] = {}
        self._is_converter = np.isin(self.everything.units, problem.grid.converters)

    def _new_solver(self, threads: int | None) -> RadialSolver:
        return RadialSolver(self.problem.grid, self.problem.bounds, threads, remember=True)

    def enter(self, conditions: Conditions, plan: Plan) -> None:
        """Take up a window. Dispatch is clipped to what is available in it."""
        problem = self.problem
        is_new = conditions != self._conditions
        if is_new:
            self.operation = problem.grid.operate(conditions)
        if is_new and (self._conditions is None or len(plan.dispatch)):
            self.capability = Capability(problem.grid, self.operation)
        if len(plan.dispatch):
            plan = Plan(plan.open, self.capability.clip(plan.dispatch))
        if not is_new:
            return self.visit(plan)
        self._conditions, self.solver.bounds = None, problem.bounds_under(conditions)
        self._verdicts.clear()
        output = problem.output(self.operation, plan)
        if not self.solver.reset(self.operation, problem.closed(plan), output):
            raise ValueError("the plan is not radial")
        self._conditions = conditions
        self._make_current(plan)

    def visit(self, plan: Plan) -> None:
        """Make another radial plan the current one."""
        if plan is not self.plan:
            moved = plan.open != self.plan.open
            generators = self.problem.grid.dispatchable
            self.solver.move(self.plan.open[moved], plan.open[moved], generators, plan.dispatch)
            self._make_current(plan)

    def _make_current(self, plan: Plan) -> None:
        """Take up the plan that the solver now holds, and score it."""
        self.plan = plan
        violation, loss_kw, curtailment_kw = self.solver.violation, self.solver.loss_kw, 0.0
        if self.problem.uncompiled_limits and violation < DIVERGED:
            violation += self._uncompiled_violation()
        if len(plan.dispatch):
            offered = self.capability.max_p_kw + 1j * self.capability.max_q_kvar
            unused = (offered - plan.dispatch)[~self._is_converter].sum()
            curtailment_kw = float(self.problem.objective.curtailment_cost(unused))
            loss_kw -= float(plan.dispatch[self._is_converter].real.sum())
        self.score = Score(violation, loss_kw + curtailment_kw, loss_kw)

    def _uncompiled_violation(self) -> float:
        """Of the current plan. A search comes back to the same plans often, so it is remembered."""
        key = state_key(self.solver.state.closed) + self.plan.dispatch.tobytes()
        if (known := self._verdicts.get(key)) is None:
            if len(self._verdicts) == _REMEMBERED_PLANS:
                self._verdicts.clear()
            known = self._verdicts[key] = self._check_uncompiled_limits()
        return known

    def _check_uncompiled_limits(self) -> float:
        states = self.solver.solve_each(NOTHING, NOTHING[None], NOTHING, no_outputs(1))
        total = 0.0
        for limit in self.problem.uncompiled_limits:
            if (each := limit.violation_of_each(states)) is None:
                total += violation_from(limit.excess(self.flow()))
            else:
                total += each.item()
        return total

    def rate(
        self, scope: Scope, openings: Ints | None = None, outputs: Complexes | None = None
    ) -> Candidates:
        """Score candidates by full load flow. Whichever control is left out stays as it is."""
        candidates = self.rate_by_kernels(scope, openings, outputs)
        if self.problem.uncompiled_limits:
            self._add_uncompiled_limits(candidates, np.flatnonzero(candidates.violation < DIVERGED))
        self._note_ruled_out(candidates)
        return candidates

    def rate_by_kernels(
        self, scope: Scope, openings: Ints | None = None, outputs: Complexes | None = None
    ) -> Candidates:
        """As `rate`, but quicker: the violations leave out the uncompiled limits."""
        if outputs is None:
            assert openings is not None
            scope, outputs = Scope(scope.ties, NOTHING), no_outputs(len(openings))
        if openings is None:
            scope, openings = Scope(NOTHING, scope.units), np.zeros((len(outputs), 0), np.intp)
        return self._solve(scope, openings, outputs)

    def _solve(self, scope: Scope, openings: Ints, outputs: Complexes) -> Candidates:
        generators = self.problem.grid.dispatchable[scope.units]
        closing = self.plan.open[scope.ties]
        violation, loss_kw = self.solver.score(closing, openings, generators, outputs)
        loss_kw += self.score.loss_kw - self.solver.loss_kw
        cost_kw = loss_kw + (self.score.cost_kw - self.score.loss_kw)
        if len(scope.units):
            withdrawn = (self.plan.dispatch[scope.units] - outputs).sum(axis=2)
            is_converter = self._is_converter[scope.units]
            converter_kw = withdrawn.real @ is_converter
            loss_kw += converter_kw
            cost_kw += converter_kw + self.problem.objective.curtailment_cost(
                withdrawn @ ~is_converter
            )
        return Candidates(scope, openings, outputs, violation, cost_kw, loss_kw)

    def _add_uncompiled_limits(self, candidates: Candidates, solved: Ints) -> None:
        scope, openings, outputs = candidates.scope, candidates.openings, candidates.outputs
        added = self.uncompiled_violations(scope, openings[solved], outputs[solved])
        candidates.violation[solved] += added

    def uncompiled_violations(self, scope: Scope, openings: Ints, outputs: Complexes) -> Floats:
        """What `rate_by_kernels` leaves out, for candidates whose flows it found to converge."""
        grid, limits = self.problem.grid, self.problem.uncompiled_limits
        closing, generators = self.plan.open[scope.ties], grid.dispatchable[scope.units]
        violations = np.zeros(len(openings))
        rows_at_once = _BUSES_AT_ONCE // grid.topology.bus_count + 1
        for start in range(0, len(openings), rows_at_once):
            rows = slice(start, start + rows_at_once)
            states = self.solver.solve_each(closing, openings[rows], generators, outputs[rows])
            each = [v for limit in limits if (v := limit.violation_of_each(states)) is not None]
            if len(each) < len(limits):
                return self._visit_each(scope, openings, outputs)
            violations[rows] = np.sum(each, axis=0)
        return violations

    def _visit_each(self, scope: Scope, openings: Ints, outputs: Complexes) -> Floats:
        """The slow way to `uncompiled_violations`, which any limit allows."""
        home, violations = self.plan, []
        for plan in [self.changed(scope, *row) for row in zip(openings, outputs, strict=True)]:
            self.visit(plan)
            violations.append(self.score.violation - self._compiled_violation())
        self.visit(home)
        return np.array(violations)

    def _compiled_violation(self) -> float:
        return self.solver.violation

    def _note_ruled_out(self, candidates: Candidates) -> None:
        added = candidates.violation - self.score.violation
        ruled_out = (added > violation_tolerance(self.score.violation)) & (added < DIVERGED)
        self.cheapest_ruled_out_kw = candidates.cost_kw.min(
            initial=self.cheapest_ruled_out_kw, where=ruled_out
        )

    def clip(self, output: Complexes, units: Ints) -> Complexes:
        return self.capability.clip(output, units)

    def changed(self, scope: Scope, opening: Ints | None, output: Complexes | None) -> Plan:
        """The current plan with these controls set."""
        open_links, dispatch = self.plan.open, self.plan.dispatch
        if opening is not None and len(opening):
            open_links = open_links.copy()
            open_links[scope.ties] = opening
        if output is not None and len(output):
            dispatch = dispatch.copy()
            dispatch[scope.units] = output
        return Plan(open_links, dispatch)

    def plan_of(self, candidates: Candidates, row: int) -> Plan:
        return self.changed(candidates.scope, candidates.openings[row], candidates.outputs[row])

    def adopt_best(self, candidates: Candidates) -> bool:
        """Move to the best candidate if it beats the current plan, and say whether it did."""
        if not len(candidates.violation):
            return False
        best = candidates.best()
        if improves := candidates.score(best).beats(self.score):
            self.visit(self.plan_of(candidates, best))
        return improves

    def adopt_best_of(self, ties: Ints, openings: Ints) -> bool:
        """As `adopt_best` after `rate`, but dear limits are checked only where they can matter."""
        candidates = self.rate_by_kernels(Scope(ties, NOTHING), openings)
        if self.problem.uncompiled_limits:
            could_win = candidates.violation < DIVERGED
            if not self.score.violation:
                could_win &= candidates.cost_kw < self.score.cost_kw
            self._add_uncompiled_limits(candidates, np.flatnonzero(could_win))
        self._note_ruled_out(candidates)
        return self.adopt_best(candidates)

    def mark(self) -> Mark:
        return Mark(self.plan, self.score)

    def keep_if_better(self, mark: Mark) -> bool:
        """Stay if the current plan beats the marked one, or else go back to that.

        Dispatch can always be polished a little more, so a change of it has to gain more.
        """
        by_share = NOISE if self.plan.dispatch is mark.plan.dispatch else _WORTHWHILE
        if not (improves := self.score.beats(mark.score, by_share)):
            self.visit(mark.plan)
        return improves

    def better_of(self, mark: Mark) -> Mark:
        """`keep_if_better`, and the mark of the plan that is then current."""
        return self.mark() if self.keep_if_better(mark) else mark

    def feeders(self, links: Ints, units: Ints) -> Ints:
        """The feeders, by their head arcs, at the ends of these links and at these units."""
        ends = self.problem.grid.topology.ends[points(links)]
        heads = self.solver.state.head[np.concatenate([ends.ravel(), self.buses_of(units)])]
        return heads[heads != NONE]

    def buses_of(self, units: Ints) -> Ints:
        grid = self.problem.grid
        return grid.generator_bus[grid.dispatchable.take(units, mode="wrap")]

    def breaks_limits_in(self, scope: Scope) -> bool:
        """Whether a limit is broken on a feeder that this scope can change."""
        if not self.score.violation or self.problem.uncompiled_limits:
            return bool(self.score.violation)
        heads = self.feeders(self.plan.open[scope.ties], scope.units)
        return bool(self.solver.state.feeder_violation[heads].any())

    def estimate_misleads(self, scope: Scope) -> bool:
        """The estimate of loss knows of no limit, and of no generator that holds its voltage."""
        return bool(
            self.breaks_limits_in(scope)
            or self.cheapest_ruled_out_kw < self.score.cost_kw
            or self.problem.grid.devices.legs.held_pu.any()
        )

    def loops(self, ties: Ints) -> LoopGraph:
        """These ties' loops under the current plan; valid until the next call."""
        self._loop_graph.extract(self.solver.state, self.plan.open[ties])
        return self._loop_graph

    def flow(self) -> Flow:
        return self.solver.flow()

    def flow_work(self, scope: Scope) -> int:
        """What it takes to solve the largest feeder that this scope can change."""
        heads = self.feeders(self.plan.open[scope.ties], scope.units)
        return int(self.solver.state.feeder_size[heads].max(initial=0)) * self.solver.bus_cost

    def flows_are_cheap(self, scope: Scope) -> bool:
        """Whether hundreds of them can be spent on a slim chance."""
        return self.flow_work(scope) < _CHEAP_FLOW

    @property
    def work(self) -> int:
        """Done so far, in balanced bus solutions. Limits on it keep plans independent of speed."""
        return self.solver.buses_solved * self.solver.bus_cost

    def attempts(self, count: int, max_work: float) -> Iterator[int]:
        """As `range(count)`, but it ends once so much more work is done, or the budget is spent."""
        work_limit = self.work + max_work
        for attempt in range(count):
            if self.work > work_limit or self.budget.spent:
                return
            yield attempt
