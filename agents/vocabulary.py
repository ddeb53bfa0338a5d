"""Translating between the search's arrays and the names that messages use."""

import numpy as np

from ..powerflow.kernels.arrays import Complexes, Ints
from ..search.problem import Plan, Problem
from .messages import Move, Output, PlanState


class Vocabulary:
    def __init__(self, problem: Problem) -> None:
        grid = problem.grid
        self._link_names, self._link_of = grid.topology.link_names, grid.topology.link_of
        self.tie_names = self.switch_names(problem.ties)
        self.unit_names = [grid.network.generators[index].name for index in grid.dispatchable]
        self._tie_of = {name: tie for tie, name in enumerate(self.tie_names)}
        self._unit_of = {name: unit for unit, name in enumerate(self.unit_names)}

    def switch_names(self, links: Ints) -> list[str]:
        return [self._link_names[link] for link in links.tolist()]

    def links(self, names: list[str]) -> Ints:
        return np.array([self._link_of[name] for name in names], np.intp)

    def ties(self, moves: list[Move]) -> Ints:
        return np.array([self._tie_of[move.tie] for move in moves], np.intp)

    def units(self, names: list[str]) -> Ints:
        return np.array([self._unit_of[name] for name in names], np.intp)

    def state(self, plan: Plan) -> PlanState:
        dispatch = dict(zip(self.unit_names, map(_output, plan.dispatch), strict=True))
        return PlanState(open=self.switch_names(plan.open), dispatch=dispatch)

    def plan(self, state: PlanState) -> Plan:
        outputs = [state.dispatch[name] for name in self.unit_names]
        return Plan(self.links(state.open), output_array(outputs))

    def moves(self, before: Plan, after: Plan) -> list[Move]:
        names = self._link_names
        return [
            Move(
                tie=self.tie_names[tie], close=names[before.open[tie]], open=names[after.open[tie]]
            )
            for tie in np.flatnonzero(before.open != after.open).tolist()
        ]

    def new_outputs(self, before: Plan, after: Plan) -> dict[str, Output]:
        units = np.flatnonzero((before.dispatch != after.dispatch).any(axis=1)).tolist()
        return {self.unit_names[unit]: _output(after.dispatch[unit]) for unit in units}


def output_array(outputs: list[Output]) -> Complexes:
    values = np.array([(output.p_kw, output.q_kvar) for output in outputs], float).reshape(-1, 2, 3)
    return values[:, 0] + 1j * values[:, 1]


def _output(kva: Complexes) -> Output:
    return Output(p_kw=kva.real.tolist(), q_kvar=kva.imag.tolist())
