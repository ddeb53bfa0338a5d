"""Letting regulators and capacitor controls act until they rest.

They act as in a static OpenDSS solution: after each load flow, of the controls that want to
move, those with the shortest delay do.
"""

from dataclasses import replace
from typing import NamedTuple

from ..network.conditions import Conditions
from ..network.controls import Band, CapacitorControl, Control, Regulator
from ..network.errors import some_of, warn
from .flow import Flow
from .grid import Grid
from .kernels.arrays import Complexes, Flags
from .sensors import inflow_amps, inflow_kva, read_amps, read_volts
from .solve import state_solver

_MAX_ROUNDS = 500
_DAMPING = 0.7  # the share of the steps it needs that a regulator takes at once


class _Move(NamedTuple):
    delay_s: float
    position: int


def settle(grid: Grid, conditions: Conditions, closed: Flags, output: Complexes) -> Conditions:
    """The conditions, with the positions at which the controls rest in this switch state.

    They start from `conditions.positions`, or the model's own. If they hunt, or the load flow
    fails, this warns and gives the last positions that could be solved.
    """
    controls = grid.network.controls
    if not controls:
        return conditions
    solve = state_solver(grid)
    positions = {control.name: control.position for control in controls} | conditions.positions
    solved = replace(conditions, positions=positions)
    movers: dict[tuple[int, ...], list[str]] = {}  # positions seen -> who moved on from them
    while (key := tuple(positions.values())) not in movers and len(movers) < _MAX_ROUNDS:
        trial = replace(conditions, positions=positions)
        flow = solve(grid.operate(trial), closed, output)
        if not flow.converged:
            _warn(grid, "the load flow does not converge, so its controls could not settle")
            return solved
        solved = trial
        moves = _first_moves(flow, controls, positions)
        if not moves:
            return solved
        movers[key] = list(moves)
        positions = positions | moves
    cycle_start = list(movers).index(key) if key in movers else -1
    cycle = list(movers.values())[cycle_start:]
    hunting = some_of(dict.fromkeys(name for names in cycle for name in names))
    _warn(grid, f"{hunting} hunt and never settle; they are held where they last stood")
    return solved


def _warn(grid: Grid, text: str) -> None:
    warn(f"{grid.network.name}: {text}")


def _first_moves(
    flow: Flow, controls: tuple[Control, ...], positions: dict[str, int]
) -> dict[str, int]:
    """The new positions of those that act next."""
    moves: dict[str, _Move] = {}
    for control in controls:
        position = positions[control.name]
        if isinstance(control, Regulator):
            move = _Move(control.delay_s, _next_tap(flow, control, position))
        else:
            move = _next_state(flow, control, position)
        if move.position != position:
            moves[control.name] = move
    soonest_s = min((move.delay_s for move in moves.values()), default=0)
    return {name: move.position for name, move in moves.items() if move.delay_s == soonest_s}


def _next_tap(flow: Flow, unit: Regulator, position: int) -> int:
    needed = _steps_needed(flow, unit, position)
    steps = min(max(int(_DAMPING * abs(needed) + 1e-9), 1), unit.max_steps_at_once, abs(needed))
    wanted = position + (steps if needed > 0 else -steps)
    return min(max(wanted, unit.min_position), unit.max_position)


def _steps_needed(flow: Flow, unit: Regulator, position: int) -> int:
    local_v, phase = read_volts(flow, unit.sensor)
    if not local_v:
        return 0
    band, looks_back = unit.band, False
    if unit.reverse and inflow_kva(flow, unit.branch, unit.sensor.bus).real > unit.reverse_kw:
        if not isinstance(unit.reverse, Band):
            return round((1 - unit.ratio(position)) / unit.step_pu)
        band, looks_back = unit.reverse, not unit.cogeneration
    if unit.remote_sensor:
        sensed_v = abs(read_volts(flow, unit.remote_sensor)[0])
    else:
        amps = complex(inflow_amps(flow, unit.branch, unit.sensor.bus)[phase])
        sensed_v = abs(local_v + band.drop_ohm * amps) - band.drop_magnitude_ohm * abs(amps)
    boost_v = band.target_v - (sensed_v / unit.ratio(position) if looks_back else sensed_v)
    if abs(local_v) > unit.limit_v:
        boost_v = unit.limit_v - abs(local_v)
    elif abs(boost_v) <= band.width_v / 2:
        return 0
    steps = round(boost_v / unit.nominal_v / unit.step_pu)
    return -steps if looks_back or unit.tapped_bus != unit.sensor.bus else steps


def _next_state(flow: Flow, control: CapacitorControl, position: int) -> _Move:
    wants_on, wants_off = _capacitor_wishes(flow, control, position)
    if wants_off and position > 0:
        return _Move(control.off_delay_s, position - 1)
    return _Move(control.on_delay_s, min(position + wants_on, control.max_position))


def _capacitor_wishes(flow: Flow, control: CapacitorControl, position: int) -> tuple[bool, bool]:
    """Whether it would switch a step on, and whether off."""
    volts = abs(read_volts(flow, control.voltage_sensor)[0])
    if not volts:
        return False, False
    if control.measures == "voltage":
        return volts < control.on_setting, volts > control.off_setting
    if control.override_sensor:
        volts = abs(read_volts(flow, control.override_sensor)[0])
    least_v, most_v = control.override_v
    if position and volts > most_v:
        return False, True
    if not position and volts < least_v:
        return True, False
    sensor = control.flow_sensor
    if sensor is None or control.measures == "nothing":
        return False, False
    kva = inflow_kva(flow, sensor.branch, sensor.bus)
    if control.measures == "power_factor":
        factor = abs(kva.real) / abs(kva) if kva else 1.0
        factor = 2 - factor if kva.imag < 0 else factor
        wants_on = factor < control.on_setting and kva.imag > control.min_kvar
        return wants_on, factor > control.off_setting
    reading = kva.imag if control.measures == "kvar" else read_amps(flow, sensor)
    return reading > control.on_setting, reading < control.off_setting
