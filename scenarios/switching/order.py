"""Ordered switching steps, each with the load flow of the state that it leaves."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from ...network.switching import Move, Step, Transition, order_steps
from ...powerflow.flow import Flow, phase_flags
from ...powerflow.grid import Grid
from ...powerflow.kernels.arrays import GAIN, NONE, Complexes, Flags, Floats
from ...powerflow.passing_loop import close_tie
from ...powerflow.radial import RadialSolver
from ...powerflow.solve import state_solver
from ...search.limits import (
    CHECK_SLACK,
    Limit,
    Unbalance,
    VoltageBand,
    structural_violations,
)

MAX_ANGLE_DEG = 15.0
"""Across a switch about to close. Load accounts for less; a transformer's shift for 30 or more."""
MAX_CHECKED_SIZE = 100_000
"""Steps times buses, past which the steps are checked only on request."""
_MOVES_TRIED = 16
_ALREADY_BROKEN_MARGIN = 0.02  # a limit that is broken anyway is not worth an interruption


@dataclass(frozen=True, slots=True)
class SwitchStep:
    """One operation. The figures are of the state after it, and None if that was not solved."""

    action: Literal["open", "close"]
    switch: str
    checked: bool = False
    min_voltage_pu: float | None = None
    max_voltage_pu: float | None = None
    current_a: float | None = None
    """What the switch makes or breaks, on its heaviest phase."""
    interrupted_kw: float = 0.0
    """The load that it cuts off."""
    warnings: tuple[str, ...] = ()


class _State:
    """A switch state on the way, solved, and how far it breaks each limit."""

    def __init__(self, flow: Flow, limits: tuple[Limit, ...]) -> None:
        self.flow, self.limits = flow, limits

    @cached_property
    def excess(self) -> list[Floats]:
        return [limit.excess(self.flow) for limit in self.limits]

    @cached_property
    def worst(self) -> Floats:
        """Each limit's largest excess, or 0."""
        if not self.flow.converged:
            return np.full(len(self.limits), np.inf)
        return np.array([excess.max(initial=0.0) for excess in self.excess])

    @cached_property
    def faults(self) -> list[str]:
        return [v.message for v in structural_violations(self.flow) if v.limit != "supply"]

    def messages(self, broken: Flags) -> list[str]:
        chosen = (limit for limit, is_broken in zip(self.limits, broken, strict=True) if is_broken)
        found = (v.message for limit in chosen for v in limit.violations(self.flow))
        return [*self.faults, *(found if self.flow.converged else ())]


class _Trial(NamedTuple):
    """A move that could come next, with the state after each of its steps."""

    move: Move
    states: list[_State]
    interrupted_kw: float
    overshoot: float
    """How much further those states break the limits than both ends of the change do."""
    hazard: str | None
    """Why the loop may not be closed."""


