"""A day of windows from the model's load shapes.

Daily shapes are used if anything has one. Otherwise it is the day on which the yearly shapes
make the load peak. As in OpenDSS, the first point of an hourly shape is the hour up to 01:00.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...network.conditions import Conditions, Window
from ...network.elements import Load
from .engine import Engine
from .generators import Unit

_DAY_H = 24
_SHORTEST_WINDOW_H, _LONGEST_WINDOW_H = 0.25, 1.0
_SOLUTION_MODES = {"Daily": 1, "Yearly": 2}
_Values = NDArray[np.floating[Any]]


@dataclass(frozen=True, slots=True)
class ShapedLoad:
    """A load, and the names of the shapes that it follows. Either may be empty."""

    load: Load
    daily: str
    yearly: str
    kvar_is_fixed: bool


class ShapedDay(NamedTuple):
    windows: tuple[Window, ...]
    grouped_loads: dict[str, Load]
    """By name, each load that has joined the group named after its shape."""


class _Shape:
    def __init__(self, engine: Engine, name: str) -> None:
        active = engine.ActiveCircuit.LoadShapes
        active.Name = self.name = name
        self.is_actual = active.UseActual
        """Whether it holds kW and kvar, and not multipliers."""
        self.interval_h: float = active.HrInterval
        """0 if the points have hours of their own."""
        self.p = np.array(active.Pmult) if active.Npts else np.ones(1)
        q = np.array(active.Qmult)
        self.q = q if len(q) == len(self.p) and (len(q) > 1 or q.any()) else None
        self._hours = None if self.interval_h else np.array(active.TimeArray)
        self.span_h = len(self.p) * self.interval_h if self._hours is None else self._hours[-1]

    def sample(self, values: _Values, ends_h: _Values, window_h: float) -> _Values:
        """Its value at the end of each window, or its mean where it has several points in one."""
        if self._hours is not None:
            wrapped = np.where(ends_h > self.span_h, ends_h % self.span_h, ends_h)
            return np.interp(wrapped, self._hours, values)
        last = np.round(ends_h / self.interval_h).astype(int) - 1
        points = last[:, None] - np.arange(max(round(window_h / self.interval_h), 1))
        return values[points % len(values)].mean(axis=1)


class _Day:
    """Equal windows, whose conditions are filled in shape by shape."""

    def __init__(self, index: int, finest_interval_h: float) -> None:
        count = round(_DAY_H / min(max(finest_interval_h, _SHORTEST_WINDOW_H), _LONGEST_WINDOW_H))
        self.window_h = _DAY_H / count
        self.ends_h = _DAY_H * index + self.window_h * np.arange(1, count + 1)
        self.conditions = [Conditions() for _ in range(count)]

    def windows(self, label_prefix: str) -> tuple[Window, ...]:
        windows = []
        for number, conditions in enumerate(self.conditions):
            hour, minute = divmod(round(60 * self.window_h * number), 60)
            windows.append(
                Window(f"{label_prefix}{hour:02}:{minute:02}", self.window_h, conditions)
            )
        return tuple(windows)


def read_day(engine: Engine, loads: list[ShapedLoad], units: list[Unit]) -> ShapedDay:
    units = [unit for unit in units if unit.kind != "storage"]
    is_daily = any(load.daily for load in loads) or any(unit.given["Daily"] for unit in units)
    period = "Daily" if is_daily else "Yearly"
    units = [unit for unit in units if unit.given[period] or unit.given.get(f"T{period}")]
    followers: dict[str, list[ShapedLoad]] = defaultdict(list)
    for load in loads:
        if name := load.daily if is_daily else load.yearly:
            followers[name].append(load)
    names = {*followers, *(unit.given[period] for unit in units if unit.given[period])}
    shapes = {name: _Shape(engine, name) for name in names}
    if not shapes:
        return ShapedDay((), {})

    index = 0 if is_daily else _peak_day(shapes, followers)
    day = _Day(index, min(shape.interval_h or _LONGEST_WINDOW_H for shape in shapes.values()))
    for name, group in followers.items():
        _follow_shape(day, shapes[name], group)
    if units:
        engine.ActiveCircuit.Solution.Mode = _SOLUTION_MODES[period]
        _follow_generation(day, engine, units)
    grouped = {
        member.load.name: replace(member.load, group=name)
        for name, group in followers.items()
        for member in group
        if not member.kvar_is_fixed
    }
    return ShapedDay(day.windows("" if is_daily else f"day {index + 1} "), grouped)


def _peak_day(shapes: dict[str, _Shape], followers: dict[str, list[ShapedLoad]]) -> int:
    hours = np.arange(1.0, math.ceil(max(shape.span_h for shape in shapes.values())) + 1)
    total_kw = np.zeros(len(hours))
    for name, group in followers.items():
        shape = shapes[name]
        weight = len(group) if shape.is_actual else sum(sum(member.load.p_kw) for member in group)
        total_kw += weight * shape.sample(shape.p, hours, 1.0)
    return int(total_kw.argmax()) // _DAY_H


def _follow_shape(day: _Day, shape: _Shape, group: list[ShapedLoad]) -> None:
    """Loads are set as a group, unless the shape is in kW or their kvar stay fixed."""
    p = shape.sample(shape.p, day.ends_h, day.window_h).tolist()
    q = None if shape.q is None else shape.sample(shape.q, day.ends_h, day.window_h).tolist()
    has_fixed_kvar: dict[str, bool] = {}
    for member in group:
        is_alone = shape.is_actual or member.kvar_is_fixed
        target = f"load:{member.load.name}" if is_alone else f"group:{shape.name}"
        has_fixed_kvar[target] = member.kvar_is_fixed
    for window, conditions in enumerate(day.conditions):
        active = conditions.p_kw if shape.is_actual else conditions.p_scale
        reactive = conditions.q_kvar if shape.is_actual else conditions.q_scale
        for target, is_fixed in has_fixed_kvar.items():
            active[target] = p[window]
            if is_fixed and not shape.is_actual:
                reactive[target] = 1.0
            elif q is not None:
                reactive[target] = q[window]


def _follow_generation(day: _Day, engine: Engine, units: list[Unit]) -> None:
    """OpenDSS applies each inverter's curves and limits when it works out the injections."""
    for end_h, conditions in zip(day.ends_h.tolist(), day.conditions, strict=True):
        engine.ActiveCircuit.Solution.dblHour = end_h
        engine.YMatrix.LoadsNeedUpdating = True
        engine.YMatrix.GetPCInjCurr()
        for unit in units:
            target, kva = f"generator:{unit.name}", unit.present_output_kva(engine)
            conditions.p_kw[target], conditions.q_kvar[target] = kva.real, kva.imag
