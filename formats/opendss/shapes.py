"""A day of windows from the model's load shapes.

Daily shapes are used if anything has one. Otherwise it is the day on which the yearly shapes
make the load peak. As in OpenDSS, the first point of an hourly shape is the hour up to 01:00.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...network.conditions import Conditions, Window
from ...network.elements import Load
from .engine import Engine, Properties
from .names import own_name

DAY_H = 24
SHORTEST_WINDOW_H = 0.25
_DAILY, _YEARLY = 1, 2  # solution modes
_Values = NDArray[np.floating[Any]]


@dataclass(frozen=True, slots=True)
class ShapedLoad:
    row: int
    daily: str
    yearly: str
    kvar_is_fixed: bool


class _Shape:
    def __init__(self, shapes: Any, name: str) -> None:
        shapes.Name = name
        self.is_actual = shapes.UseActual
        self.interval_h: float = shapes.HrInterval
        self.p = np.array(shapes.Pmult)
        q = np.array(shapes.Qmult)
        self.q = q if len(q) == len(self.p) and (len(q) > 1 or q.any()) else None
        self._hours = None if self.interval_h else np.array(shapes.TimeArray)
        self.span_h = len(self.p) * self.interval_h if self._hours is None else self._hours[-1]

    def sample(self, values: _Values, ends_h: _Values, window_h: float) -> _Values:
        """Its value at the end of each window, or its mean where it has several points in one."""
        if self._hours is not None:
            wrapped = np.where(ends_h > self.span_h, ends_h % self.span_h, ends_h)
            return np.interp(wrapped, self._hours, values)
        last = np.round(ends_h / self.interval_h).astype(int) - 1
        points = last[:, None] - np.arange(max(round(window_h / self.interval_h), 1))
        return values[points % len(values)].mean(axis=1)


def read_windows(
    engine: Engine, loads: list[Load], shaped: list[ShapedLoad], units: list[tuple[str, Properties]]
) -> tuple[Window, ...]:
    """The windows. Each of `loads` that has a shape joins the group of that shape's name."""
    units = [(kind, given) for kind, given in units if kind != "storage"]
    is_daily = any(load.daily for load in shaped) or any(given["Daily"] for _, given in units)
    key = "Daily" if is_daily else "Yearly"
    units = [(kind, given) for kind, given in units if given[key] or given.get(f"T{key}")]
    members: dict[str, list[ShapedLoad]] = defaultdict(list)
    for load in shaped:
        if name := load.daily if is_daily else load.yearly:
            members[name].append(load)
    names = {*members, *(given[key] for _, given in units if given[key])}
    shapes = {name: _Shape(engine.ActiveCircuit.LoadShapes, name) for name in names}
    if not shapes:
        return ()

    finest_h = min(shape.interval_h or 1.0 for shape in shapes.values())
    window_h = DAY_H / round(DAY_H / min(max(finest_h, SHORTEST_WINDOW_H), 1.0))
    day = 0 if is_daily else _peak_day(shapes, members, loads)
    ends_h = DAY_H * day + window_h * np.arange(1, round(DAY_H / window_h) + 1)
    conditions = [Conditions() for _ in ends_h]
    for name, group in members.items():
        _follow_shape(name, shapes[name], group, loads, ends_h, window_h, conditions)
    if units:
        engine.ActiveCircuit.Solution.Mode = _DAILY if is_daily else _YEARLY
        for end_h, state in zip(ends_h.tolist(), conditions, strict=True):
            _read_generation(engine, units, end_h, state)
    prefix = "" if is_daily else f"day {day + 1} "
    minutes = [round(60 * window_h * number) for number in range(len(ends_h))]
    return tuple(
        Window(f"{prefix}{start // 60:02}:{start % 60:02}", window_h, state)
        for start, state in zip(minutes, conditions, strict=True)
    )


def present_output_kva(engine: Engine, kind: str, given: Properties) -> complex:
    if kind == "storage":
        return complex(given["kW"], given["kvar"])
    units = (
        engine.ActiveCircuit.Generators if kind == "generator" else engine.ActiveCircuit.PVSystems
    )
    units.Name = given["Name"]
    return complex(units.kW, units.kvar)


def _peak_day(
    shapes: dict[str, _Shape], members: dict[str, list[ShapedLoad]], loads: list[Load]
) -> int:
    hours = np.arange(1.0, math.ceil(max(shape.span_h for shape in shapes.values())) + 1)
    total_kw = np.zeros(len(hours))
    for name, group in members.items():
        shape = shapes[name]
        weight = len(group) if shape.is_actual else sum(sum(loads[m.row].p_kw) for m in group)
        total_kw += weight * shape.sample(shape.p, hours, 1.0)
    return int(total_kw.argmax()) // DAY_H


def _follow_shape(
    name: str,
    shape: _Shape,
    group: list[ShapedLoad],
    loads: list[Load],
    ends_h: _Values,
    window_h: float,
    conditions: list[Conditions],
) -> None:
    p = shape.sample(shape.p, ends_h, window_h).tolist()
    q = None if shape.q is None else shape.sample(shape.q, ends_h, window_h).tolist()
    targets: dict[str, bool] = {}
    for member in group:
        load = loads[member.row]
        if not member.kvar_is_fixed:
            loads[member.row] = replace(load, group=name)
        is_alone = shape.is_actual or member.kvar_is_fixed
        targets[f"load:{load.name}" if is_alone else f"group:{name}"] = member.kvar_is_fixed
    for window, state in enumerate(conditions):
        active = state.p_kw if shape.is_actual else state.p_scale
        reactive = state.q_kvar if shape.is_actual else state.q_scale
        for target, kvar_is_fixed in targets.items():
            active[target] = p[window]
            if kvar_is_fixed and not shape.is_actual:
                reactive[target] = 1.0
            elif q is not None:
                reactive[target] = q[window]


def _read_generation(
    engine: Engine, units: list[tuple[str, Properties]], hour: float, state: Conditions
) -> None:
    """OpenDSS applies each inverter's curves and limits when it works out the injections."""
    engine.ActiveCircuit.Solution.dblHour = hour
    engine.YMatrix.LoadsNeedUpdating = True
    engine.YMatrix.GetPCInjCurr()
    for kind, given in units:
        target = "generator:" + own_name(f"{kind}.{given['Name']}", "generator")
        kva = present_output_kva(engine, kind, given)
        state.p_kw[target], state.q_kvar[target] = kva.real, kva.imag
