"""Finding a network's settings and tables, in a folder or a workbook."""

from collections.abc import Collection, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from ...network.errors import InputError, some_of, warn
from ..cells.files import read_sheets
from ..cells.sheet import MAX_TITLE_ROWS, Sheet
from ..cells.values import fold
from ..toml_file import read_toml
from .case import CASE_FILE, Case, parse_case
from .columns import LAYOUTS, REQUIRED_LAYOUTS, Layout
from .headings import MISSPELLING_SIMILARITY, count_known_columns

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_MODEL_SUFFIXES = (".dss", ".m", ".json", ".xlsx")
_OTHER_NAMES = {
    "buses": ("bus", "nodes"),
    "branches": ("lines", "line", "edges", "cables", "switches", "ties"),
    "capacitors": ("caps", "shunts"),
    "generators": ("gens", "gen", "dg", "der"),
    "protection": ("fuses", "relays", "reclosers"),
}
_TRANSFORMER_NAMES = ("transformers", "transformer", "trafos", "trafo", "regulators")


class FoundTables(NamedTuple):
    case: Case
    sheets: dict[str, Sheet]
    """By the name of their layout."""


def find_tables(path: Path) -> FoundTables:
    """In a folder, in the folder of a case.toml, or in a workbook."""
    if path.is_dir():
        return _open_folder(path)
    if path.suffix.lower() == ".toml":
        return _open_folder(path.parent, path)
    return _open_workbook(path)


def _open_workbook(path: Path) -> FoundTables:
    sheets = {fold(title): sheet for title, sheet in read_sheets(path).items()}
    _warn_of_unread_tables(path, {title: title for title in sheets})
    if absent := _absent(sheets):
        raise InputError(*(f"{path} has no sheet '{name}'" for name in absent))
    if "case" not in sheets:
        return FoundTables(parse_case({}, str(path), path.stem), sheets)
    rows = ([cell.strip() for cell in row if cell.strip()] for row in sheets["case"].rows)
    settings = {row[0]: row[1] for row in rows if len(row) > 1}
    return FoundTables(parse_case(settings, sheets["case"].origin, path.stem), sheets)


def _open_folder(folder: Path, case_file: Path | None = None) -> FoundTables:
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror or error}") from error
    case_file = case_file or _find_case_file(files)
    settings = read_toml(case_file) if case_file else {}
    case = parse_case(settings, str(case_file), folder.resolve().name)
    tables = [file for file in files if file.suffix.lower() in _TABLE_SUFFIXES]
    _warn_of_unread_tables(folder, {file.stem.lower(): file.name for file in tables})
    sheets = {}
    for layout in LAYOUTS:
        copies = [file for file in tables if file.stem.lower() == layout.name]
        if len(copies) > 1:
            raise InputError(f"{folder} has both {copies[0].name} and {copies[1].name}: keep one")
        if copies:
            sheets[layout.name] = _sheet_for(copies[0], layout)
    if absent := _absent(sheets):
        hint = "" if sheets else _point_to_models(files)
        raise InputError(f"{folder} has no {' or '.join(f'{name}.csv' for name in absent)}{hint}")
    return FoundTables(case, sheets)


def _find_case_file(files: list[Path]) -> Path | None:
    by_name = {file.name.lower(): file for file in files}
    if CASE_FILE not in by_name and (misnamed := by_name.get(f"{CASE_FILE}.txt")):  # by Notepad
        warn(f"{misnamed} was not read: call it {CASE_FILE}")
    return by_name.get(CASE_FILE)


def _absent(names: Collection[str]) -> list[str]:
    return [layout.name for layout in REQUIRED_LAYOUTS if layout.name not in names]


def _point_to_models(files: list[Path]) -> str:
    """Advice for a folder that holds a network in another format."""
    models = [file.name for file in files if file.suffix.lower() in _MODEL_SUFFIXES]
    likeliest = [name for name in models if "master" in name.lower()] or models
    return f". For another format, give the file itself: {some_of(likeliest, 3)}" if models else ""


def _sheet_for(path: Path, layout: Layout) -> Sheet:
    """The file's only sheet, or the only one that has this table's columns."""
    sheets = list(read_sheets(path).values())
    fitting = [
        sheet
        for sheet in sheets
        if any(count_known_columns(row, layout) > 1 for row in sheet.rows[:MAX_TITLE_ROWS])
    ]
    if len(fitting) > 1:
        raise InputError(f"{path} has several sheets of {layout.name}: keep one")
    return (fitting or sheets)[0]


def _warn_of_unread_tables(origin: Path, names: Mapping[str, str]) -> None:
    """Of files or sheets that look like parts of the network. `names` says how to show each."""
    for name, shown in names.items():
        if name in _TRANSFORMER_NAMES:
            warn(f"{origin}: '{shown}' was not read, since the tables hold no transformers")
        elif meant := _table_meant(name, names):
            remedy = "move its rows to" if meant in names else "call it"
            warn(f"{origin}: '{shown}' was not read; if it is a table, {remedy} '{meant}'")


def _table_meant(name: str, present: Collection[str]) -> str | None:
    """The table that an unread file's name misspells, or calls by another word."""
    tables = [layout.name for layout in LAYOUTS]
    if name in tables:
        return None
    for table, others in _OTHER_NAMES.items():
        if name in others:
            return table
    absent = [table for table in tables if table not in present]
    stem = name.partition(".")[0]  # Windows hides suffixes, which leads to buses.csv.csv
    return next(iter(get_close_matches(stem, absent, n=1, cutoff=MISSPELLING_SIMILARITY)), None)
