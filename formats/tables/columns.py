"""The tables of the format and their columns. docs/files.md describes them."""

from dataclasses import dataclass
from enum import Enum, auto

FORMAT_VERSION = 1

METRES = {"km": 1000.0, "m": 1.0, "mile": 1609.344, "kft": 304.8, "ft": 0.3048}
LINE_QUANTITIES = ("r_ohm", "x_ohm", "r0_ohm", "x0_ohm", "g_us", "b_us")
LEG_P = ("pa_kw", "pb_kw", "pc_kw")
LEG_Q = ("qa_kvar", "qb_kvar", "qc_kvar")
P_SHARES = ("z_share", "i_share", "p_share")
Q_SHARES = ("q_z_share", "q_i_share", "q_p_share")
SOURCE_IMPEDANCE = ("source_r_ohm", "source_x_ohm", "source_r0_ohm", "source_x0_ohm")
FAULT_IMPEDANCE = ("fault_r_ohm", "fault_x_ohm", "fault_r0_ohm", "fault_x0_ohm")


class Kind(Enum):
    NAME = auto()
    WORD = auto()
    """A keyword, in any case."""
    PHASES = auto()
    FLAG = auto()
    NUMBER = auto()
    MICRO = auto()
    """A number of millionths, read as a number of units."""
    OPTIONAL_NUMBER = auto()
    """A number whose absence may also be spelt "n/a", "none" and the like."""


@dataclass(frozen=True, slots=True)
class Layout:
    name: str
    required: tuple[str, ...]
    columns: dict[str, Kind]


def _all(kind: Kind, *names: str) -> dict[str, Kind]:
    return dict.fromkeys(names, kind)


_LINE_CONSTANTS = {
    quantity + per: Kind.MICRO if quantity.endswith("_us") else Kind.NUMBER
    for per in ("", *(f"_per_{unit}" for unit in METRES))
    for quantity in LINE_QUANTITIES
}
_DEVICE = {
    "phases": Kind.PHASES,
    "connection": Kind.WORD,
    **_all(Kind.NUMBER, *P_SHARES, *Q_SHARES, "rated_pu"),
}
_LOAD = {**_all(Kind.NUMBER, "p_kw", "q_kvar", *LEG_P, *LEG_Q), "group": Kind.NAME, **_DEVICE}
GENERATOR_NUMBERS = (
    *("p_kw", "q_kvar", "voltage_pu", "min_p_kw", "min_power_factor"),
    *("subtransient_pu", "fault_current_pu"),
)
GENERATOR_LIMITS = ("rating_kva", "min_q_kvar", "max_q_kvar")

BUSES = Layout(
    "buses",
    ("bus",),
    {
        "bus": Kind.NAME,
        **_all(Kind.OPTIONAL_NUMBER, "base_kv", "x", "y"),
        **_all(Kind.FLAG, "grounded", "is_source"),
        **_all(Kind.OPTIONAL_NUMBER, "source_pu", "source_angle_deg", *SOURCE_IMPEDANCE),
        "source_linecode": Kind.NAME,
        **_all(Kind.OPTIONAL_NUMBER, *FAULT_IMPEDANCE),
        "fault_linecode": Kind.NAME,
        **_LOAD,
        "shunt_kvar": Kind.NUMBER,
    },
)
BRANCHES = Layout(
    "branches",
    ("branch", "from_bus", "to_bus"),
    {
        **_all(Kind.NAME, "branch", "from_bus", "to_bus"),
        "phases": Kind.PHASES,
        "linecode": Kind.NAME,
        **_all(Kind.OPTIONAL_NUMBER, *(f"length_{unit}" for unit in METRES)),
        **_LINE_CONSTANTS,
        "max_a": Kind.OPTIONAL_NUMBER,
        **_all(Kind.FLAG, "normally_open", "switchable"),
    },
)
LINECODES = Layout(
    "linecodes",
    ("linecode",),
    {"linecode": Kind.NAME, **_all(Kind.PHASES, "row", "col"), **_LINE_CONSTANTS},
)
LOADS = Layout("loads", ("load", "bus"), {**_all(Kind.NAME, "load", "bus"), **_LOAD})
CAPACITORS = Layout(
    "capacitors",
    ("capacitor", "bus"),
    {**_all(Kind.NAME, "capacitor", "bus"), **_all(Kind.NUMBER, "q_kvar", *LEG_Q), **_DEVICE},
)
GENERATORS = Layout(
    "generators",
    ("generator", "bus", "p_kw"),
    {
        **_all(Kind.NAME, "generator", "bus"),
        "control": Kind.WORD,
        **_all(Kind.NUMBER, *GENERATOR_NUMBERS),
        **_all(Kind.OPTIONAL_NUMBER, *GENERATOR_LIMITS),
        "group": Kind.NAME,
        **_DEVICE,
    },
)
PROTECTION = Layout(
    "protection",
    ("device", "kind", "branch", "pickup_a", "curve"),
    {
        "device": Kind.NAME,
        "kind": Kind.WORD,
        **_all(Kind.NAME, "branch", "bus"),
        "pickup_a": Kind.NUMBER,
        **_all(Kind.NAME, "curve", "melting_curve", "fast_curve"),
        **_all(Kind.OPTIONAL_NUMBER, "time_dial", "fast_time_dial", "delay_s", "instant_a"),
    },
)
CURVES = Layout(
    "curves",
    ("curve", "time_s"),
    {"curve": Kind.NAME, **_all(Kind.NUMBER, "current_a", "multiple", "time_s")},
)
LAYOUTS = (BUSES, BRANCHES, LINECODES, LOADS, CAPACITORS, GENERATORS, PROTECTION, CURVES)
