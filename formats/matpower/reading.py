"""From a case's per-unit matrices to a network."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from ...network.elements import Bus, Capacitor, Generator, Line, Load, Source, TwoPort, balanced
from ...network.errors import InputError, UnsupportedError
from ...network.model import Network
from ..sequences import transformer_matrix
from ..shunts import shunt_devices
from ..text_file import warn
from .script import COLUMNS, CaseScript

Row = dict[str, float]

PV_BUS, REFERENCE_BUS, ISOLATED_BUS = 2, 3, 4
STAND_IN_KV = 1.0


def read_matpower(path: Path) -> Network:
    script = CaseScript(path)
    base_mva = script.base_mva
    if base_mva is None or not base_mva > 0 or not script.matrices.keys() >= COLUMNS.keys():
        raise InputError(
            f"{path} is not a MATPOWER case of version 2: it must set mpc.baseMVA (above 0), "
            "mpc.bus, mpc.gen and mpc.branch"
        )
    if len(script.matrices.get("dcline", ())):
        raise UnsupportedError(f"{path}: tieswitch cannot model the DC lines in mpc.dcline")
    bus_rows, gen_rows, branch_rows = (_rows(script, table, path) for table in COLUMNS)
    isolated = {row["BUS_I"] for row in bus_rows if row["BUS_TYPE"] == ISOLATED_BUS}
    bus_rows = [row for row in bus_rows if row["BUS_I"] not in isolated]
    if any(row["BASE_KV"] == 0 for row in bus_rows):
        warn(f"{path}: a baseKV of 0 was taken as {STAND_IN_KV:g} kV, so currents are not real")
    base_kv = {row["BUS_I"]: row["BASE_KV"] or STAND_IN_KV for row in bus_rows}
    units: dict[float, dict[int, Row]] = defaultdict(dict)
    for number, row in enumerate(gen_rows, start=1):
        if row["GEN_STATUS"] > 0 and row["GEN_BUS"] not in isolated:
            units[row["GEN_BUS"]][number] = row
    references = [row for row in bus_rows if row["BUS_TYPE"] == REFERENCE_BUS]
    sources = [_source(row, units.pop(row["BUS_I"])) for row in references if row["BUS_I"] in units]
    if not sources:
        raise InputError(f"{path}: no reference bus (type 3) has a generator in service")
    regulated = {row["BUS_I"] for row in bus_rows if row["BUS_TYPE"] == PV_BUS}
    devices = [device for row in bus_rows for device in _devices(row)]
    return Network(
        name=path.stem,
        buses=tuple(Bus(_name(row["BUS_I"]), base_kv[row["BUS_I"]]) for row in bus_rows),
        branches=tuple(
            _branch(str(number), row, base_kv, base_mva)
            for number, row in enumerate(branch_rows, start=1)
            if isolated.isdisjoint((row["F_BUS"], row["T_BUS"]))
        ),
        sources=tuple(sources),
        loads=tuple(device for device in devices if isinstance(device, Load)),
        capacitors=tuple(device for device in devices if isinstance(device, Capacitor)),
        generators=tuple(_generator(bus, rows, bus in regulated) for bus, rows in units.items()),
    )


def _rows(script: CaseScript, table: str, path: Path) -> list[Row]:
    names, matrix = COLUMNS[table], script.matrices[table]
    if matrix.size and matrix.shape[1] < len(names):
        raise InputError(
            f"{path}: mpc.{table} has {matrix.shape[1]} columns, but needs {len(names)}"
        )
    rows = [dict(zip(names, values, strict=False)) for values in matrix.tolist()]
    if problems := [
        f"{path}: row {number} of mpc.{table} has {value} for {name}"
        for number, row in enumerate(rows, start=1)
        for name, value in row.items()
        if not math.isfinite(value) and not name.endswith(("MAX", "MIN")) and "RATE" not in name
    ]:
        raise InputError(*problems)
    return rows


def _name(bus_number: float) -> str:
    return f"{bus_number:.15g}"


def _source(bus: Row, units: dict[int, Row]) -> Source:
    return Source(_name(bus["BUS_I"]), next(iter(units.values()))["VG"], bus["VA"])


def _devices(row: Row) -> Iterator[Load | Capacitor]:
    bus = _name(row["BUS_I"])
    if row["PD"] or row["QD"]:
        p_kw, q_kvar = balanced(1000 * row["PD"]), balanced(1000 * row["QD"])
        yield Load(name=bus, bus=bus, p_kw=p_kw, q_kvar=q_kvar)
    yield from shunt_devices(f"shunt {bus}", bus, 1000 * complex(row["GS"], -row["BS"]))


def _generator(bus: float, rows: dict[int, Row], holds_voltage: bool) -> Generator:
    """The units of one bus act as one, since they hold the same voltage."""

    def total(column: str) -> float:
        return 1000 * sum(row[column] for row in rows.values())

    return Generator(
        name=f"gen {'+'.join(map(str, rows))}",
        bus=_name(bus),
        p_kw=total("PG"),
        q_kvar=total("QG"),
        control="voltage" if holds_voltage else "fixed",
        voltage_pu=next(iter(rows.values()))["VG"],
        min_q_kvar=total("QMIN"),
        max_q_kvar=total("QMAX"),
    )


def _branch(name: str, row: Row, base_kv: dict[float, float], base_mva: float) -> Line | TwoPort:
    # An unknown bus gets any voltage here, for the network's own checks to name it.
    from_kv = base_kv.get(row["F_BUS"]) or base_kv.get(row["T_BUS"], STAND_IN_KV)
    to_kv = base_kv.get(row["T_BUS"], from_kv)
    base_ohm = to_kv**2 / base_mva
    z_ohm, shunt = complex(row["BR_R"], row["BR_X"]) * base_ohm, 1j * row["BR_B"] / base_ohm
    ratio = cmath.rect((row["TAP"] or 1.0) * from_kv / to_kv, math.radians(row["SHIFT"]))
    is_open = row["BR_STATUS"] == 0
    rating_kva = 1000 * row["RATE_A"] if 0 < row["RATE_A"] < math.inf else None
    common = {
        "name": name,
        "from_bus": _name(row["F_BUS"]),
        "to_bus": _name(row["T_BUS"]),
        "max_a": rating_kva and rating_kva / (math.sqrt(3) * from_kv),
        "normally_open": is_open,
    }
    if ratio == 1 and from_kv == to_kv:
        return Line(z_ohm=z_ohm, shunt_siemens=shunt, **common)
    if not z_ohm:
        raise UnsupportedError(f"branch {name} is a transformer with no impedance: give it some")
    series = 1 / z_ohm
    pi_section = ((series + shunt / 2, -series), (-series, series + shunt / 2))
    return TwoPort(y_siemens=transformer_matrix(pi_section, ratio), switchable=is_open, **common)
