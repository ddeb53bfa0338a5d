"""Writing a network as tables, exactly or not at all."""

import json
from collections.abc import Iterator
from dataclasses import fields
from decimal import Decimal
from pathlib import Path

from ...network.elements import (
    CONSTANT_IMPEDANCE,
    CONSTANT_POWER,
    PHASES,
    Capacitor,
    Device,
    Generator,
    Line,
    Load,
    Matrix,
    PerLeg,
    Source,
    VoltageResponse,
    balanced,
)
from ...network.errors import UnsupportedError
from ...network.model import Network
from ..sequences import full_matrix
from ..three_phase import PHASES_OF_DELTA_LEG
from ..writing import new_folder, write_csv, write_text
from .case import CASE_FILE
from .columns import (
    FORMAT_VERSION,
    GENERATOR_FIELDS,
    LAYOUTS,
    LEG_P,
    LEG_Q,
    P_SHARES,
    Q_SHARES,
    REQUIRED_LAYOUTS,
    Layout,
)
from .protection import curve_rows, protective_device_row
from .round_trip import parts_not_kept
from .rows import Row


def write_tables(network: Network, folder: str | Path) -> None:
    """Write a new folder that reads back as this very network, or say what would be lost."""
    with new_folder(Path(folder)) as draft:
        write_text(draft / CASE_FILE, _case_text(network))
        rows = _RowMaker(network).by_table()
        for layout in LAYOUTS:
            if rows[layout.name] or layout in REQUIRED_LAYOUTS:
                _write_table(draft, layout, rows[layout.name])
        # Reading back also catches any field of the model that has no column.
        if lost := list(parts_not_kept(network, draft)):
            raise UnsupportedError(*(f"the table format cannot hold {what}" for what in lost))


def _case_text(network: Network) -> str:
    name = json.dumps(network.name, ensure_ascii=False)
    base_kv = float(network.buses[0].base_kv)
    return f"format_version = {FORMAT_VERSION}\nname = {name}\nbase_kv = {base_kv!r}\n"


def _write_table(folder: Path, layout: Layout, rows: list[Row]) -> None:
    used = {column for row in rows for column, value in row.items() if value is not None}
    header = [column for column in layout.columns if column in used or column in layout.required]
    cells = ([row.get(column) for column in header] for row in rows)
    write_csv(folder / f"{layout.name}.csv", header, cells)


