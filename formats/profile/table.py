"""Finding a profile's table in a file or a DataFrame, and putting its times in the first column."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...network.conditions import ALL_LOADS
from ...network.errors import InputError
from ..cells.files import read_sheets
from ..cells.sheet import MAX_TITLE_ROWS, Columns, Sheet
from ..cells.values import fold
from ..cells.workbook import cell_text
from .stamps import is_time

if TYPE_CHECKING:
    from pandas import DataFrame

_TIME_HEADINGS = {"hour", "time", "timestamp", "datetime", "date", "hours", "minute"}
_DATE_HEADINGS = {"date", "datum", "fecha", "day"}
_CLOCK_HEADINGS = {"hour", "time", "zeit", "uhrzeit", "heure", "hora"}
_TEXT_AND_TIME_DTYPES = "OMm"  # NumPy's kinds: object, datetime and timedelta


def read_columns(source: str | os.PathLike[str] | DataFrame) -> Columns:
    """The profile's columns as text. The first holds the times."""
    is_file = isinstance(source, str | os.PathLike)
    columns = _without_margins(_from_file(Path(source)) if is_file else _from_frame(source))
    columns = _with_date_joined(_with_times_first(columns))
    if len(columns.names) < 2 or fold(columns.names[0]) == ALL_LOADS:
        raise InputError(f"{columns.origin}: the first column must be the hour or a timestamp")
    return columns


def _from_file(path: Path) -> Columns:
    sheets = list(read_sheets(path).values())
    fitting = [(sheet, at) for sheet in sheets if (at := _header_index(sheet)) is not None]
    if len(fitting) > 1:
        raise InputError(f"{path} has {len(fitting)} sheets that look like a profile: keep one")
    if not fitting:
        raise InputError(
            f"{path} is not a profile. It needs a header such as 'hour,load', then a row for "
            "each time, which begins with the hour or a timestamp (14, 14:00 or 2026-03-29 14:00)"
        )
    sheet, header_index = fitting[0]
    return sheet.columns_below(header_index)


def _header_index(sheet: Sheet) -> int | None:
    """The header is the last row of names before the rows that begin with a time."""
    header = None
    for index, row in enumerate(sheet.rows[: MAX_TITLE_ROWS + 1]):
        filled = [cell.strip() for cell in row if cell.strip()]
        has_corner = bool(row[0].strip())  # pandas leaves its index without a heading
        if len(filled) == 1 and has_corner:
            continue
        if is_time(filled[0]) and (header is not None or has_corner):
            return header
        if header is None or not _is_data_under(sheet.rows[header], filled):
            header = index
    return None


def _is_data_under(header: list[str], filled: list[str]) -> bool:
    """Whether a row that begins with no time is faulty data, rather than the real header."""
    is_as_wide = len(filled) == sum(bool(cell.strip()) for cell in header)
    is_numeric = all(map(is_time, filled[1:])) and fold(filled[0]) not in _TIME_HEADINGS
    return is_as_wide and is_numeric


def _from_frame(frame: DataFrame) -> Columns:
    if not hasattr(frame, "columns"):
        raise InputError(f"a profile is a file or a DataFrame, not a {type(frame).__name__}")
    if frame.empty:
        raise InputError("the profile's DataFrame is empty")
    names = [str(name).strip() for name in frame.columns]
    cells = [list(map(cell_text, column.tolist())) for _, column in frame.items()]
    starts_with_times = frame.dtypes.iloc[0].kind in _TEXT_AND_TIME_DTYPES
    if not starts_with_times and fold(names[0]) not in _TIME_HEADINGS:
        names.insert(0, str(frame.index.name or "hour"))
        cells.insert(0, list(map(cell_text, frame.index.tolist())))
    return Columns("the profile", names, cells, list(range(len(frame))), None)


def _without_margins(columns: Columns) -> Columns:
    """Drop empty columns, and the row index that pandas saves before a column of times."""
    names = columns.names
    kept = [at for at, name in enumerate(names) if name or any(columns.cells[at])]
    if len(kept) > 2 and not names[kept[0]] and fold(names[kept[1]]) in _TIME_HEADINGS:
        del kept[0]
    return _selected(columns, kept)


def _with_times_first(columns: Columns) -> Columns:
    """Move columns that are headed as times to the front, with a date before a time of day."""
    headings = [fold(name) for name in columns.names]
    times = [at for at, heading in enumerate(headings) if heading in _TIME_HEADINGS]
    if not times or times[0] == 0 or _begins_with_date_and_clock(columns):
        return columns
    times.sort(key=lambda at: headings[at] not in _DATE_HEADINGS)
    return _selected(columns, times + [at for at in range(len(headings)) if at not in times])


def _begins_with_date_and_clock(columns: Columns) -> bool:
    names = columns.names
    return len(names) > 2 and fold(names[0]) in _DATE_HEADINGS and fold(names[1]) in _CLOCK_HEADINGS


def _with_date_joined(columns: Columns) -> Columns:
    if not _begins_with_date_and_clock(columns):
        return columns
    days, clocks, *values = columns.cells
    joined = [
        f"{day.removesuffix(' 00:00:00')} {clock}{':00' if clock.isdigit() else ''}"
        for day, clock in zip(days, clocks, strict=True)
    ]
    return replace(columns, names=[columns.names[0], *columns.names[2:]], cells=[joined, *values])


def _selected(columns: Columns, indices: list[int]) -> Columns:
    names, cells = [columns.names[at] for at in indices], [columns.cells[at] for at in indices]
    return replace(columns, names=names, cells=cells)
