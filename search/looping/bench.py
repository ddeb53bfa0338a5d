"""The workbench of a problem with closed loops, or with limits on the switch state."""

from functools import cached_property

import numpy as np

from ...network.switching import sections
from ...powerflow.compensated import CompensatedSolver
from ...powerflow.kernels.arrays import DIVERGED, Complexes, Flags, Ints, State
from ...powerflow.radial import RadialSolver
from ..dispatch import optimise_dispatch
from ..limits import SEARCH_SLACK
from ..loop_graph import LoopGraph
from ..problem import Plan, Problem, Score, points, violation_tolerance
from ..workbench import NOTHING, Candidates, Scope, Workbench

_CALL_WORK = 1500  # what a call to a kernel costs before it solves anything, in bus solutions
_FLOW_LIMIT_WORK = 3000  # of checking a radial flow; a meshed one needs sparse factors
_CHECKED_AGAIN = 4  # how often a local search typically meets the same state


class LoopBench(Workbench):
    _other_work = 0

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

    def redispatch(self, units: Ints) -> bool:
        return optimise_dispatch(self, units)

    def loops(self, ties: Ints) -> LoopGraph:
        """Closing or opening one loop counts among its exchanges."""
        if not (self.problem.max_loops or self.problem.ties_only):
            return super().loops(ties)
        from .estimate import SingleMoves, estimate_from

        return SingleMoves(estimate_from(self, ties))

    def tree_loops(self, ties: Ints) -> LoopGraph:
        """For the radial estimate, on feeders that have no closed loop."""
        return super().loops(ties)

    @cached_property
    def radial(self) -> Workbench:
        """For the radial searches. It knows of none of the limits that need this workbench."""
        problem = self.problem
        limits = tuple(limit for limit in problem.limits if not limit.needs_loop_search)
        return Workbench(Problem(problem.grid, limits, problem.objective), self.budget)

    def rate(
        self, scope: Scope, openings: Ints | None = None, outputs: Complexes | None = None
    ) -> Candidates:
        """A candidate is also no plan if opening its loops would not leave a tree."""
        candidates = self._solve(*self._completed(scope, openings, outputs))
        for row in np.flatnonzero(np.isfinite(candidates.violation)).tolist():
            if len(candidates.scope.ties) and not self._has_tree(self.plan_of(candidates, row)):
                candidates.violation[row] = np.inf
        return self._judged(candidates)

    def _has_tree(self, plan: Plan) -> bool:
        if len(np.unique(points(plan.open))) < len(plan.open):
            return False
        if (plan.open >= 0).all():
            return True
        parts = sections(self.problem.grid.topology, self.problem.tree(plan))
        return not parts[self.solver.state.head >= 0].any()

    @property
    def work(self) -> int:
        solved = sum(part.solver.buses_solved * part.solver.bus_cost for part in self.parts)
        return 2 * solved + self._other_work

    def might_beat(self, closed: Flags, score: Score) -> bool:
        """Whether the limits on the switch state leave it a chance.

        This counts as work even when they remember it, so that no plan depends on earlier ones.
        """
        self._other_work += self.problem.switching_work // _CHECKED_AGAIN
        most = score.violation + violation_tolerance(score.violation)
        return self.problem.switching_violation(closed, most) <= most

    def _uncompiled_violation(self) -> float:
        total = self.problem.switching_violation(self.problem.closed(self.plan))
        if self.problem.flow_limits:
            flow = self.flow()
            self._other_work += _FLOW_LIMIT_WORK * (1 if flow.radial else 30)
            excess = np.concatenate([limit.excess(flow) for limit in self.problem.flow_limits])
            total += float(np.maximum(excess - SEARCH_SLACK, 0).sum())
        return total

    def _add_uncompiled_limits(self, candidates: Candidates) -> None:
        rows = np.flatnonzero(candidates.violation < DIVERGED)
        if self.problem.flow_limits:
            return self._visit_each(candidates, rows)
        for row in rows.tolist():
            closed = self.problem.closed(self.plan_of(candidates, row))
            candidates.violation[row] += self.problem.switching_violation(closed)

    def adopt_best_of(self, ties: Ints, openings: Ints) -> bool:
        """As `adopt_best` after `rate`, but dear limits are checked only where they can matter."""
        no_outputs = np.zeros((len(openings), 0, 3), complex)
        floors = self._solve(Scope(ties, NOTHING), openings, no_outputs)
        home = best = self.mark()
        self._other_work += 3 * _CALL_WORK * len(self.parts)
        added = floors.violation - home.score.violation
        ruled_out = (added > violation_tolerance(home.score.violation)) & (added < DIVERGED)
        self._note_ruled_out(floors.cost_kw.min(initial=np.inf, where=ruled_out))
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
                    self._note_ruled_out(floor.cost_kw)
        return best is not home

    def _note_ruled_out(self, cost_kw: float) -> None:
        self.cheapest_ruled_out_kw = min(self.cheapest_ruled_out_kw, cost_kw)
