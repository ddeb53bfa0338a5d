"""Every check that a network must pass, whichever format it came from."""

from __future__ import annotations

import cmath
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from .control_checks import check_controls
from .elements import (
    PHASES,
    Capacitor,
    Device,
    Generator,
    Line,
    Load,
    Matrix,
    Source,
    TwoPort,
    are_phases,
    terminal_phases,
)
from .errors import did_you_mean
from .protection import check_curve, check_protective_device
from .soft_points import check_soft_points

if TYPE_CHECKING:
    from .model import Network

_MAX_SUGGESTIONS = 5  # each one compares against every bus name
_MAX_BASE_MISMATCH = 1e-6
_ZIP_ROUNDING = 0.02  # published shares have two decimals


def find_problems(network: Network) -> list[str]:
    """Everything that is wrong with the network, one sentence each."""
    base_kv = {bus.name: bus.base_kv for bus in network.buses}
    problems = [*_repeated_names(network), *_unknown_buses(network, base_kv)]
    problems += [
        f"bus '{name}': base_kv must be positive, not {kv}"
        for name, kv in base_kv.items()
        if not 0 < kv < math.inf
    ]
    if not network.sources:
        problems.append("no source: mark at least one bus as a source")
    for source in network.sources:
        problems += (f"source at bus '{source.bus}': {text}" for text in _check_source(source))
    for branch in network.branches:
        problems += (f"branch '{branch.name}': {text}" for text in _check_branch(branch, base_kv))
    for device in (*network.loads, *network.capacitors, *network.generators):
        problems += (f"{_label(device)}: {text}" for text in _check_device(device))
    if network.controls:
        problems += check_controls(network)
    if network.protection or network.curves:
        problems += _check_protection(network)
    if network.soft_open_points:
        problems += check_soft_points(network)
    return problems


def _label(device: Device) -> str:
    return f"{type(device).__name__.lower()} '{device.name}'"


def _repeated_names(network: Network) -> Iterator[str]:
    names_by_kind = {
        "bus": (bus.name for bus in network.buses),
        "branch": (branch.name for branch in network.branches),
        "source at bus": (source.bus for source in network.sources),
        "load": (load.name for load in network.loads),
        "capacitor": (capacitor.name for capacitor in network.capacitors),
        "generator": (generator.name for generator in network.generators),
        "control": (control.name for control in network.controls),
        "protective device": (device.name for device in network.protection),
        "curve": (curve.name for curve in network.curves),
    }
    for kind, names in names_by_kind.items():
        for name, count in Counter(names).items():
            if not isinstance(name, str) or not name:
                yield f"{kind} {name!r}: a name must be non-empty text"
            elif count > 1:
                yield f"{kind} '{name}' is defined {count} times"


def _unknown_buses(network: Network, known: dict[str, float]) -> Iterator[str]:
    unknown = [("a source", source.bus) for source in network.sources if source.bus not in known]
    for branch in network.branches:
        for bus in (branch.from_bus, branch.to_bus):
            if bus not in known:
                unknown.append((f"branch '{branch.name}'", bus))
    for device in (*network.loads, *network.capacitors, *network.generators):
        if device.bus not in known:
            unknown.append((_label(device), device.bus))
    for count, (element, bus) in enumerate(unknown):
        hint = did_you_mean(str(bus), map(str, known)) if count < _MAX_SUGGESTIONS else ""
        yield f"{element} is connected to bus '{bus}', which does not exist{hint}"


def _check_source(source: Source) -> Iterator[str]:
    if not 0.5 <= source.voltage_pu <= 1.5:
        yield f"its voltage must be between 0.5 and 1.5 pu, not {source.voltage_pu}"
    if not math.isfinite(source.angle_deg):
        yield "its angle must be a finite number"
    yield from _check_matrix("z_ohm", source.z_ohm, len(PHASES))
    malformed = list(_check_matrix("fault_z_ohm", source.fault_z_ohm, len(PHASES)))
    yield from malformed
    if not malformed and any(min(z.real, z.imag) < 0 for z in _diagonal(source.fault_z_ohm)):
        yield "its fault impedance is negative"


def _check_branch(branch: Line | TwoPort, base_kv: dict[str, float]) -> Iterator[str]:
    from_phases, to_phases = terminal_phases(branch)
    if branch.from_bus == branch.to_bus:
        yield f"both ends are on bus '{branch.from_bus}'"
    to_max_a = branch.to_max_a if isinstance(branch, TwoPort) else None
    for key, rating_a in (("max_a", branch.max_a), ("to_max_a", to_max_a)):
        if rating_a is not None and not rating_a > 0:
            yield f"{key} must be positive, not {rating_a}; leave it out for no rating"
    if not (are_phases(from_phases) and are_phases(to_phases)):
        wrong = to_phases if are_phases(from_phases) else from_phases
        yield f"phases must be distinct letters of 'abc', not '{wrong}'"
    elif isinstance(branch, TwoPort):
        yield from _check_matrix("y_siemens", branch.y_siemens, len(from_phases + to_phases))
    else:
        yield from _check_line(branch, base_kv)


