"""RegControl as a control element."""

import math
from dataclasses import replace
from typing import Literal

from ...network.controls import Band, Regulator, VoltageSensor
from ...network.elements import TwoPort
from ...network.errors import InputError, UnsupportedError
from ..three_phase import SQRT3
from .engine import Engine, Properties, select
from .names import bus_of, own_name, terminal
from .primitives import terminals_of
from .sensing import controls_act, leg_between, sensed_legs

_ROUNDING_STEPS = 1e-6


def make_regulator(engine: Engine, given: Properties) -> Regulator:
    name = f"transformer.{own_name(given['Transformer'], 'transformer')}"
    if engine.ActiveCircuit.SetActiveElement(name) < 0:
        raise UnsupportedError("only a Transformer's taps can be regulated, not an AutoTrans's")
    buses = [bus_of(end) for end in terminals_of(select(engine, name))]
    tapped_bus = buses[given["TapWinding"] - 1]
    if buses.count(tapped_bus) > 1:
        raise UnsupportedError("its tapped winding shares a bus with another winding")
    windings = engine.ActiveCircuit.Transformers
    windings.Name = name.partition(".")[2]
    sensor, remote_sensor, rated_v = _sensors(engine, given)

    windings.Wdg = given["TapWinding"]
    tap, least, most = windings.Tap, windings.MinTap, windings.MaxTap
    if not (windings.NumTaps > 0 and most > least):
        raise InputError(f"{name} has no taps to move: check its numtaps, mintap and maxtap")
    step_pu = (most - least) / windings.NumTaps
    position = round((tap - (least + most) / 2) / step_pu)
    return Regulator(
        name=f"regcontrol.{given['Name']}",
        branch=name,
        tapped_bus=tapped_bus,
        winding=given["TapWinding"],
        position=position,
        min_position=position - _whole_steps(tap - least, step_pu),
        max_position=position + _whole_steps(most - tap, step_pu),
        step_pu=step_pu,
        neutral_pu=tap - position * step_pu,
        max_steps_at_once=given["MaxTapChange"] if controls_act(engine) else 0,
        delay_s=given["Delay"],
        sensor=sensor,
        nominal_v=rated_v / given["PTRatio"],
        remote_sensor=remote_sensor,
        band=_band(given, "VReg", "Band", "R", "X", "LDC_Z"),
        limit_v=given["VLimit"] or math.inf,
        reverse=None if remote_sensor else _reverse(given),
        reverse_kw=given["RevThreshold"],
        cogeneration=given["Cogen"],
    )


def _sensors(
    engine: Engine, given: Properties
) -> tuple[VoltageSensor, VoltageSensor | None, float]:
    """The active transformer's own sensor, any at a remote bus, and the rated volts of a leg."""
    element, windings = engine.ActiveCircuit.ActiveCktElement, engine.ActiveCircuit.Transformers
    end, phases = terminals_of(element)[given["Winding"] - 1], element.NumPhases
    step = _delta_step(engine)
    windings.Wdg = given["Winding"]
    is_delta = windings.IsDelta
    rated_v = 1000 * windings.kV / (SQRT3 if phases > 1 and not is_delta else 1)
    others = [(leg + step) % 3 if is_delta and phases > 1 else -1 for leg in range(phases)]
    legs = [leg_between(end, leg, other) for leg, other in enumerate(others)]
    sensed, pick = sensed_legs(legs, given["PTPhase"])
    remote = None
    if given["Bus"]:
        far = terminal(given["Bus"], phases=2, conductors=2)
        far_leg = leg_between(far, 0, 1 if is_delta else None)
        remote = VoltageSensor(bus_of(far), (far_leg,), given["RemotePTRatio"])
    return VoltageSensor(bus_of(end), sensed, given["PTRatio"], pick), remote, rated_v


def _whole_steps(range_pu: float, step_pu: float) -> int:
    return max(int(range_pu / step_pu + _ROUNDING_STEPS), 0)


def one_way(branch: TwoPort, regulated_bus: str) -> TwoPort:
    """A regulator's transformer, turned so that it may be supplied only from its from side."""
    if branch.to_bus == regulated_bus:
        return replace(branch, reversible=False)
    split = len(branch.from_phases)
    rows = branch.y_siemens[split:] + branch.y_siemens[:split]
    return replace(
        branch,
        reversible=False,
        from_bus=branch.to_bus,
        to_bus=branch.from_bus,
        from_phases=branch.to_phases,
        to_phases=branch.from_phases,
        max_a=branch.to_max_a,
        to_max_a=branch.max_a,
        y_siemens=tuple(row[split:] + row[:split] for row in rows),
    )


def _delta_step(engine: Engine) -> int:
    """Whether a delta winding's first leg runs to the next phase (1) or to the last (-1)."""
    element, windings = engine.ActiveCircuit.ActiveCktElement, engine.ActiveCircuit.Transformers
    sides = []
    for number in (1, 2):
        windings.Wdg = number
        sides.append((windings.kV, windings.IsDelta))
    (first_kv, first_is_delta), (second_kv, second_is_delta) = sides
    if first_is_delta == second_is_delta:
        return 1
    high_is_delta = first_is_delta if first_kv >= second_kv else second_is_delta
    lags = element.Properties("leadlag").Val.lower() in ("lag", "ansi")
    return -1 if high_is_delta == lags else 1


def _band(given: Properties, *keys: str) -> Band:
    target_v, width_v, r_v, x_v, z_v = (given[key] for key in keys)
    drop_v = 0j if z_v else complex(r_v, x_v)
    return Band(target_v, width_v, drop_v / given["CTPrim"], z_v / given["CTPrim"])


def _reverse(given: Properties) -> Band | Literal["neutral"] | None:
    if not (given["Reversible"] or given["Cogen"]):
        return None
    if given["RevNeutral"]:
        return "neutral"
    return _band(given, "RevVReg", "RevBand", "RevR", "RevX", "Rev_Z")
