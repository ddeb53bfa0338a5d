"""Translating between the search's arrays and the names that messages use."""

import numpy as np

from ..powerflow.kernels.arrays import Complexes, Ints
from ..search.problem import Plan, Problem, points
from .messages import Move, Output, PlanState


class Vocabulary:
    """`Plan.open` has an entry for each tie: a link, or `~link` if its loop stays closed."""

    def __init__(self, problem: Problem) -> None:
        grid = problem.grid
        self._link_names, self._link_of = grid.topology.link_names, grid.topology.link_of
        self.tie_names = self.switch_names(problem.ties)
        self.unit_names = [grid.network.generators[index].name for index in grid.dispatchable]
        if problem.scenarios:
            numbers = range(1, len(problem.scenarios) + 1)
            self.unit_names = [f"{name}#{number}" for number in numbers for name in self.unit_names]
        self._tie_of = {name: tie for tie, name in enumerate(self.tie_names)}
        self._unit_of = {name: unit for unit, name in enumerate(self.unit_names)}

    def switch_names(self, links: Ints) -> list[str]:
        return [self._link_names[link] for link in points(links).tolist()]

    def links(self, names: list[str]) -> Ints:
        return np.array([self._link_of[name] for name in names], np.intp)

    def ties(self, moves: list[Move]) -> Ints:
        return np.array([self._tie_of[move.tie] for move in moves], np.intp)

    def entries_before(self, moves: list[Move]) -> Ints:
        """The ties' entries of `Plan.open` that these moves start from."""
        return self._entries([move.close for move in moves], [move.was_looped for move in moves])

    def entries_after(self, moves: list[Move]) -> Ints:
        return self._entries([move.open for move in moves], [move.looped for move in moves])

    def _entries(self, names: list[str], is_looped: list[bool]) -> Ints:
        links = self.links(names)
        return np.where(is_looped, ~links, links) if any(is_looped) else links

    def units(self, names: list[str]) -> Ints:
        return np.array([self._unit_of[name] for name in names], np.intp)

    def state(self, plan: Plan) -> PlanState:
        dispatch = dict(zip(self.unit_names, map(_output, plan.dispatch), strict=True))
        looped = self.switch_names(plan.open[plan.open < 0])
        return PlanState(open=self.switch_names(plan.open), dispatch=dispatch, looped=looped)

    def plan(self, state: PlanState) -> Plan:
        outputs = [state.dispatch[name] for name in self.unit_names]
        is_looped = [False] * len(state.open)
        for name in state.looped:
            is_looped[state.open.index(name)] = True
        return Plan(self._entries(state.open, is_looped), output_array(outputs))

    def moves(self, before: Plan, after: Plan) -> list[Move]:
        names, ties = self._link_names, np.flatnonzero(before.open != after.open)
        changes = zip(
            ties.tolist(), before.open[ties].tolist(), after.open[ties].tolist(), strict=True
        )
        return [
            Move(
                tie=self.tie_names[tie],
                close=names[max(old, ~old)],
                open=names[max(new, ~new)],
                was_looped=old < 0,
                looped=new < 0,
            )
            for tie, old, new in changes
        ]

    def new_outputs(self, before: Plan, after: Plan) -> dict[str, Output]:
        units = np.flatnonzero((before.dispatch != after.dispatch).any(axis=1)).tolist()
        return {self.unit_names[unit]: _output(after.dispatch[unit]) for unit in units}


def output_array(outputs: list[Output]) -> Complexes:
    values = np.array([(output.p_kw, output.q_kvar) for output in outputs], float).reshape(-1, 2, 3)
    return values[:, 0] + 1j * values[:, 1]


def _output(kva: Complexes) -> Output:
    return Output(p_kw=kva.real.tolist(), q_kvar=kva.imag.tolist())
