"""Loads, capacitors and generators, from their rows."""

from collections.abc import Iterable
from typing import Any

from ...network.elements import (
    CONSTANT_IMPEDANCE,
    CONSTANT_POWER,
    PHASES,
    Capacitor,
    Generator,
    Line,
    Load,
    PerLeg,
    VoltageResponse,
    balanced,
)
from ...network.errors import InputError
from ..three_phase import DELTA_LEG_BETWEEN
from .columns import GENERATOR_FIELDS, LEG_P, LEG_Q, P_SHARES, Q_SHARES
from .rows import Row

_CONNECTIONS = {"wye": "wye", "y": "wye", "star": "wye", "delta": "delta", "d": "delta"}
_POWERS = ("p_kw", "q_kvar", *LEG_P, *LEG_Q)
_SHARES = frozenset(P_SHARES + Q_SHARES)
_ROUNDING = 1e-9


class DeviceMaker:
    """Makes devices. One that names no phases takes those that reach its bus."""

    def __init__(self, lines: Iterable[Line]) -> None:
        self._phases_at: dict[str, str] = {}
        for line in lines:
            for bus in (line.from_bus, line.to_bus):
                before = self._phases_at.get(bus, line.phases)
                self._phases_at[bus] = _union(before, line.phases)

    def bus_load(self, row: Row) -> Load | None:
        """A bus with no power has a load only if it is in a group, for a profile to fill."""
        has_load = any(map(row.get, _POWERS)) or "group" in row
        return self._load(row, row["bus"]) if has_load else None

    def bus_shunt(self, row: Row) -> Capacitor | None:
        if not row.get("shunt_kvar"):
            return None
        bus = row["bus"]
        q_kvar = _shared_equally(row["shunt_kvar"], self._legs({"bus": bus}))
        return Capacitor(name=bus, bus=bus, q_kvar=q_kvar, response=CONSTANT_POWER)

    def load(self, row: Row) -> Load:
        if row.keys().isdisjoint(_POWERS):
            raise InputError("give p_kw, or pa_kw, pb_kw and pc_kw")
        return self._load(row, row["load"])

    def _load(self, row: Row, name: str) -> Load:
        return Load(
            name=name,
            p_kw=self._per_leg(row, "p_kw", LEG_P),
            q_kvar=self._per_leg(row, "q_kvar", LEG_Q),
            group=row.get("group"),
            **_common_fields(row, CONSTANT_POWER),
        )

    def capacitor(self, row: Row) -> Capacitor:
        if row.keys().isdisjoint(_POWERS):
            raise InputError("give q_kvar, or qa_kvar, qb_kvar and qc_kvar")
        return Capacitor(
            name=row["capacitor"],
            q_kvar=self._per_leg(row, "q_kvar", LEG_Q),
            **_common_fields(row, CONSTANT_IMPEDANCE),
        )

    def generator(self, row: Row) -> Generator:
        return Generator(
            name=row["generator"],
            phases=self._legs(row),
            **{column: row[column] for column in GENERATOR_FIELDS if column in row},
            **_common_fields(row, CONSTANT_POWER),
        )

    def _legs(self, row: Row) -> str:
        phases = row.get("phases") or self._phases_at.get(row["bus"], PHASES)
        if len(phases) == 3 or _connection(row) == "wye":
            return phases
        if len(phases) == 1:
            raise InputError(f"a delta connection needs two or three phases, not just {phases}")
        return DELTA_LEG_BETWEEN[phases]

    def _per_leg(self, row: Row, total: str, columns: tuple[str, str, str]) -> PerLeg:
        a, b, c = columns
        if not (row.get(a) or row.get(b) or row.get(c)):
            return _shared_equally(row.get(total, 0.0), self._legs(row))
        if row.get(total):
            raise InputError(f"give either {total} or {', '.join(columns)}, not both")
        if "phases" in row:
            for leg, column in zip(PHASES, columns, strict=True):
                if row.get(column) and leg not in self._legs(row):
                    raise InputError(f"{column} is given, but phases is '{row['phases']}'")
        return row.get(a, 0.0), row.get(b, 0.0), row.get(c, 0.0)


def _union(phases: str, others: str) -> str:
    return phases if phases == others else "".join(sorted({*phases, *others}))


def _shared_equally(total: float, legs: str) -> PerLeg:
    if len(legs) == 3:
        return balanced(total)
    a, b, c = (total / len(legs) if leg in legs else 0.0 for leg in PHASES)
    return a, b, c


def _connection(row: Row) -> str:
    word = row.get("connection", "wye")
    if word not in _CONNECTIONS:
        raise InputError(f"connection must be wye or delta, not '{word}'")
    return _CONNECTIONS[word]


def _common_fields(row: Row, usual: VoltageResponse) -> dict[str, Any]:
    """The fields of a `Device`, apart from its name."""
    response = usual
    if not _SHARES.isdisjoint(row):
        p_zip = _zip_shares(row, P_SHARES, usual.p_zip)
        response = VoltageResponse(p_zip, _zip_shares(row, Q_SHARES, p_zip))
    return {
        "bus": row["bus"],
        "connection": _connection(row),
        "response": response,
        "rated_pu": row.get("rated_pu", 1.0),
    }


def _zip_shares(row: Row, columns: tuple[str, str, str], otherwise: PerLeg) -> PerLeg:
    """Of constant impedance, current and power."""
    if row.keys().isdisjoint(columns):
        return otherwise
    impedance, current = row.get(columns[0], 0.0), row.get(columns[1], 0.0)
    if columns[2] not in row and impedance + current > 1 + _ROUNDING:
        raise InputError(f"{columns[0]} and {columns[1]} exceed 1: give fractions, not percent")
    return impedance, current, row.get(columns[2], 1 - impedance - current)
