"""A plan as an OpenDSS script, to run after the model's master file."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from types import MappingProxyType

import numpy as np

from ...network.controls import Regulator
from ...network.elements import (
    CONSTANT_IMPEDANCE,
    PHASES,
    Generator,
    Line,
    Matrix,
    TwoPort,
    VoltageResponse,
    terminal_phases,
)
from ...network.errors import InputError, UnsupportedError
from ...network.model import Network
from ..problems import unknown_names
from ..sequences import full_matrix
from ..three_phase import PHASES_OF_DELTA_LEG, SQRT3
from .names import connection, full_name

FORMAT_VERSION = 1
_IDEAL_SWITCH_OHM = 1e-6  # OpenDSS needs some impedance
_LOWEST_PU, _HIGHEST_PU, _MOST_KVAR = 0.1, 10.0, 1e6  # these stand for "no limit"
_PLAIN = re.compile(r"[\w.\-]+")
_UNQUOTABLE = re.compile(r'["*]|^@')

Output = complex | tuple[complex, ...]
"""In kVA: a total to share equally, or legs a, b and c."""


def plan_script(
    as_read: Network,
    studied: Network,
    open: Collection[str],
    *,
    generation_kva: Mapping[str, Output] = MappingProxyType({}),
    positions: Mapping[str, int] | None = None,
) -> str:
    """The commands that turn the model `as_read` into the network `studied`, in this plan.

    `generation_kva` is each dispatched generator's output. With `positions`, every control is set,
    to its own position if it is not named, and held. The script solves nothing.
    """
    if problems := [
        *unknown_names("branch", open, [branch.name for branch in studied.branches]),
        *unknown_names("generator", generation_kva, [unit.name for unit in studied.generators]),
        *unknown_names("control", positions or {}, [control.name for control in studied.controls]),
    ]:
        raise InputError(*problems)
    sections = {
        "Ties that the study adds or moves": _ties(as_read, studied),
        "Switches": _switches(as_read, studied, set(open)),
        "Generators": _generators(as_read, studied, generation_kva),
        "Taps and capacitors, held": _positions(studied, positions),
    }
    lines = [f"! tieswitch plan, format {FORMAT_VERSION}. Redirect after the master, then solve."]
    for title, commands in sections.items():
        if listed := list(commands):
            lines += ["", f"! {title}", *listed]
    return "\n".join(lines) + "\n"


def _word(text: str) -> str:
    """Text that OpenDSS will take as one word, and as nothing more."""
    if _PLAIN.fullmatch(text):
        return text
    if _UNQUOTABLE.search(text) or not text.isprintable():
        raise InputError(f"the name {text!r} cannot be written in an OpenDSS script: rename it")
    return f'"{text}"'


def _ties(as_read: Network, studied: Network) -> Iterator[str]:
    before = {branch.name: branch for branch in as_read.branches}
    taken = {name.lower() for name in before}
    for branch in studied.branches:
        old = before.get(branch.name)
        if old and _wiring(old) == _wiring(branch):
            continue
        element = full_name(branch.name, "line")
        if not element.startswith("line.") or not (old or isinstance(branch, Line)):
            raise UnsupportedError(f"'{branch.name}' cannot be written: a tie must be a line")
        near, far = (_word(connection(bus, phases)) for bus, phases in _wiring(branch))
        if old and len(terminal_phases(old)[0]) == len(terminal_phases(branch)[0]):
            yield f"Edit {_word(element)} bus1={near} bus2={far}"
            continue
        if not old and branch.name.lower() in taken:
            raise InputError(f"OpenDSS ignores case, and already has a '{branch.name}': rename it")
        assert isinstance(branch, Line)
        taken.add(branch.name.lower())
        size = len(branch.phases)
        yield f"{'Edit' if old else 'New'} {_word(element)} phases={size} bus1={near} bus2={far}"
        yield f"~ {_impedance(branch.z_ohm, size)}"


def _wiring(branch: Line | TwoPort) -> list[tuple[str, str]]:
    return list(zip((branch.from_bus, branch.to_bus), terminal_phases(branch), strict=True))


def _impedance(z_ohm: complex | Matrix, size: int) -> str:
    z = np.array(full_matrix(z_ohm, size), complex)
    if not z.any():
        ohm = _IDEAL_SWITCH_OHM
        return f"switch=yes length=1 r1={ohm} r0={ohm} x1=0 x0=0 c1=0 c0=0"

    def lower_triangle(values: np.ndarray) -> str:
        rows = (" ".join(f"{value:.12g}" for value in values[i, : i + 1]) for i in range(size))
        return f"[{' | '.join(rows)}]"

    parts = {"rmatrix": np.real(z), "xmatrix": np.imag(z), "cmatrix": np.zeros((size, size))}
    matrices = " ".join(f"{key}={lower_triangle(values)}" for key, values in parts.items())
    return f"length=1 units=none {matrices}"


def _switches(as_read: Network, studied: Network, opened: set[str]) -> Iterator[str]:
    """Every switch is stated, so that the script also works after another plan's."""
    yield "BatchEdit SwtControl..* enabled=no"
    were_open = set(as_read.normally_open)
    for branch in studied.branches:
        element = _word(full_name(branch.name, "line"))
        if branch.name in opened or (branch.normally_open and not branch.switchable):
            yield from (f"Open {element} term={end}" for end in (1, 2))
        elif branch.switchable or branch.name in were_open:
            if branch.name in were_open:
                yield f"Enable {element}"
            yield from (f"Close {element} term={end}" for end in (1, 2))


