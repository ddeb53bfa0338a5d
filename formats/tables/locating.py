"""Finding a network's settings and tables, in a folder or a workbook."""

import math
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ...network.errors import InputError, UnsupportedError
from ..cells.files import read_sheets
from ..cells.sheet import MAX_TITLE_ROWS, Sheet
from ..cells.values import Numbers, fold
from ..text_file import warn
from ..toml_file import read_toml
from .columns import FORMAT_VERSION, LAYOUTS, Layout
from .rows import MISSPELLING_SIMILARITY, known_columns

CASE_FILE = "case.toml"
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_SETTINGS = {fold(key): key for key in ("format_version", "name", "base_kv", "source_pu")}


@dataclass(frozen=True, slots=True)
class Case:
    name: str
    base_kv: float | None
    source_pu: float


def open_workbook(path: Path) -> tuple[Case, dict[str, Sheet]]:
    sheets = {fold(title): sheet for title, sheet in read_sheets(path).items()}
    _warn_of_near_misses(path, list(sheets))
    if "case" not in sheets:
        return _case({}, str(path), path.stem), sheets
    rows = ([cell.strip() for cell in row if cell.strip()] for row in sheets["case"].rows)
    settings = {row[0]: row[1] for row in rows if len(row) > 1}
    return _case(settings, sheets["case"].origin, path.stem), sheets


def open_folder(folder: Path, case_file: Path | None = None) -> tuple[Case, dict[str, Sheet]]:
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror or error}") from error
    case_file = case_file or next((file for file in files if file.name.lower() == CASE_FILE), None)
    settings = read_toml(case_file) if case_file else {}
    case = _case(settings, str(case_file), folder.resolve().name)
    tables = [file for file in files if file.suffix.lower() in TABLE_SUFFIXES]
    _warn_of_near_misses(folder, [file.stem.lower() for file in tables])
    sheets = {}
    for layout in LAYOUTS:
        copies = [file for file in tables if file.stem.lower() == layout.name]
        if len(copies) > 1:
            raise InputError(f"{folder} has both {copies[0].name} and {copies[1].name}: keep one")
        if copies:
            sheets[layout.name] = _sheet_for(copies[0], layout)
    return case, sheets


def _sheet_for(path: Path, layout: Layout) -> Sheet:
    sheets = list(read_sheets(path).values())
    fitting = [
        sheet
        for sheet in sheets
        if any(known_columns(row, layout) > 1 for row in sheet.rows[:MAX_TITLE_ROWS])
    ]
    if len(fitting) > 1:
        raise InputError(f"{path} has several sheets of {layout.name}: keep one")
    return (fitting or sheets)[0]


def _warn_of_near_misses(origin: Path, names: list[str]) -> None:
    for layout in LAYOUTS:
        close = get_close_matches(layout.name, names, n=1, cutoff=MISSPELLING_SIMILARITY)
        if close and layout.name not in names:
            warn(f"{origin}: '{close[0]}' was not read; if it is a table, call it '{layout.name}'")


def _case(given: dict[str, Any], origin: str, default_name: str) -> Case:
    settings = {}
    for key, value in given.items():
        if fold(key) in _SETTINGS:
            settings[_SETTINGS[fold(key)]] = value
    absent = [folded for folded, key in _SETTINGS.items() if key not in settings]
    for key in given:  # any other key is a note, unless it looks like a slip
        if close := get_close_matches(fold(key), absent, n=1, cutoff=0.85):
            raise InputError(
                f"{origin}: unknown key '{key}' (did you mean '{_SETTINGS[close[0]]}'?)"
            )
    version = _positive(settings, "format_version", origin)
    if version and version > FORMAT_VERSION:
        raise UnsupportedError(
            f"{origin} has format_version {version:g}, but this tieswitch reads up to "
            f"{FORMAT_VERSION}: install a newer one"
        )
    return Case(
        name=str(settings.get("name") or default_name),
        base_kv=_positive(settings, "base_kv", origin),
        source_pu=_positive(settings, "source_pu", origin) or 1.0,
    )


def _positive(settings: dict[str, Any], key: str, origin: str) -> float | None:
    if key not in settings:
        return None
    text = str(settings[key])
    try:
        value = Numbers([[text]], delimiter=None).parse(text)
    except ValueError:
        value = math.nan
    if not value > 0:
        raise InputError(f"{origin}: {key} must be a positive number, not '{text}'")
    return value
