"""The elements of a network, in the user's units and under the user's names.

A bus has up to three nodes, called a, b and c; neutrals are grounded or already reduced away.
Per-leg values come in threes: a, b, c for a wye connection, and ab, bc, ca for a delta.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal

Matrix = tuple[tuple[complex, ...], ...]
PerLeg = tuple[float, float, float]
Connection = Literal["wye", "delta"]

PHASES = "abc"


@dataclass(frozen=True, slots=True)
class Bus:
    name: str
    base_kv: float
    """Line to line: 1 pu is `base_kv / sqrt(3)` from each node to ground."""
    x: float | None = None
    y: float | None = None
    grounded: bool = True
    """False in a three-wire part, whose voltages are judged line to line."""


@dataclass(frozen=True, slots=True)
class Source:
    """A balanced three-phase voltage, stiff or behind an impedance whose loss is not counted."""

    bus: str
    voltage_pu: float = 1.0
    angle_deg: float = 0.0
    z_ohm: complex | Matrix = 0j
    fault_z_ohm: complex | Matrix = 0j
    """If given, it takes the place of `z_ohm` during faults."""

    @property
    def is_stiff(self) -> bool:
        """Whether it holds its bus's voltage under any load."""
        return not (any(map(any, self.z_ohm)) if isinstance(self.z_ohm, tuple) else self.z_ohm)


@dataclass(frozen=True, slots=True, kw_only=True)
class Branch:
    """What lines, switches and transformers have in common."""

    name: str
    from_bus: str
    to_bus: str
    max_a: float | None = None
    switchable: bool = True
    normally_open: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Line(Branch):
    """A pi section; with no impedance, an ideal switch.

    A matrix has one row per letter of `phases`. A scalar means uncoupled, equal phases.
    """

    z_ohm: complex | Matrix = 0j
    phases: str = PHASES
    shunt_siemens: complex | Matrix = 0j
    """The whole line's charging; half sits at each end."""


@dataclass(frozen=True, slots=True, kw_only=True)
class TwoPort(Branch):
    """Any linear branch, given by its primitive admittance matrix: transformers above all.

    Rows follow `from_phases`, then `to_phases`. `max_a` rates the from side.
    """

    y_siemens: Matrix
    from_phases: str = PHASES
    to_phases: str = PHASES
    to_max_a: float | None = None
    reversible: bool = True
    """Whether it may be supplied from its to side."""
    switchable: bool = False


@dataclass(frozen=True, slots=True)
class VoltageResponse:
    """How power follows voltage: the shares of constant impedance, current and power (ZIP).

    The shares hold from `min_pu` to `max_pu` of the rated voltage. Above, the device is the
    impedance that they give at `max_pu`. Below, its current falls in a straight line to meet its
    rated impedance at `low_pu`, and follows that from there down.
    """

    p_zip: PerLeg = (0.0, 0.0, 1.0)
    q_zip: PerLeg = (0.0, 0.0, 1.0)
    p_exponent: float = 0.0
    """Between `min_pu` and `max_pu` only, the power is also multiplied by voltage to this power."""
    q_exponent: float = 0.0
    min_pu: float = 0.0
    max_pu: float = math.inf
    low_pu: float = 0.0
    cutoff_pu: float = 0.0
    """Where it drops out, if above 0."""
    current_limited: bool = False
    """Whether it keeps its current below `min_pu` instead."""
    positive_sequence: bool = False
    """Whether it sees only the positive-sequence voltage, and so draws balanced currents."""


CONSTANT_POWER = VoltageResponse()
CONSTANT_IMPEDANCE = VoltageResponse((1.0, 0.0, 0.0), (1.0, 0.0, 0.0))


@dataclass(frozen=True, slots=True, kw_only=True)
class Device:
    """What loads, capacitors and generators have in common."""

    name: str
    bus: str
    connection: Connection = "wye"
    response: VoltageResponse = CONSTANT_POWER
    rated_pu: float = 1.0
    """The voltage at which it takes its stated power, relative to its bus's base."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Load(Device):
    p_kw: PerLeg
    q_kvar: PerLeg = (0.0, 0.0, 0.0)
    group: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Capacitor(Device):
    """A shunt that profiles do not scale. Negative kvar makes it a reactor."""

    q_kvar: PerLeg
    response: VoltageResponse = CONSTANT_IMPEDANCE


@dataclass(frozen=True, slots=True, kw_only=True)
class Generator(Device):
    """A generator. Powers and limits are totals, shared equally among its legs.

    `control` says who sets the output. "fixed": `p_kw` and `q_kvar`. "voltage": `p_kw`, with the
    reactive power that holds its phases' mean voltage at `voltage_pu`. "dispatch": the search,
    leg by leg, with `p_kw` as the power available.
    """

    p_kw: float
    q_kvar: float = 0.0
    phases: str = PHASES
    """Its legs; in a delta, a stands for ab, b for bc and c for ca."""
    control: Literal["fixed", "voltage", "dispatch"] = "fixed"
    voltage_pu: float = 1.0
    rating_kva: float = math.inf
    min_p_kw: float = 0.0
    min_q_kvar: float = -math.inf
    max_q_kvar: float = math.inf
    min_power_factor: float = 0.0
    subtransient_pu: float = 0.0
    """A synchronous machine's reactance on its own rating, which is `p_kw` if it has no other."""
    fault_current_pu: float = 0.0
    """An inverter's, as a multiple of its rated current. With neither, it feeds no fault."""
    group: str | None = None


def balanced(total: float) -> PerLeg:
    """A three-phase total, shared equally among the legs."""
    return (total / 3, total / 3, total / 3)


@cache
def are_phases(phases: str) -> bool:
    """Whether they are one or more distinct letters of "abc"."""
    return 0 < len(phases) == len(set(phases) & set(PHASES))


def phase_mask(phases: str) -> int:
    """Phases as bits: a is 1, b is 2, c is 4."""
    return sum(1 << PHASES.index(phase) for phase in phases)


def phase_letters(mask: int) -> str:
    return "".join(phase for bit, phase in enumerate(PHASES) if mask >> bit & 1)


def terminal_phases(branch: Line | TwoPort) -> tuple[str, str]:
    """The phases that a branch touches at its from bus and at its to bus."""
    if isinstance(branch, Line):
        return branch.phases, branch.phases
    return branch.from_phases, branch.to_phases
