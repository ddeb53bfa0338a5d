"""Buses and their sources, from the rows of buses.csv."""

from ...network.elements import PHASES, Bus, Matrix, Source
from ...network.errors import InputError
from ..sequences import from_sequences
from .case import Case
from .columns import impedance_columns
from .lines import Linecodes
from .rows import Row


def make_bus(row: Row, case: Case) -> Bus:
    base_kv = row.get("base_kv", case.base_kv)
    if base_kv is None:
        raise InputError("base_kv is blank, and the case gives none")
    return Bus(row["bus"], base_kv, row.get("x"), row.get("y"), row.get("grounded", True))


def make_source(row: Row, case: Case, linecodes: Linecodes) -> Source | None:
    if not row.get("is_source"):
        return None
    return Source(
        row["bus"],
        row.get("source_pu", case.source_pu),
        row.get("source_angle_deg", 0.0),
        _impedance(row, "source", linecodes),
        _impedance(row, "fault", linecodes),
    )


def _impedance(row: Row, prefix: str, linecodes: Linecodes) -> complex | Matrix:
    r, x, r0, x0 = map(row.get, impedance_columns(prefix))
    z_ohm = from_sequences(r, x, r0, x0)
    if f"{prefix}_linecode" not in row:
        return z_ohm
    if z_ohm:
        raise InputError(f"give either {prefix}_linecode or {prefix} impedances, not both")
    return linecodes.look_up(row[f"{prefix}_linecode"], PHASES, None).z_ohm
