"""The workbench of a problem with closed loops, or with limits on the switch state."""

from functools import cached_property

import numpy as np

from ...network.sections import sections
from ...powerflow.compensated import CompensatedSolver
from ...powerflow.kernels.arrays import DIVERGED, Complexes, Flags, Floats, Ints, State
from ...powerflow.radial import RadialSolver
from ..candidates import NOTHING, Candidates, Scope
from ..dispatch import optimise_dispatch
from ..kernels.tolerance import violation_tolerance
from ..limits.base import violation_from
from ..problem import Plan, Problem, Score, points
from ..workbench import Workbench, new_workbench

# Work is in balanced bus solutions.
_STEP_WORK = 4500  # of one step of a search, before it solves anything
_COMPENSATION_COST = 2  # of solving a bus with loops, next to one without
_CHECKED_AGAIN = 4  # how often a local search typically meets the same state


class LoopBench(Workbench):
    """Its `loops` serve only where no loop is closed; `estimate_from` serves anywhere."""

    _other_work = 0  # beside the load flows

    def _new_solver(self, threads: int | None) -> RadialSolver:
        problem = self.problem
        most_loops = min(problem.max_loops, len(problem.ties))
        return CompensatedSolver(problem.grid, problem.bounds, most_loops)

    @property
    def parts(self) -> list["LoopBench"]:
        """The workbench of each scenario."""
        return [self]

    def weighted_states(self) -> list[tuple[float, State]]:
        """The solutions that make up the cost, each with its weight."""
        return [(1.0, self.solver.state)]

    def redispatch(self, units: Ints, rival: Score | None = None) -> bool:
        """`optimise_dispatch`, in each scenario."""
        return optimise_dispatch(self, units, rival)

    @cached_property
    def radial(self) -> Workbench:
        """For the radial searches. It knows of none of the limits that need this workbench."""
        problem = self.problem
        limits = tuple(limit for limit in problem.limits if not limit.needs_loop_search)
        return new_workbench(Problem(problem.grid, limits, problem.objective), self.budget)

    @property
    def work(self) -> int:
        solved = sum(part.solver.buses_solved * part.solver.bus_cost for part in self.parts)
        return _COMPENSATION_COST * solved + self._other_work

    def might_beat(self, closed: Flags, score: Score) -> bool:
        """Whether the limits on the switch state leave it a chance.

        This counts as work even when they remember it, so that no plan depends on earlier ones.
        """
        self._other_work += self.problem.switching_work // _CHECKED_AGAIN
        most = score.violation + violation_tolerance(score.violation)
        return self.problem.switching_violation(closed, most) <= most

    def _uncompiled_violation(self) -> float:
        """As in `might_beat`, the work counts even when the answer is remembered."""
        is_radial = bool((self.plan.open >= 0).all())
        limits = self.problem.flow_limits
        self._other_work += max((limit.excess_work(is_radial) for limit in limits), default=0)
        return super()._uncompiled_violation()

    def _check_uncompiled_limits(self) -> float:
        total = self.problem.switching_violation(self.problem.closed(self.plan))
        if limits := self.problem.flow_limits:
            flow = self.flow()
            total += violation_from(np.concatenate([limit.excess(flow) for limit in limits]))
        return total

    def rate(
        self, scope: Scope, openings: Ints | None = None, outputs: Complexes | None = None
    ) -> Candidates:
        """A candidate is also no plan if opening its loops would not leave a tree."""
        candidates = self.rate_by_kernels(scope, openings, outputs)
        for row in np.flatnonzero(np.isfinite(candidates.violation)).tolist():
            if len(candidates.scope.ties) and not self._has_tree(self.plan_of(candidates, row)):
                candidates.violation[row] = np.inf
        if self.problem.uncompiled_limits:
            self._add_uncompiled_limits(candidates, np.flatnonzero(candidates.violation < DIVERGED))
        self._note_ruled_out(candidates)
        return candidates

    def _has_tree(self, plan: Plan) -> bool:
        if len(np.unique(points(plan.open))) < len(plan.open):
            return False
        if (plan.open >= 0).all():
            return True
        parts = sections(self.problem.grid.topology, self.problem.tree(plan))
        return not parts[self.solver.state.head >= 0].any()

    def uncompiled_violations(self, scope: Scope, openings: Ints, outputs: Complexes) -> Floats:
        problem = self.problem
        if problem.flow_limits:
            return self._visit_each(scope, openings, outputs)
        plans = (self.changed(scope, opening, None) for opening in openings)
        return np.array([problem.switching_violation(problem.closed(plan)) for plan in plans])

    def _compiled_violation(self) -> float:
        return sum(part.solver.violation for part in self.parts)

    def adopt_best_of(self, ties: Ints, openings: Ints) -> bool:
        """Here each check is dear, so they go best first until none is left that could win."""
        floors = self.rate_by_kernels(Scope(ties, NOTHING), openings)
        home = best = self.mark()
        self._other_work += _STEP_WORK * len(self.parts)
        self._note_ruled_out(floors)
        for row in floors.ranking():
            floor, opened = floors.score(row), home.plan.open.copy()
            if not floor.beats(best.score):
                break
            opened[ties] = openings[row]
            plan = Plan(opened, home.plan.dispatch)
            switching = self.problem.switching_violation(self.problem.closed(plan))
            if floor._replace(violation=floor.violation + switching).beats(best.score):
                self.visit(plan)
                if self.keep_if_better(best):
                    best = self.mark()
                else:
                    self.cheapest_ruled_out_kw = min(self.cheapest_ruled_out_kw, floor.cost_kw)
        return best is not home


def as_loop_bench(bench: Workbench) -> LoopBench:
    """The workbench of a problem that is not plain, under its own type."""
    assert isinstance(bench, LoopBench)
    return bench
