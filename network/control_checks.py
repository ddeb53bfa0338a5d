"""The checks that regulators and capacitor controls must pass."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from .controls import CapacitorControl, Regulator, VoltageSensor
from .elements import Line, TwoPort, are_phases

if TYPE_CHECKING:
    from .model import Network


def check_controls(network: Network) -> Iterator[str]:
    branches = {branch.name: branch for branch in network.branches}
    capacitors = {capacitor.name for capacitor in network.capacitors}
    buses = network.bus_index
    driven: Counter[str] = Counter()
    for control in network.controls:
        if isinstance(control, Regulator):
            driven[f"branch '{control.branch}'"] += 1
            sensors = [control.sensor, control.remote_sensor]
            problems = list(_check_regulator(control, branches.get(control.branch)))
        else:
            driven[f"capacitor '{control.capacitor}'"] += 1
            sensors = [control.voltage_sensor, control.override_sensor]
            problems = list(_check_capacitor_control(control, capacitors, branches))
        problems += [text for sensor in sensors if sensor for text in _check_sensor(sensor, buses)]
        if not control.min_position <= control.position <= control.max_position:
            problems.append(f"its position {control.position} is outside its range")
        yield from (f"control '{control.name}': {text}" for text in problems)
    yield from (f"{name} has {n} controls: keep one" for name, n in driven.items() if n > 1)


def _check_regulator(unit: Regulator, branch: Line | TwoPort | None) -> Iterator[str]:
    if not isinstance(branch, TwoPort):
        yield f"there is no transformer '{unit.branch}'"
    elif not {unit.tapped_bus, unit.sensor.bus} <= {branch.from_bus, branch.to_bus}:
        yield f"its tap and its sensor must be at the ends of '{unit.branch}'"
    if not (unit.step_pu > 0 and unit.ratio(unit.min_position) > 0 and unit.nominal_v > 0):
        yield "its step, its lowest ratio and its nominal voltage must be positive"


def _check_capacitor_control(
    control: CapacitorControl, capacitors: set[str], branches: dict[str, Line | TwoPort]
) -> Iterator[str]:
    if control.capacitor not in capacitors:
        yield f"there is no capacitor '{control.capacitor}'"
    if control.max_position < 1:
        yield "it needs at least one step"
    sensor = control.flow_sensor
    if sensor is None:
        if control.measures not in ("voltage", "nothing"):
            yield f"it needs a branch on which to measure {control.measures}"
    elif (branch := branches.get(sensor.branch)) is None:
        yield f"there is no branch '{sensor.branch}'"
    elif sensor.bus not in (branch.from_bus, branch.to_bus):
        yield f"it measures '{sensor.branch}' at bus '{sensor.bus}', which is not one of its ends"
    elif control.measures == "current" and not (sensor.ratio > 0 and are_phases(sensor.phases)):
        yield "its current sensor needs a positive ratio, and phases among the letters 'abc'"


def _check_sensor(sensor: VoltageSensor, buses: Collection[str]) -> Iterator[str]:
    if sensor.bus not in buses:
        yield f"it measures at bus '{sensor.bus}', which does not exist"
    if not (sensor.ratio > 0 and sensor.legs and all(map(are_phases, sensor.legs))):
        yield "its sensor needs a positive ratio, and legs made of the letters 'abc'"