def _check_line(line: Line, base_kv: dict[str, float]) -> Iterator[str]:
    malformed = list(_check_matrix("z_ohm", line.z_ohm, len(line.phases)))
    yield from malformed
    yield from _check_matrix("shunt_siemens", line.shunt_siemens, len(line.phases))
    if not malformed and any(z.real < 0 for z in _diagonal(line.z_ohm)):
        yield "its resistance is negative"
    from_kv, to_kv = base_kv.get(line.from_bus), base_kv.get(line.to_bus)
    if from_kv and to_kv and not math.isclose(from_kv, to_kv, rel_tol=_MAX_BASE_MISMATCH):
        yield f"a line cannot join a {from_kv:g} kV bus to a {to_kv:g} kV bus"


def _check_matrix(field: str, value: complex | Matrix, size: int) -> Iterator[str]:
    if not isinstance(value, tuple):
        if not cmath.isfinite(value):
            yield f"{field} must be a finite number"
    elif len(value) != size or set(map(len, value)) != {size}:
        yield f"{field} must be {size} by {size}, to match the phases"
    elif not cmath.isfinite(sum(map(sum, value))):
        yield f"{field} must hold finite numbers"


def _diagonal(value: complex | Matrix) -> Iterable[complex]:
    return (row[i] for i, row in enumerate(value)) if isinstance(value, tuple) else (value,)


def _check_device(device: Load | Capacitor | Generator) -> Iterator[str]:
    if device.connection not in ("wye", "delta"):
        yield f"connection must be 'wye' or 'delta', not '{device.connection}'"
    if not 0 < device.rated_pu < math.inf:
        yield f"its rated voltage must be positive, not {device.rated_pu}"
    for shares in (device.response.p_zip, device.response.q_zip):
        if not math.isclose(sum(shares), 1, abs_tol=_ZIP_ROUNDING):
            yield f"its ZIP shares must add up to 1, not {sum(shares):g}"
    response = device.response
    if not (min(response.low_pu, response.min_pu) >= 0 and response.max_pu > 0):
        yield "the voltages that bound its response must not be negative"
    if isinstance(device, Generator):
        yield from _check_generator(device)
        return
    for values in (device.p_kw, device.q_kvar) if isinstance(device, Load) else (device.q_kvar,):
        if len(values) != 3 or not math.isfinite(sum(values)):
            yield "its power must be three finite numbers, one per leg"


def _check_generator(unit: Generator) -> Iterator[str]:
    if not are_phases(unit.phases):
        yield f"phases must be distinct letters of 'abc', not '{unit.phases}'"
    if unit.control not in ("fixed", "voltage", "dispatch"):
        yield f"control must be 'fixed', 'voltage' or 'dispatch', not '{unit.control}'"
    if not math.isfinite(unit.p_kw + unit.q_kvar):
        yield "p_kw and q_kvar must be finite numbers"
    if not unit.rating_kva > 0:
        yield f"rating_kva must be positive, not {unit.rating_kva}"
    if not unit.min_q_kvar <= unit.max_q_kvar:
        yield "min_q_kvar is above max_q_kvar"
    if not 0 <= unit.min_power_factor <= 1:
        yield f"min_power_factor must be between 0 and 1, not {unit.min_power_factor}"
    if unit.control == "voltage" and not 0.5 <= unit.voltage_pu <= 1.5:
        yield f"voltage_pu must be between 0.5 and 1.5, not {unit.voltage_pu}"
    if unit.control == "dispatch":
        yield from _check_dispatch_range(unit)
    yield from _check_fault_infeed(unit)


def _check_dispatch_range(unit: Generator) -> Iterator[str]:
    if not 0 <= unit.min_p_kw <= min(unit.p_kw, unit.rating_kva):
        yield "a dispatchable unit needs 0 <= min_p_kw <= p_kw, within its rating"
    if not unit.min_q_kvar <= 0 <= unit.max_q_kvar:
        yield "a dispatchable unit's reactive range must include 0"
    has_q_range = math.isfinite(unit.max_q_kvar - unit.min_q_kvar)
    if not (has_q_range or math.isfinite(unit.rating_kva) or unit.min_power_factor > 0):
        yield (
            "nothing limits its reactive power: "
            "give rating_kva, min_power_factor, or min_q_kvar and max_q_kvar"
        )


def _check_fault_infeed(unit: Generator) -> Iterator[str]:
    if not 0 <= unit.subtransient_pu < math.inf:
        yield f"subtransient_pu must be positive, such as 0.2, not {unit.subtransient_pu}"
    if not 0 <= unit.fault_current_pu <= 10:
        yield f"fault_current_pu must be from 0 to 10, such as 1.2, not {unit.fault_current_pu}"
    if unit.subtransient_pu and unit.fault_current_pu:
        yield "give subtransient_pu for a machine or fault_current_pu for an inverter, not both"
    has_size = unit.p_kw or math.isfinite(unit.rating_kva)
    if (unit.subtransient_pu or unit.fault_current_pu) and not has_size:
        yield "its fault current needs rating_kva"


def _check_protection(network: Network) -> Iterator[str]:
    branches = {branch.name: branch for branch in network.branches}
    curves = {curve.name for curve in network.curves}
    for curve in network.curves:
        yield from (f"curve '{curve.name}': {text}" for text in check_curve(curve))
    for device in network.protection:
        problems = check_protective_device(device, branches, curves)
        yield from (f"protective device '{device.name}': {text}" for text in problems)
