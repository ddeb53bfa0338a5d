"""The workbench of a problem with closed loops, or with limits on the switch state."""

import numpy as np

from ...powerflow.compensated import CompensatedSolver
from ...powerflow.kernels.arrays import DIVERGED, Ints, State
from ...powerflow.radial import RadialSolver
from ..dispatch import optimise_dispatch
from ..limits import SEARCH_SLACK
from ..problem import Plan, violation_tolerance
from ..workbench import NOTHING, Candidates, Scope, Workbench


class LoopBench(Workbench):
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

    def _uncompiled_violation(self) -> float:
        total = self.problem.switching_violation(self.problem.closed(self.plan))
        if self.problem.flow_limits:
            flow = self.flow()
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
