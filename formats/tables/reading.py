"""Reading a network from its tables."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path

from ...network.errors import InputError, some_of, warn
from ...network.model import Network
from ..assembling import NetworkElement, assemble_network
from ..cells.sheet import Sheet
from ..cells.values import fold
from ..problems import Problems
from .buses import make_bus, make_source
from .case import Case
from .columns import LAYOUTS
from .devices import DeviceMaker
from .lines import Linecodes, make_line
from .locating import find_tables
from .protection import make_curves, make_protective_device
from .rows import Row, Table, read_table

_TOTAL_ROWS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")
_HIGHEST_LIKELY_KV = 200  # above this, it is more likely a low voltage given in volts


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
    case, sheets = find_tables(path)
    tables = _parse_sheets(sheets)
    buses = tables["buses"]
    if case.base_kv is None and "base_kv" not in buses.columns:
        raise InputError(
            f"{path}: base_kv is missing. Give the line-to-line voltage in case.toml, as in "
            "`base_kv = 11` (in a workbook, on the sheet 'case'), or as a column of the buses"
        )
    if not any(buses.columns.get("is_source", ())):
        raise InputError(f"{buses.origin}: no bus is a source. Put 1 under is_source for each one")
    network = assemble_network(case.name, _make_elements(case, tables))
    _check_unreached_buses(network, buses.origin)
    _warn_of_likely_slips(network, path)
    return network


def _parse_sheets(sheets: dict[str, Sheet]) -> dict[str, Table]:
    """This empties `sheets`, so that the text of a large table is freed once it is parsed."""
    tables = {layout.name: Table() for layout in LAYOUTS}
    problems = Problems()
    for layout in LAYOUTS:
        if layout.name in sheets:
            try:
                tables[layout.name] = read_table(sheets.pop(layout.name), layout)
            except InputError as error:
                problems.add_error(error)
    problems.raise_any()
    return tables


def _make_elements(case: Case, tables: dict[str, Table]) -> list[NetworkElement]:
    problems = Problems()
    linecodes = Linecodes(tables["linecodes"], problems)
    lines = tables["branches"].build(partial(make_line, linecodes=linecodes), problems)
    devices = DeviceMaker(lines)

    def bus_elements(row: Row) -> list[NetworkElement]:
        bus, source = make_bus(row, case), make_source(row, case, linecodes)
        return list(filter(None, (bus, source, devices.bus_load(row), devices.bus_shunt(row))))

    elements = [
        *lines,
        *chain.from_iterable(tables["buses"].build(bus_elements, problems)),
        *tables["loads"].build(devices.load, problems),
        *tables["capacitors"].build(devices.capacitor, problems),
        *tables["generators"].build(devices.generator, problems),
        *tables["protection"].build(make_protective_device, problems),
        *make_curves(tables["curves"]),
    ]
    problems.raise_any()
    linecodes.warn_of_unused_lengths()
    return elements


def _check_unreached_buses(network: Network, origin: str) -> None:
    reached = {bus for line in network.branches for bus in (line.from_bus, line.to_bus)}
    unreached = [bus.name for bus in network.buses if bus.name not in reached]
    if totals := [name for name in unreached if fold(name) in _TOTAL_ROWS]:
        raise InputError(f"{origin}: '{totals[0]}' looks like a row of totals: remove it")
    if unreached:
        warn(f"{origin}: no branch reaches bus {some_of(map(repr, unreached))}")


def _warn_of_likely_slips(network: Network, path: Path) -> None:
    if (base_kv := max(bus.base_kv for bus in network.buses)) > _HIGHEST_LIKELY_KV:
        warn(f"{path}: base_kv is {base_kv:g} kV. If that is in volts, write {base_kv / 1000:g}")
    spellings: dict[str, str] = {}
    for group in sorted({device.group or "" for device in (*network.loads, *network.generators)}):
        if (other := spellings.setdefault(group.casefold(), group)) != group:
            warn(f"{path}: '{other}' and '{group}' are two groups, since case matters in a name")
