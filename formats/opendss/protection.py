"""Fuse, Relay and Recloser as protective devices, with the TCC curves that they use."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from ...network.elements import Line, TwoPort
from ...network.errors import UnsupportedError, some_of, warn
from ...network.protection import Curve, DeviceKind, ProtectiveDevice
from ...network.protection import check_curve as curve_problems
from ...network.protection import check_protective_device as device_problems
from .engine import Engine, Properties, numbers_of, properties_of, select
from .names import bus_of, own_name
from .primitives import terminals_of

_CURVE_KEYS = ("t_array", "c_array")
_GROUND_KEYS = ("GroundCurve", "GroundFast", "GroundDelayed")


def read_protection(
    engine: Engine, branches: Mapping[str, Line | TwoPort]
) -> tuple[tuple[ProtectiveDevice, ...], tuple[Curve, ...]]:
    """A load flow needs none of them, so one that cannot be modelled is only warned of."""
    devices: list[ProtectiveDevice] = []
    curves: dict[str, Curve] = {}
    notes: dict[str, list[str]] = defaultdict(list)
    for kind in ("fuse", "relay", "recloser"):
        for given in properties_of(engine, kind):
            name = f"{kind}.{given['Name']}"
            try:
                device = _make_device(engine, kind, given, branches)
                used = {curve.name: curve for curve in _curves_of(engine, device, curves)}
                _refuse_any(device_problems(device, branches, used))
            except UnsupportedError as error:
                notes[f"left out of the protection, as {error}"].append(name)
                continue
            devices.append(device)
            curves |= used
            if any(map(given.get, _GROUND_KEYS)):
                notes["only the phase element is modelled, not the ground one"].append(name)
    for note, names in notes.items():
        warn(f"{some_of(names)}: {note}")
    return tuple(devices), tuple(curves.values())


def _refuse_any(problems: Iterator[str]) -> None:
    if problem := next(problems, None):
        raise UnsupportedError(problem)


def _make_device(
    engine: Engine, kind: DeviceKind, given: Properties, branches: Mapping[str, Line | TwoPort]
) -> ProtectiveDevice:
    watched = str(given["MonitoredObj"]).lower()
    if own_name(watched, "line") not in branches:
        raise UnsupportedError("it does not watch a line or a transformer")
    if str(given["SwitchedObj"]).lower() != watched:
        raise UnsupportedError("it watches one element and opens another")
    branch = branches[own_name(watched, "line")]
    end = terminals_of(select(engine, watched))[given["MonitoredTerm"] - 1]
    bus = bus_of(end) or None
    settings = {"fuse": _fuse, "relay": _relay, "recloser": _recloser}[kind](given)
    if not settings["curve"]:
        raise UnsupportedError("it has no phase curve")
    return ProtectiveDevice(
        name=f"{kind}.{given['Name']}",
        kind=kind,
        branch=branch.name,
        bus=None if bus == branch.from_bus else bus,
        imported=True,
        **settings,
    )


def _fuse(given: Properties) -> dict[str, Any]:
    """OpenDSS has one curve for melting and clearing."""
    curve = given["FuseCurve"]
    return {"pickup_a": given["RatedCurrent"], "curve": curve, "delay_s": given["Delay"]}


def _relay(given: Properties) -> dict[str, Any]:
    """A relay's delay takes the place of its curve's time, wherever that curve operates."""
    if given["Type"] != "Current":
        raise UnsupportedError("it is not an overcurrent relay")
    is_definite = given["Delay"] > 0 and given["PhaseCurve"]
    return {
        "pickup_a": given["PhaseTrip"],
        "curve": "definite-time" if is_definite else given["PhaseCurve"],
        "time_dial": given["Delay"] if is_definite else given["TDPhase"],
        "delay_s": given["BreakerTime"],
        "instant_a": given["PhaseInst"] or None,
    }


def _recloser(given: Properties) -> dict[str, Any]:
    fast = {"fast_curve": given["PhaseFast"], "fast_time_dial": given["TDPhFast"]}
    return {
        "pickup_a": given["PhaseTrip"],
        "curve": given["PhaseDelayed"],
        "time_dial": given["TDPhDelayed"],
        "delay_s": given["Delay"],
        "instant_a": given["PhaseInst"] or None,
        **(fast if given["NumFast"] and given["PhaseFast"] else {}),
    }


def _curves_of(engine: Engine, device: ProtectiveDevice, known: dict[str, Curve]) -> list[Curve]:
    names = [name for name in (device.curve, device.fast_curve) if name]
    if device.kind == "relay" and device.curve == "definite-time":
        return []
    return [known.get(name) or _read_curve(engine, name) for name in names]


def _read_curve(engine: Engine, name: str) -> Curve:
    times_s, multiples = (numbers_of(engine, f"tcc_curve.{name}", key) for key in _CURVE_KEYS)
    curve = Curve(name=name, times_s=times_s, multiples=multiples)
    _refuse_any(f"its curve '{name}' is unusable: {text}" for text in curve_problems(curve))
    return curve
