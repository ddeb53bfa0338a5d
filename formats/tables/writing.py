"""Writing a network as tables, exactly or not at all."""

import json
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import MISSING, fields
from decimal import Decimal
from pathlib import Path
from typing import Any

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
from ...network.errors import InputError, UnsupportedError, some_of
from ...network.model import Network
from ..writing import new_folder, write_csv, write_text
from .columns import (
    FORMAT_VERSION,
    GENERATOR_LIMITS,
    GENERATOR_NUMBERS,
    LAYOUTS,
    LEG_P,
    LEG_Q,
    P_SHARES,
    Q_SHARES,
    Layout,
)
from .devices import DELTA_LEG_BETWEEN
from .locating import CASE_FILE
from .protection import curve_rows, protective_device_row
from .reading import read_tables
from .rows import Row

_PHASES_OF_DELTA_LEG = {leg: phases for phases, leg in DELTA_LEG_BETWEEN.items()}


def write_tables(network: Network, folder: str | Path) -> None:
    """Write a new folder that reads back as this very network, or say what would be lost."""
    with new_folder(Path(folder)) as draft:
        write_text(draft / CASE_FILE, _case_text(network))
        rows = _Rows(network).by_table()
        for layout in LAYOUTS:
            if rows[layout.name] or layout.name == "branches":
                _write_table(draft, layout, rows[layout.name])
        # Reading back also catches any field of the model that has no column.
        if lost := list(_losses(network, draft)):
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


class _Rows:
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
            {"bus": bus.name, "base_kv": _unless(bus.base_kv, usual_kv), "x": bus.x, "y": bus.y}
            | {"grounded": _unless(bus.grounded, True)}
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
        for use, z_ohm in (("source", source.z_ohm), ("fault", source.fault_z_ohm)):
            if isinstance(z_ohm, tuple):
                row[f"{use}_linecode"] = self._linecode(PHASES, z_ohm, 0j)
            else:
                row |= {f"{use}_r_ohm": z_ohm.real or None, f"{use}_x_ohm": z_ohm.imag or None}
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
        key = (phases, _as_matrix(z_ohm, len(phases)), shunt)
        return self._linecodes.setdefault(key, str(len(self._linecodes) + 1))

    def _linecode_entries(self) -> Iterator[Row]:
        for (phases, z_ohm, shunt), name in self._linecodes.items():
            shunt = _as_matrix(shunt, len(phases))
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
        if self._all_three_phase:
            for total in (round(sum(legs), 9), sum(legs)):
                if balanced(total) == legs:
                    return {total_column: total}
        return dict(zip(leg_columns, legs, strict=True))


def _generator(unit: Generator) -> Row:
    defaults = {field.name: field.default for field in fields(Generator)}
    optional = ("control", "group", *GENERATOR_NUMBERS, *GENERATOR_LIMITS)
    phases = unit.phases
    if unit.connection == "delta":
        phases = _PHASES_OF_DELTA_LEG.get(phases, phases)
    return (
        {"generator": unit.name, "phases": phases}
        | {name: _unless(getattr(unit, name), defaults[name]) for name in optional}
        | _device(unit, CONSTANT_POWER)
    )


def _device(device: Device, usual: VoltageResponse) -> Row:
    row = {
        "bus": device.bus,
        "connection": _unless(device.connection, "wye"),
        "rated_pu": _unless(device.rated_pu, 1.0),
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


def _unless(value: object, usual: object) -> object:
    return None if value == usual else value


def _as_matrix(value: complex | Matrix, size: int) -> Matrix:
    if isinstance(value, tuple):
        return value
    return tuple(tuple(value if i == j else 0j for j in range(size)) for i in range(size))


def _losses(network: Network, folder: Path) -> Iterator[str]:
    if others := [branch.name for branch in network.branches if not isinstance(branch, Line)]:
        yield f"transformers and other two-ports: {some_of(others)}"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            copy = read_tables(folder)
    except InputError as error:
        yield from (f"this: {text}".replace(str(folder), "") for text in error.problems)
        return
    for field in fields(Network):
        given, kept = getattr(network, field.name), getattr(copy, field.name)
        if field.name == "branches":
            given = tuple(branch for branch in given if isinstance(branch, Line))
        if field.name == "sources":  # they are listed with their buses
            given = tuple(sorted(network.sources, key=lambda source: network.bus_index[source.bus]))
        if given == kept:
            continue
        if isinstance(given, tuple) and len(given) == len(kept):
            yield from _lost_fields(field.name, given, kept)
        else:
            names = some_of(map(_label, given)) if isinstance(given, tuple) else repr(given)
            yield f"the network's {field.name}: {names}"


def _lost_fields(table: str, given: tuple[Any, ...], kept: tuple[Any, ...]) -> Iterator[str]:
    owners = defaultdict(list)
    for element, copy in zip(given, kept, strict=True):
        for field in fields(element) if element != copy else ():
            if not _same(getattr(element, field.name), getattr(copy, field.name, MISSING), element):
                owners[field.name].append(_label(element))
    for name, labels in owners.items():
        yield f"the {name} of these {table}: {some_of(labels)}"


def _same(value: Any, copy: Any, element: object) -> bool:
    """A line's scalar and the diagonal matrix that it stands for are the same."""
    if isinstance(element, Line) and isinstance(value, tuple) != isinstance(copy, tuple):
        size = len(element.phases)
        return _as_matrix(value, size) == _as_matrix(copy, size)
    return value == copy


def _label(element: object) -> str:
    return repr(getattr(element, "name", None) or getattr(element, "bus", element))
