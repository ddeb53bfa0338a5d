"""Reading a network from its tables."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from ...network.elements import PHASES, Bus, Matrix, Source
from ...network.errors import InputError, some_of
from ...network.model import Network
from ..cells.sheet import Sheet
from ..cells.values import fold
from ..sequences import transposed
from ..text_file import warn
from .columns import BRANCHES, BUSES, FAULT_IMPEDANCE, LAYOUTS, SOURCE_IMPEDANCE
from .devices import Devices
from .lines import Linecodes, make_line
from .locating import Case, open_folder, open_workbook
from .protection import make_curves, make_protective_device
from .rows import Row, Table, read_table

_TOTAL_ROWS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes many objects and no cycles; looking for cycles takes a quarter of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
def read_tables(path: Path) -> Network:
    """Read a folder of tables, the case.toml in one, or a workbook with a sheet per table."""
    if path.is_dir():
        case, sheets = open_folder(path)
    elif path.suffix.lower() == ".toml":
        case, sheets = open_folder(path.parent, path)
    else:
        case, sheets = open_workbook(path)
    tables = _read_all(sheets, path)
    if case.base_kv is None and "base_kv" not in tables["buses"].columns:
        raise InputError(
            f"{path}: base_kv is missing. Give the line-to-line voltage in case.toml "
            "(in a workbook, the sheet 'case'), or as a column of the buses"
        )
    return _assemble(case, tables)


def _read_all(sheets: dict[str, Sheet], path: Path) -> dict[str, Table]:
    tables, problems = {}, []
    for layout in LAYOUTS:
        if layout.name not in sheets:
            tables[layout.name] = Table()
            if layout in (BUSES, BRANCHES):
                problems.append(f"{path} has no {layout.name}.csv or sheet '{layout.name}'")
            continue
        try:
            tables[layout.name] = read_table(sheets.pop(layout.name), layout)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return tables


def _assemble(case: Case, tables: dict[str, Table]) -> Network:
    problems: list[str] = []
    linecodes = Linecodes(tables["linecodes"], problems)
    lines = tables["branches"].build(partial(make_line, linecodes=linecodes), problems)
    devices = Devices(lines)
    at_buses = tables["buses"].build(
        lambda row: (
            _bus(row, case),
            _source(row, case, linecodes),
            devices.bus_load(row),
            devices.bus_shunt(row),
        ),
        problems,
    )
    loads = tables["loads"].build(devices.load, problems)
    capacitors = tables["capacitors"].build(devices.capacitor, problems)
    generators = tables["generators"].build(devices.generator, problems)
    protection = tables["protection"].build(make_protective_device, problems)
    if problems:
        raise InputError(*problems)
    network = Network(
        name=case.name,
        buses=tuple(bus for bus, _, _, _ in at_buses),
        branches=tuple(lines),
        sources=tuple(source for _, source, _, _ in at_buses if source),
        loads=(*(load for _, _, load, _ in at_buses if load), *loads),
        capacitors=(*(shunt for _, _, _, shunt in at_buses if shunt), *capacitors),
        generators=tuple(generators),
        protection=tuple(protection),
        curves=make_curves(tables["curves"]),
    )
    alone = [bus.name for bus in network.buses if bus.name not in devices.phases_at]
    _report_unreached(alone, tables["buses"].origin)
    return network


def _report_unreached(buses: list[str], origin: str) -> None:
    if totals := [name for name in buses if fold(name) in _TOTAL_ROWS]:
        raise InputError(f"{origin}: '{totals[0]}' looks like a row of totals: remove it")
    if buses:
        warn(f"{origin}: no branch reaches bus {some_of(map(repr, buses))}")


def _bus(row: Row, case: Case) -> Bus:
    base_kv = row.get("base_kv", case.base_kv)
    if base_kv is None:
        raise InputError("base_kv is blank, and the case gives none")
    return Bus(row["bus"], base_kv, row.get("x"), row.get("y"), row.get("grounded", True))


def _source(row: Row, case: Case, linecodes: Linecodes) -> Source | None:
    if not row.get("is_source"):
        return None
    return Source(
        row["bus"],
        row.get("source_pu", case.source_pu),
        row.get("source_angle_deg", 0.0),
        _impedance(row, "source", SOURCE_IMPEDANCE, linecodes),
        _impedance(row, "fault", FAULT_IMPEDANCE, linecodes),
    )


def _impedance(
    row: Row, use: str, columns: tuple[str, ...], linecodes: Linecodes
) -> complex | Matrix:
    z_ohm = from_sequences(*map(row.get, columns))
    if f"{use}_linecode" in row:
        if z_ohm:
            raise InputError(f"give either {use}_linecode or {use} impedances, not both")
        _, (z_ohm, _) = linecodes.look_up(row[f"{use}_linecode"], PHASES, None)
    return z_ohm


def from_sequences(
    r: float | None, x: float | None, r0: float | None, x0: float | None
) -> complex | Matrix:
    """Zero-sequence parts that are left out are the same as the positive."""
    positive = complex(r or 0.0, x or 0.0)
    zero = complex(positive.real if r0 is None else r0, positive.imag if x0 is None else x0)
    return transposed(zero, positive)
