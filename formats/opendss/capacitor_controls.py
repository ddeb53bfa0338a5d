"""CapControl as a control element."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal

from ...network.controls import CapacitorControl, FlowSensor, VoltageSensor
from ...network.errors import UnsupportedError, warn
from .engine import Engine, Properties, properties_of, select
from .names import Terminal, bus_of, own_name
from .primitives import admittance_of, rebuild, terminals_of
from .sensing import controls_act, leg_between, sensed_legs

_MEASURES: dict[str, Literal["current", "voltage", "kvar", "power_factor"]] = {
    "current": "current",
    "voltage": "voltage",
    "kvar": "kvar",
    "powerfactor": "power_factor",
}


@dataclass(frozen=True, slots=True)
class Bank:
    """A capacitor as OpenDSS's solution left it."""

    name: str
    is_delta: bool
    steps_kvar: list[float]
    steps_on: int


def read_banks(engine: Engine) -> dict[str, Bank]:
    """By name. Call this before `read_primitives`, which switches every step on."""
    banks = {}
    for given in properties_of(engine, "capacitor"):
        name = given["Name"]
        is_open = select(engine, f"capacitor.{name}").IsOpen(1, 0)
        steps_on = 0 if is_open else sum(given["States"])
        banks[name] = Bank(name, given["Conn"] == "delta", given["kvar"], steps_on)
    return banks


def make_capacitor_control(
    engine: Engine, given: Properties, bank: Bank, branch_names: Collection[str]
) -> CapacitorControl:
    name = f"capcontrol.{given['Name']}"
    if given["UserModel"]:
        raise UnsupportedError("user-written models are not supported")
    element = select(engine, given["Element"])
    end = terminals_of(element)[given["Terminal"] - 1]
    legs = [leg_between(end, conductor, None) for conductor in range(element.NumPhases)]
    sensor = _voltage_sensor(given, bank, end, legs)
    flow_sensor = None
    if (branch := own_name(given["Element"], "line")) in branch_names:
        phases, pick = sensed_legs(legs, given["CTPhase"])
        flow_sensor = FlowSensor(branch, sensor.bus, "".join(phases), given["CTRatio"], pick)

    measures = _MEASURES.get(given["Type"].lower())
    if measures is None:
        warn(f"{name} follows the clock or a signal: its capacitor stays as at the model's start")
    settings = given["OnSetting"], given["OffSetting"]
    if measures == "power_factor":  # leading factors, which are negative, go on from 1 to 2
        settings = tuple(factor if factor >= 0 else 2 + factor for factor in settings)
    overrides = given["VoltOverride"] and controls_act(engine)
    return CapacitorControl(
        name=name,
        capacitor=bank.name,
        position=bank.steps_on,
        shares=_step_shares(engine, bank.name, len(bank.steps_kvar)),
        measures=measures if measures and controls_act(engine) else "nothing",
        on_setting=settings[0],
        off_setting=settings[1],
        voltage_sensor=sensor,
        flow_sensor=flow_sensor,
        override_sensor=replace(sensor, bus=given["VBus"].lower()) if given["VBus"] else None,
        override_v=(given["VMin"], given["VMax"]) if overrides else (0.0, math.inf),
        min_kvar=sum(bank.steps_kvar) * given["pctMinkvar"] / 100,
        on_delay_s=given["Delay"],
        off_delay_s=given["DelayOff"],
    )


def _voltage_sensor(given: Properties, bank: Bank, end: Terminal, legs: list[str]) -> VoltageSensor:
    """For a delta bank, one chosen phase is measured against the next."""
    sensed, pick = sensed_legs(legs, given["PTPhase"])
    if bank.is_delta and len(legs) > 1 and len(sensed) == 1:
        sensed = (sensed[0] + legs[(legs.index(sensed[0]) + 1) % len(legs)],)
    return VoltageSensor(bus_of(end), sensed, given["PTRatio"], pick)


def _step_shares(engine: Engine, capacitor: str, steps: int) -> tuple[float, ...]:
    """Measured, because OpenDSS's steps need not add up as their ratings say."""
    if steps == 1:
        return 0.0, 1.0
    sizes = [0.0]
    for count in range(1, steps + 1):
        engine.ActiveCircuit.Capacitors.Name = capacitor
        engine.ActiveCircuit.Capacitors.States = [int(step < count) for step in range(steps)]
        rebuild(engine)
        sizes.append(float(abs(admittance_of(select(engine, f"capacitor.{capacitor}"))).max()))
    return tuple(size / sizes[-1] for size in sizes)