def _generators(
    as_read: Network, studied: Network, generation_kva: Mapping[str, Output]
) -> Iterator[str]:
    """A changed unit gives way to plain Generators, whose output no curve or shape can alter."""
    before = {unit.name: unit for unit in as_read.generators}
    for unit in studied.generators:
        if unit.name not in generation_kva and before.get(unit.name) == unit:
            continue
        if unit.name in before:
            yield f"Disable {_word(full_name(unit.name, 'generator'))}"
        own_kva = 0j if unit.control == "dispatch" else complex(unit.p_kw, unit.q_kvar)
        kva = _by_leg(unit, generation_kva.get(unit.name, own_kva))
        if not all(math.isfinite(abs(leg)) for leg in kva.values()):
            raise InputError(f"generator '{unit.name}': its output must be a finite number")
        if any(kva.values()) or unit.control == "voltage":
            base_kv = studied.buses[studied.bus_index[unit.bus]].base_kv
            holds_voltage = unit.control == "voltage" and unit.name not in generation_kva
            yield from _new_generators(unit, kva, base_kv, holds_voltage)


def _by_leg(unit: Generator, output: Output) -> dict[str, complex]:
    if isinstance(output, tuple):
        return {leg: output[PHASES.index(leg)] for leg in unit.phases}
    return dict.fromkeys(unit.phases, output / len(unit.phases))


def _new_generators(
    unit: Generator, kva_by_leg: dict[str, complex], base_kv: float, holds_voltage: bool
) -> Iterator[str]:
    """One three-phase Generator if the legs' outputs are equal, and otherwise one for each leg."""
    response, is_delta = unit.response, unit.connection == "delta"
    is_even = len(unit.phases) == 3 and len(set(kva_by_leg.values())) == 1
    parts = [PHASES] if is_even else list(unit.phases)
    kv = base_kv * unit.rated_pu / (1 if is_even or is_delta else SQRT3)
    model = _voltage_model(unit, len(parts)) if holds_voltage else _fixed_model(response)
    for legs in parts:
        nodes = PHASES_OF_DELTA_LEG[legs] if is_delta and not is_even else legs
        kva = sum(kva_by_leg[leg] for leg in legs)
        name = f"generator.plan_{unit.name.replace('.', '_')}_{legs}"
        yield (
            f"New {_word(name)} phases={len(legs)} conn={unit.connection} "
            f"bus1={_word(connection(unit.bus, nodes))} kv={kv:.12g} status=fixed "
            f"kw={kva.real:.12g} kvar={kva.imag:.12g} {model} "
            f"vminpu={max(response.min_pu, _LOWEST_PU):g} "
            f"vmaxpu={min(response.max_pu, _HIGHEST_PU):g}"
        )


def _fixed_model(response: VoltageResponse) -> str:
    if response.current_limited:
        return "model=7"
    return "model=2" if response.p_zip == CONSTANT_IMPEDANCE.p_zip else "model=1"


def _voltage_model(unit: Generator, parts: int) -> str:
    """For each of several Generators that share the unit's kvar limits."""
    least, most = np.clip([unit.min_q_kvar, unit.max_q_kvar], -_MOST_KVAR, _MOST_KVAR) / parts
    held_pu = unit.voltage_pu / unit.rated_pu
    return f"model=3 vpu={held_pu:.12g} minkvar={least:.12g} maxkvar={most:.12g}"


def _positions(studied: Network, positions: Mapping[str, int] | None) -> Iterator[str]:
    if positions is None:
        return
    for control in studied.controls:
        position = positions.get(control.name, control.position)
        yield f"Disable {_word(control.name)}"
        if isinstance(control, Regulator):
            tap = control.ratio(position)
            yield f"Edit {_word(control.branch)} wdg={control.winding} tap={tap:.12g}"
        else:
            element = _word(f"capacitor.{control.capacitor}")
            states = " ".join(str(int(step < position)) for step in range(control.max_position))
            yield f"Close {element} term=1"
            yield f"Edit {element} states=[{states}]"