class _RowMaker:
    """Each distinct matrix of a line or a source becomes a numbered linecode."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._lines = [branch for branch in network.branches if isinstance(branch, Line)]
        self._all_three_phase = all(line.phases == PHASES for line in self._lines)
        self._linecodes: dict[tuple[str, Matrix, complex | Matrix], str] = {}

    def by_table(self) -> dict[str, list[Row]]:
        network = self._network
        sources = {source.bus: self._source(source) for source in network.sources}
        usual_kv = network.buses[0].base_kv
        buses = [
            {"bus": bus.name, "base_kv": _blank_if(bus.base_kv, usual_kv), "x": bus.x, "y": bus.y}
            | {"grounded": _blank_if(bus.grounded, True)}
            | sources.get(bus.name, {"is_source": False})
            for bus in network.buses
        ]
        return {
            "protection": [protective_device_row(device) for device in network.protection],
            "curves": list(curve_rows(network.curves)),
            "buses": buses,
            "branches": [self._line(line) for line in self._lines],
            "linecodes": list(self._linecode_entries()),
            "loads": [self._load(load) for load in network.loads],
            "capacitors": [self._capacitor(capacitor) for capacitor in network.capacitors],
            "generators": [_generator(unit) for unit in network.generators],
        }

    def _source(self, source: Source) -> Row:
        row: Row = {
            "is_source": True,
            "source_pu": source.voltage_pu,
            "source_angle_deg": source.angle_deg or None,
        }
        for prefix, z_ohm in (("source", source.z_ohm), ("fault", source.fault_z_ohm)):
            if isinstance(z_ohm, tuple):
                row[f"{prefix}_linecode"] = self._linecode(PHASES, z_ohm, 0j)
            else:
                row |= {
                    f"{prefix}_r_ohm": z_ohm.real or None,
                    f"{prefix}_x_ohm": z_ohm.imag or None,
                }
        return row

    def _line(self, line: Line) -> Row:
        row = {
            "branch": line.name,
            "from_bus": line.from_bus,
            "to_bus": line.to_bus,
            "phases": None if self._all_three_phase else line.phases,
            "max_a": line.max_a,
            "normally_open": line.normally_open,
            "switchable": line.switchable,
        }
        z_ohm, shunt = line.z_ohm, line.shunt_siemens
        if isinstance(z_ohm, tuple) or isinstance(shunt, tuple):
            return row | {"linecode": self._linecode(line.phases, z_ohm, shunt)}
        return row | _constants(z_ohm, shunt)

    def _linecode(self, phases: str, z_ohm: complex | Matrix, shunt: complex | Matrix) -> str:
        key = (phases, full_matrix(z_ohm, len(phases)), shunt)
        return self._linecodes.setdefault(key, str(len(self._linecodes) + 1))

    def _linecode_entries(self) -> Iterator[Row]:
        for (phases, z_ohm, shunt), name in self._linecodes.items():
            shunt = full_matrix(shunt, len(phases))
            for i, row in enumerate(phases):
                for j, col in enumerate(phases):
                    constants = _constants(z_ohm[i][j], shunt[i][j])
                    yield {"linecode": name, "row": row, "col": col} | constants

    def _load(self, load: Load) -> Row:
        return (
            {"load": load.name, "group": load.group}
            | self._power(load.p_kw, "p_kw", LEG_P)
            | self._power(load.q_kvar, "q_kvar", LEG_Q)
            | _device(load, CONSTANT_POWER)
        )

    def _capacitor(self, capacitor: Capacitor) -> Row:
        power = self._power(capacitor.q_kvar, "q_kvar", LEG_Q)
        return {"capacitor": capacitor.name} | power | _device(capacitor, CONSTANT_IMPEDANCE)

    def _power(self, legs: PerLeg, total_column: str, leg_columns: tuple[str, ...]) -> Row:
        """A total if it reads back as these very legs, and otherwise leg by leg."""
        if self._all_three_phase:
            for total in (round(sum(legs), 9), sum(legs)):
                if balanced(total) == legs:
                    return {total_column: total}
        return dict(zip(leg_columns, legs, strict=True))


def _generator(unit: Generator) -> Row:
    defaults = {field.name: field.default for field in fields(Generator)}
    phases = unit.phases
    if unit.connection == "delta":
        phases = PHASES_OF_DELTA_LEG.get(phases, phases)
    return (
        {"generator": unit.name, "phases": phases}
        | {name: _blank_if(getattr(unit, name), defaults[name]) for name in GENERATOR_FIELDS}
        | _device(unit, CONSTANT_POWER)
    )


def _device(device: Device, usual: VoltageResponse) -> Row:
    row = {
        "bus": device.bus,
        "connection": _blank_if(device.connection, "wye"),
        "rated_pu": _blank_if(device.rated_pu, 1.0),
    }
    if device.response != usual:
        row |= zip(P_SHARES, device.response.p_zip, strict=True)
    if device.response.q_zip != device.response.p_zip:
        row |= zip(Q_SHARES, device.response.q_zip, strict=True)
    return row


def _constants(z_ohm: complex, shunt: complex) -> Row:
    def micro(siemens: float) -> Decimal | None:
        return Decimal(repr(float(siemens))).scaleb(6) if siemens else None

    series = {"r_ohm": z_ohm.real, "x_ohm": z_ohm.imag}
    return series | {"g_us": micro(shunt.real), "b_us": micro(shunt.imag)}


def _blank_if(value: object, usual: object) -> object:
    return None if value == usual else value
