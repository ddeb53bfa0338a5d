"""From a case's per-unit matrices to a network."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from ...network.elements import Bus, Generator, Line, Load, Source, TwoPort, balanced
from ...network.errors import InputError, UnsupportedError, warn
from ...network.model import Network
from ..assembling import BusElement, NetworkElement, Shunt, assemble_network
from ..problems import Problems
from ..sequences import pi_section, transformer_matrix
from ..three_phase import line_current_a, rating_or_none
from .script import COLUMNS, CaseScript

Row = dict[str, float]
"""By MATPOWER's names for the columns."""
Units = dict[int, Row]
"""The generators in service at one bus, by the number of their row."""

_PV_BUS, _REFERENCE_BUS, _ISOLATED_BUS = 2, 3, 4
_STAND_IN_KV = 1.0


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
    problems = Problems()
    bus_rows, gen_rows, branch_rows = (_rows(script, table, path, problems) for table in COLUMNS)
    problems.raise_any()

    isolated = {row["BUS_I"] for row in bus_rows if row["BUS_TYPE"] == _ISOLATED_BUS}
    bus_rows = [row for row in bus_rows if row["BUS_I"] not in isolated]
    if any(row["BASE_KV"] == 0 for row in bus_rows):
        warn(f"{path}: a baseKV of 0 was taken as {_STAND_IN_KV:g} kV, so currents are not real")
    base_kv = {row["BUS_I"]: row["BASE_KV"] or _STAND_IN_KV for row in bus_rows}
    elements: list[NetworkElement] = [*_sources_and_generators(bus_rows, gen_rows, isolated)]
    if not any(isinstance(element, Source) for element in elements):
        problems.add(f"{path}: no reference bus (type 3) has a generator in service")
    for row in bus_rows:
        elements += Bus(_name(row["BUS_I"]), base_kv[row["BUS_I"]]), *_load_and_shunt(row)
    for number, row in enumerate(branch_rows, start=1):
        if isolated.isdisjoint((row["F_BUS"], row["T_BUS"])):
            with problems.about(f"{path}: row {number} of mpc.branch"):
                elements.append(_branch(str(number), row, base_kv, base_mva))
    problems.raise_any()
    return assemble_network(path.stem, elements)


def _rows(script: CaseScript, table: str, path: Path, problems: Problems) -> list[Row]:
    names, matrix = COLUMNS[table], script.matrices[table]
    if matrix.size and matrix.shape[1] < len(names):
        problems.add(f"{path}: mpc.{table} has {matrix.shape[1]} columns, but needs {len(names)}")
    rows = [dict(zip(names, values, strict=False)) for values in matrix.tolist()]
    for number, row in enumerate(rows, start=1):
        for name, value in row.items():
            if not math.isfinite(value) and not _is_limit(name):
                problems.add(f"{path}: row {number} of mpc.{table} has {value} for {name}")
    return rows


def _is_limit(column: str) -> bool:
    return column.endswith(("MAX", "MIN")) or column.startswith("RATE")


def _name(bus_number: float) -> str:
    return f"{bus_number:.15g}"


def _sources_and_generators(
    bus_rows: list[Row], gen_rows: list[Row], isolated: set[float]
) -> Iterator[BusElement]:
    units_at: dict[float, Units] = defaultdict(dict)
    for number, row in enumerate(gen_rows, start=1):
        if row["GEN_STATUS"] > 0 and row["GEN_BUS"] not in isolated:
            units_at[row["GEN_BUS"]][number] = row
    for row in bus_rows:
        if row["BUS_TYPE"] == _REFERENCE_BUS and (units := units_at.pop(row["BUS_I"], None)):
            yield Source(_name(row["BUS_I"]), _held_voltage_pu(units), row["VA"])
    regulated = {row["BUS_I"] for row in bus_rows if row["BUS_TYPE"] == _PV_BUS}
    for bus, units in units_at.items():
        yield _generator(bus, units, holds_voltage=bus in regulated)


def _held_voltage_pu(units: Units) -> float:
    return next(iter(units.values()))["VG"]


def _load_and_shunt(row: Row) -> Iterator[BusElement]:
    bus = _name(row["BUS_I"])
    if row["PD"] or row["QD"]:
        p_kw, q_kvar = balanced(1000 * row["PD"]), balanced(1000 * row["QD"])
        yield Load(name=bus, bus=bus, p_kw=p_kw, q_kvar=q_kvar)
    yield Shunt(f"shunt {bus}", bus, 1000 * complex(row["GS"], -row["BS"]))


def _generator(bus: float, units: Units, *, holds_voltage: bool) -> Generator:
    """The units of one bus act as one, since they hold the same voltage."""

    def total_kilo(column: str) -> float:
        return 1000 * sum(row[column] for row in units.values())

    return Generator(
        name=f"gen {'+'.join(map(str, units))}",
        bus=_name(bus),
        p_kw=total_kilo("PG"),
        q_kvar=total_kilo("QG"),
        control="voltage" if holds_voltage else "fixed",
        voltage_pu=_held_voltage_pu(units),
        min_q_kvar=total_kilo("QMIN"),
        max_q_kvar=total_kilo("QMAX"),
    )


def _branch(name: str, row: Row, base_kv: dict[float, float], base_mva: float) -> Line | TwoPort:
    # An unknown bus gets any voltage here, for the network's own checks to name it.
    from_kv = base_kv.get(row["F_BUS"]) or base_kv.get(row["T_BUS"], _STAND_IN_KV)
    to_kv = base_kv.get(row["T_BUS"], from_kv)
    base_ohm = to_kv**2 / base_mva
    z_ohm, shunt = complex(row["BR_R"], row["BR_X"]) * base_ohm, 1j * row["BR_B"] / base_ohm
    ratio = cmath.rect((row["TAP"] or 1.0) * from_kv / to_kv, math.radians(row["SHIFT"]))
    is_open = row["BR_STATUS"] == 0
    common = {
        "name": name,
        "from_bus": _name(row["F_BUS"]),
        "to_bus": _name(row["T_BUS"]),
        "max_a": rating_or_none(line_current_a(1000 * row["RATE_A"], from_kv)),
        "normally_open": is_open,
    }
    if ratio == 1 and from_kv == to_kv:
        return Line(z_ohm=z_ohm, shunt_siemens=shunt, **common)
    if not z_ohm:
        raise UnsupportedError("it is a transformer with no impedance: give it some")
    y_siemens = transformer_matrix(pi_section(z_ohm, shunt), ratio)
    return TwoPort(y_siemens=y_siemens, switchable=is_open, **common)
