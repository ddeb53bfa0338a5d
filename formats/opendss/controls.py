"""RegControl and CapControl as control elements."""

import math
from dataclasses import replace
from typing import Any

from ...network.controls import (
    Band,
    CapacitorControl,
    FlowSensor,
    Pick,
    Regulator,
    VoltageSensor,
)
from ...network.elements import Line, TwoPort
from ...network.errors import UnsupportedError
from ..text_file import warn
from .engine import Engine, Properties, select
from .names import Terminal, own_name, terminal
from .primitives import admittance_of, rebuild, terminals_of

_MEASURES = {
    "current": "current",
    "voltage": "voltage",
    "kvar": "kvar",
    "powerfactor": "power_factor",
}
_PICKS: dict[str, Pick] = {"max": "max", "min": "min", "avg": "mean"}


def make_regulator(engine: Engine, given: Properties) -> Regulator:
    name = f"transformer.{own_name(given['Transformer'], 'transformer')}"
    if engine.ActiveCircuit.SetActiveElement(name) < 0:
        raise UnsupportedError("only a Transformer's taps can be regulated, not an AutoTrans's")
    element, windings = select(engine, name), engine.ActiveCircuit.Transformers
    ends, phases = terminals_of(element), element.NumPhases
    windings.Name = name.partition(".")[2]
    tapped_bus = _bus(ends[given["TapWinding"] - 1])
    if [_bus(end) for end in ends].count(tapped_bus) > 1:
        raise UnsupportedError("its tapped winding shares a bus with another winding")
    step = _delta_step(element, windings)

    windings.Wdg = given["Winding"]
    is_delta, end = windings.IsDelta, ends[given["Winding"] - 1]
    rated_v = 1000 * windings.kV / (math.sqrt(3) if phases > 1 and not is_delta else 1)
    others = [(leg + step) % 3 if is_delta and phases > 1 else -1 for leg in range(phases)]
    legs = [_leg(end, leg, other) for leg, other in enumerate(others)]
    remote = None
    if given["Bus"]:
        far = terminal(given["Bus"], 2, 2)
        remote = VoltageSensor(
            _bus(far), (_leg(far, 0, 1 if is_delta else None),), given["RemotePTRatio"]
        )
    chosen, pick = _chosen(legs, given["PTPhase"])

    windings.Wdg = given["TapWinding"]
    tap, least, most = windings.Tap, windings.MinTap, windings.MaxTap
    step_pu = (most - least) / windings.NumTaps
    position = round((tap - (least + most) / 2) / step_pu)
    return Regulator(
        name=f"regcontrol.{given['Name']}",
        branch=name,
        tapped_bus=tapped_bus,
        winding=given["TapWinding"],
        position=position,
        min_position=position - max(int((tap - least) / step_pu + 1e-6), 0),
        max_position=position + max(int((most - tap) / step_pu + 1e-6), 0),
        step_pu=step_pu,
        neutral_pu=tap - position * step_pu,
        max_steps_at_once=given["MaxTapChange"] if _controls_act(engine) else 0,
        delay_s=given["Delay"],
        sensor=VoltageSensor(_bus(end), chosen, given["PTRatio"], pick),
        nominal_v=rated_v / given["PTRatio"],
        remote_sensor=remote,
        band=_band(given, "VReg", "Band", "R", "X", "LDC_Z"),
        limit_v=given["VLimit"] or math.inf,
        reverse=None if remote else _reverse(given),
        reverse_kw=given["RevThreshold"],
        cogeneration=given["Cogen"],
    )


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


def _controls_act(engine: Engine) -> bool:
    return engine.ActiveCircuit.Solution.ControlMode >= 0


def _delta_step(element: Any, windings: Any) -> int:
    """Whether a delta winding's first leg runs to the next phase (1) or to the last (-1)."""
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


def _reverse(given: Properties) -> Any:
    if not (given["Reversible"] or given["Cogen"]):
        return None
    if given["RevNeutral"]:
        return "neutral"
    return _band(given, "RevVReg", "RevBand", "RevR", "RevX", "Rev_Z")


def make_capacitor_control(
    engine: Engine, given: Properties, bank: Properties, branches: dict[str, Line | TwoPort]
) -> CapacitorControl:
    """`bank` holds the capacitor's properties as OpenDSS's solution left them."""
    name, steps_kvar = f"capcontrol.{given['Name']}", bank["kvar"]
    element = select(engine, given["Element"])
    end = terminals_of(element)[given["Terminal"] - 1]
    conductors = range(element.NumPhases)
    legs = [_leg(end, conductor, None) for conductor in conductors]
    sensed, pick = _chosen(legs, given["PTPhase"])
    if bank["Conn"] == "delta" and len(legs) > 1 and len(sensed) == 1:
        sensed = (sensed[0] + legs[(legs.index(sensed[0]) + 1) % len(legs)],)
    sensor = VoltageSensor(_bus(end), sensed, given["PTRatio"], pick)
    flow_sensor = None
    if (branch := own_name(given["Element"], "line")) in branches:
        phases, pick = _chosen(legs, given["CTPhase"])
        flow_sensor = FlowSensor(branch, sensor.bus, "".join(phases), given["CTRatio"], pick)

    measures: Any = _MEASURES.get(given["Type"].lower(), "nothing")
    if given["UserModel"]:
        raise UnsupportedError("user-written models are not supported")
    if measures == "nothing":
        warn(f"{name} follows the clock or a signal: its capacitor stays as at the model's start")
    settings = given["OnSetting"], given["OffSetting"]
    if measures == "power_factor":
        settings = tuple(factor if factor >= 0 else 2 + factor for factor in settings)
    overrides = given["VoltOverride"] and _controls_act(engine)
    return CapacitorControl(
        name=name,
        capacitor=bank["Name"],
        position=sum(bank["States"]) if bank["closed"] else 0,
        shares=_step_shares(engine, bank["Name"], len(steps_kvar)),
        measures=measures if _controls_act(engine) else "nothing",
        on_setting=settings[0],
        off_setting=settings[1],
        voltage_sensor=sensor,
        flow_sensor=flow_sensor,
        override_sensor=replace(sensor, bus=given["VBus"].lower()) if given["VBus"] else None,
        override_v=(given["VMin"], given["VMax"]) if overrides else (0.0, math.inf),
        min_kvar=sum(steps_kvar) * given["pctMinkvar"] / 100,
        on_delay_s=given["Delay"],
        off_delay_s=given["DelayOff"],
    )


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


def _bus(end: Terminal) -> str:
    return next(node.bus for node in end if node)


def _leg(end: Terminal, conductor: int, other: int | None) -> str:
    nodes = [end[conductor], None if other is None else end[other]]
    return "".join(node.phase for node in nodes if node and node.bus == _bus(end))


def _chosen(legs: list[str], phase: int | str) -> tuple[tuple[str, ...], Pick]:
    """The legs that a PTPhase or CTPhase selects, and how they are combined."""
    if pick := _PICKS.get(str(phase).lower()):
        return tuple(legs), pick
    return (legs[int(phase) - 1 if int(phase) <= len(legs) else 0],), "mean"