class Sequencer:
    """Orders and checks the steps between states of one grid."""

    def __init__(self, grid: Grid, limits: tuple[Limit, ...]) -> None:
        self._grid, self._solve = grid, state_solver(grid)
        self._limits = tuple(filter(None, (limit.in_passing() for limit in limits)))
        is_voltage = [isinstance(limit, VoltageBand | Unbalance) for limit in self._limits]
        self._forbids_loop = ~np.array(is_voltage, bool)

    def steps(
        self, before: Flags, goal: Flow, output: Complexes, check_all: bool = False
    ) -> tuple[SwitchStep, ...]:
        """From `before` to the state of `goal`, under its load and these set points."""
        topology, count = self._grid.topology, int((before != goal.closed).sum())
        if not count or (count * topology.bus_count > MAX_CHECKED_SIZE and not check_all):
            return tuple(
                SwitchStep(action, name)
                for action, link in order_steps(topology, before, goal.closed)
                for name in topology.branch_names([link])
            )
        self._goal, self._output = _State(goal, self._limits), output
        transition, here, steps = Transition(topology, before, goal.closed), self._state(before), []
        self._tolerated = np.maximum(here.worst, self._goal.worst) + CHECK_SLACK
        while not transition.is_done:
            trial = self._best_trial(transition, here)
            transition.make(trial.move)
            for step, state in zip(trial.move, trial.states, strict=True):
                steps += self._describe(step, here, state, trial)
                here = state
        return tuple(steps)

    def _state(self, closed: Flags) -> _State:
        goal = self._goal.flow
        if (closed == goal.closed).all():
            return self._goal
        return _State(self._solve(goal.operation, closed, self._output), self._limits)

    @cached_property
    def _sweep(self) -> RadialSolver:
        return RadialSolver(self._grid, self._grid.no_bounds())

    def _loop_state(self, here: _State, tie: int, closed: Flags) -> _State:
        flow = close_tie(self._sweep, here.flow, self._output, tie)
        return _State(flow, self._limits) if flow else self._state(closed)

    def _best_trial(self, transition: Transition, here: _State) -> _Trial:
        """The first move no worse than the two ends of the change, or else the least bad."""
        trials = []
        for move in islice(transition.moves(), _MOVES_TRIED):
            trials.append(trial := self._try(transition, here, move))
            if not (trial.hazard or trial.overshoot):
                break
        return min(trials, key=lambda t: (bool(t.hazard), t.interrupted_kw, t.overshoot))

    def _try(self, transition: Transition, here: _State, move: Move) -> _Trial:
        end, hazard = self._state(transition.after(move)), None
        states = [end]
        if move[0].action == "close":
            hazard = _out_of_phase(here.flow, move[0].link)
        if len(move) == 2 and not hazard:
            states = [self._loop_state(here, move[0].link, transition.after(move[:1])), end]
            hazard = self._overstress(states[0], here, end)
        if len(move) == 2 and hazard:
            move = move[::-1]
            states = [self._state(transition.after(move[:1])), end]
        overshoot = sum(self._overshoot(state) for state in states)
        interrupted_kw = max(states[0].flow.unserved_kw - here.flow.unserved_kw, 0.0)
        return _Trial(move, states, interrupted_kw, overshoot, hazard)

    def _overshoot(self, state: _State) -> float:
        if state is self._goal:
            return 0.0
        beyond = state.worst > self._tolerated
        return len(state.faults) + float((state.worst[beyond] - self._tolerated[beyond]).sum())

    def _overstress(self, loop: _State, *radial: _State) -> str | None:
        """What the loop breaks that the states on either side of it do not. Voltage is let pass."""
        if not (solved := [state.excess for state in radial if state.flow.converged]):
            return None
        if not loop.flow.converged:
            return "the load flow with the loop closed does not converge"
        usual = (np.max(each, axis=0) for each in zip(*solved, strict=True))
        broken = np.fromiter(map(_is_worse, loop.excess, usual), bool) & self._forbids_loop
        if broken.any():
            return f"with the loop closed, {'; '.join(loop.messages(broken))}"
        return None

    def _describe(
        self, step: Step, before: _State, after: _State, trial: _Trial
    ) -> list[SwitchStep]:
        flow, warnings = after.flow, after.messages(after.worst > CHECK_SLACK)
        if trial.hazard and step is trial.move[0]:
            verdict = "Break before make" if len(trial.move) == 2 else "Not safe to close live"
            warnings.insert(0, f"{verdict}: {trial.hazard}")
        carrying = flow if step.action == "close" else before.flow
        amps = float(carrying.current_a[2 * step.link + 1].max()) if carrying.converged else None
        lost_kw = (flow.unserved_by_load_kw - before.flow.unserved_by_load_kw).clip(0).sum()
        figures = True, flow.min_voltage_pu, flow.max_voltage_pu, amps
        first, *bank = self._grid.topology.branch_names([step.link])
        return [
            SwitchStep(step.action, first, *figures, float(lost_kw), tuple(warnings)),
            *(SwitchStep(step.action, name, *figures) for name in bank),
        ]


def _is_worse(excess: Floats, usual: Floats) -> bool:
    is_new = (excess > CHECK_SLACK) & (usual <= CHECK_SLACK)
    return bool(
        is_new.any() or excess.max(initial=0) > usual.max(initial=0) + _ALREADY_BROKEN_MARGIN
    )


def _out_of_phase(flow: Flow, link: int) -> str | None:
    """Whether the voltages on the two sides of an open link are too far apart to join."""
    grid = flow.grid
    near, far = grid.topology.ends[link]
    offered = flow.voltage_pu[near]
    if (row := grid.wiring.two_port_row[link]) != NONE:
        offered = flow.operation.loading.two_ports[row, 0, GAIN] @ offered
    shared = phase_flags(grid.topology.feeds[2 * link, flow.live[[near]]] & flow.live[far])[0]
    angles_deg = np.angle(offered * flow.voltage_pu[far].conj(), deg=True)
    angle_deg = np.abs(angles_deg[shared]).max(initial=0)
    if flow.converged and angle_deg > MAX_ANGLE_DEG:
        name = grid.topology.link_names[link]
        return f"the voltages across {name} are {angle_deg:.0f} degrees apart"
    return None
