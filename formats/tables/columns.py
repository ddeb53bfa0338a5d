"""The tables of the format and their columns. docs/files.md describes them."""

from dataclasses import dataclass
from enum import Enum, auto

FORMAT_VERSION = 1

METRES_IN = {"km": 1000.0, "m": 1.0, "mile": 1609.344, "kft": 304.8, "ft": 0.3048}
LINE_QUANTITIES = ("r_ohm", "x_ohm", "r0_ohm", "x0_ohm", "g_us", "b_us")
LEG_P = ("pa_kw", "pb_kw", "pc_kw")
LEG_Q = ("qa_kvar", "qb_kvar", "qc_kvar")
P_SHARES = ("z_share", "i_share", "p_share")
Q_SHARES = ("q_z_share", "q_i_share", "q_p_share")


class Kind(Enum):
    """What the cells of a column hold."""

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

    @property
    def is_numeric(self) -> bool:
        return self in (Kind.NUMBER, Kind.MICRO, Kind.OPTIONAL_NUMBER)


@dataclass(frozen=True, slots=True)
class Layout:
    """The columns that one table may have."""

    name: str
    required: tuple[str, ...]
    """The first of these names the row."""
    columns: dict[str, Kind]


def impedance_columns(prefix: str) -> tuple[str, ...]:
    """Those of a source's impedance, whose prefix is "source" or "fault"."""
    return tuple(f"{prefix}_{part}_ohm" for part in ("r", "x", "r0", "x0"))


def _all(kind: Kind, *names: str) -> dict[str, Kind]:
    return dict.fromkeys(names, kind)


_LINE_CONSTANTS = {
    quantity + per: Kind.MICRO if quantity.endswith("_us") else Kind.NUMBER
    for per in ("", *(f"_per_{unit}" for unit in METRES_IN))
    for quantity in LINE_QUANTITIES
}
_DEVICE = {
    "phases": Kind.PHASES,
    "connection": Kind.WORD,
    **_all(Kind.NUMBER, *P_SHARES, *Q_SHARES, "rated_pu"),
}
_LOAD = {**_all(Kind.NUMBER, "p_kw", "q_kvar", *LEG_P, *LEG_Q), "group": Kind.NAME, **_DEVICE}
_GENERATOR_NUMBERS = (
    *("p_kw", "q_kvar", "voltage_pu", "min_p_kw", "min_power_factor"),
    *("subtransient_pu", "fault_current_pu"),
)
_GENERATOR_LIMITS = ("rating_kva", "min_q_kvar", "max_q_kvar")
GENERATOR_FIELDS = ("control", "group", *_GENERATOR_NUMBERS, *_GENERATOR_LIMITS)
"""The columns that are fields of `Generator` under the same name."""

BUSES = Layout(
    "buses",
    ("bus",),
    {
        "bus": Kind.NAME,
        **_all(Kind.OPTIONAL_NUMBER, "base_kv", "x", "y"),
        **_all(Kind.FLAG, "grounded", "is_source"),
        **_all(Kind.OPTIONAL_NUMBER, "source_pu", "source_angle_deg"),
        **_all(Kind.OPTIONAL_NUMBER, *impedance_columns("source")),
        "source_linecode": Kind.NAME,
        **_all(Kind.OPTIONAL_NUMBER, *impedance_columns("fault")),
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
        **_all(Kind.OPTIONAL_NUMBER, *(f"length_{unit}" for unit in METRES_IN)),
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
        **_all(Kind.NUMBER, *_GENERATOR_NUMBERS),
        **_all(Kind.OPTIONAL_NUMBER, *_GENERATOR_LIMITS),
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
REQUIRED_LAYOUTS = (BUSES, BRANCHES)
