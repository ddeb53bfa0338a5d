"""The table format: a folder of CSV files."""

import csv
import tomllib
from pathlib import Path

from ...network.elements import CONSTANT_POWER, Bus, Capacitor, Line, Load, Source, balanced
from ...network.model import Network


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def read_tables(folder: Path) -> Network:
    case = tomllib.loads((folder / "case.toml").read_text())
    per_foot = {
        (row["linecode"], row["row"], row["col"]): complex(
            float(row["r_ohm_per_mile"]), float(row["x_ohm_per_mile"])
        )
        / 5280
        for row in _rows(folder / "linecodes.csv")
    }
    buses, sources, loads, capacitors, lines = [], [], [], [], []
    for row in _rows(folder / "buses.csv"):
        name = row["bus"]
        buses.append(Bus(name, case["base_kv"]))
        if row["is_source"] == "1":
            sources.append(Source(name, case["source_pu"]))
        if "p_kw" in row:
            p_kw, q_kvar = balanced(float(row["p_kw"])), balanced(float(row["q_kvar"]))
        else:
            p_kw = tuple(float(row[f"p{phase}_kw"]) for phase in "abc")
            q_kvar = tuple(float(row[f"q{phase}_kvar"]) for phase in "abc")
        if any(p_kw + q_kvar):
            loads.append(Load(name=name, bus=name, p_kw=p_kw, q_kvar=q_kvar))
        if kvar := float(row.get("shunt_kvar", 0)):
            capacitors.append(
                Capacitor(name=name, bus=name, q_kvar=balanced(kvar), response=CONSTANT_POWER)
            )
    for row in _rows(folder / "branches.csv"):
        if "linecode" in row:
            feet, code = float(row["length_ft"]), row["linecode"]
            z_ohm = tuple(tuple(per_foot[code, i, j] * feet for j in "abc") for i in "abc")
        else:
            z_ohm = complex(float(row["r_ohm"]), float(row["x_ohm"]))
        lines.append(
            Line(
                name=row["branch"],
                from_bus=row["from_bus"],
                to_bus=row["to_bus"],
                z_ohm=z_ohm,
                max_a=float(row["max_a"]) if row.get("max_a") else None,
                normally_open=row["normally_open"] == "1",
                switchable=row.get("switchable", "1") == "1",
            )
        )
    return Network(
        name=case["name"],
        buses=tuple(buses),
        branches=tuple(lines),
        sources=tuple(sources),
        loads=tuple(loads),
        capacitors=tuple(capacitors),
    )
