"""From a table of times and values to windows."""

from __future__ import annotations

import os
from dataclasses import replace
from itertools import accumulate, groupby
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...network.conditions import PRICE, Conditions, Window
from ...network.errors import InputError, some_of
from ...network.model import Network
from ..cells.files import cell_text, read_sheets
from ..cells.sheet import MAX_TITLE_ROWS, Columns, Sheet
from ..cells.values import Numbers, fold, is_note, parse_column
from ..text_file import warn
from .stamps import HOUR_S, MINUTE_S
from .targets import Setting, Targets, Unit
from .timeline import Span, is_time, read_timeline

if TYPE_CHECKING:
    from pandas import DataFrame

LARGEST_LIKELY_MULTIPLIER = 5.0
_WIDEST_VOLTAGE_RANGE_PU = 0.5
_TIME_HEADINGS = {"hour", "time", "timestamp", "datetime", "date", "hours", "minute"}
_DATE_HEADINGS = {"date", "datum", "fecha", "day"}
_CLOCK_HEADINGS = {"hour", "time", "zeit", "uhrzeit", "heure", "hora"}


def read_profile(
    path: str | os.PathLike[str] | DataFrame,
    network: Network,
    *,
    unit: Unit | None = None,
    window_minutes: int | None = None,
    day_first: bool | None = None,
) -> tuple[Window, ...]:
    """Read a CSV file, a workbook or a DataFrame into one window per row.

    `unit` applies to columns that name no unit; without it they are multipliers.
    `window_minutes` averages rows into longer windows. `day_first` settles dates like 01/02/2026.
    """
    if unit not in (None, "multiplier", "kw"):
        raise InputError(f"a profile's unit must be 'multiplier' or 'kw', not '{unit}'")
    if window_minutes is not None and not window_minutes > 0:
        raise InputError(f"window_minutes must be positive, not {window_minutes}")
    targets = Targets(network)
    is_file = isinstance(path, str | os.PathLike)
    columns = _one_time_column(_from_file(Path(path)) if is_file else _from_frame(path))
    numbers = Numbers(columns.cells, columns.delimiter)
    problems: list[str] = []
    series = _read_series(columns, numbers, targets, unit, problems)
    try:
        spans = read_timeline(columns, numbers, day_first)
    except InputError as error:
        raise InputError(*error.problems, *problems) from None
    if problems or not series:
        raise InputError(*problems or [f"{columns.origin} has no column of values"])
    _warn_of_unlikely_values(columns.origin, series, targets)
    return _windows(spans, series, window_minutes)


def _from_file(path: Path) -> Columns:
    sheets = list(read_sheets(path).values())
    fitting = [(sheet, at) for sheet in sheets if (at := _header_index(sheet)) is not None]
    if len(fitting) > 1:
        raise InputError(f"{path} has {len(fitting)} sheets that look like a profile: keep one")
    if not fitting:
        raise InputError(
            f"{path} is not a profile. It needs a header such as 'hour,load', then rows that "
            "begin with the hour or a timestamp (such as 14, 14:00 or 2026-03-29 14:00)"
        )
    sheet, header_index = fitting[0]
    return sheet.below(header_index)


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
    starts_with_times = frame.dtypes.iloc[0].kind in "OMm"
    if not starts_with_times and fold(names[0]) not in _TIME_HEADINGS:
        names.insert(0, str(frame.index.name or "hour"))
        cells.insert(0, list(map(cell_text, frame.index.tolist())))
    return Columns("the profile", names, cells, list(range(len(frame))), None)


def _one_time_column(columns: Columns) -> Columns:
    """Drop empty margins and a saved row index, and join a date column to the time beside it."""
    kept = [at for at, name in enumerate(columns.names) if name or any(columns.cells[at])]
    names, cells = [columns.names[at] for at in kept], [columns.cells[at] for at in kept]
    if len(names) > 2 and not names[0] and fold(names[1]) in _TIME_HEADINGS:
        names, cells = names[1:], cells[1:]
    if len(names) > 2 and fold(names[0]) in _DATE_HEADINGS and fold(names[1]) in _CLOCK_HEADINGS:
        joined = [
            f"{day.removesuffix(' 00:00:00')} {clock}{':00' if clock.isdigit() else ''}"
            for day, clock in zip(cells[0], cells[1], strict=True)
        ]
        names, cells = [names[0], *names[2:]], [joined, *cells[2:]]
    if len(names) < 2 or fold(names[0]) == "load" or _has_time_elsewhere(names):
        raise InputError(f"{columns.origin}: the first column must be the hour or a timestamp")
    return replace(columns, names=names, cells=cells)


def _has_time_elsewhere(names: list[str]) -> bool:
    return fold(names[0]) not in _TIME_HEADINGS and not _TIME_HEADINGS.isdisjoint(map(fold, names))


def _read_series(
    columns: Columns, numbers: Numbers, targets: Targets, unit: Unit | None, problems: list[str]
) -> dict[Setting, NDArray[np.float64]]:
    series = {}
    headings: dict[tuple[str, str], str] = {}
    for index, heading in enumerate(columns.names[1:], start=1):
        try:
            setting = targets.setting(heading, unit)
        except InputError as error:
            if not is_note(heading):
                problems.append(f"{columns.origin}: {error}")
            continue
        key = (setting.field, setting.target)
        if key in headings:
            problems.append(
                f"{columns.origin}: '{headings[key]}' and '{heading}' set the same thing"
            )
        headings[key] = heading
        is_share = setting.field.endswith("scale") and setting.factor == 1
        parse = numbers.parse_share if is_share else numbers.parse
        values = parse_column(columns, index, parse, problems)
        series[setting] = np.array(values, float) * setting.factor
        is_voltage = setting.field == "levels" and setting.target != PRICE
        if is_voltage and (np.abs(series[setting] - 1) > _WIDEST_VOLTAGE_RANGE_PU).any():
            problems.append(f"{columns.origin}: '{heading}' must be in per unit, from 0.5 to 1.5")
    return series


def _warn_of_unlikely_values(
    origin: str, series: dict[Setting, NDArray[np.float64]], targets: Targets
) -> None:
    too_large, too_small = [], []
    for setting, values in series.items():
        peak, nominal_kw = np.abs(values).max(), abs(targets.nominal_kw[setting.target])
        if setting.field.endswith("scale") and peak > LARGEST_LIKELY_MULTIPLIER:
            too_large.append(f"'{setting.target}' (up to {peak:g})")
        if setting.field == "p_kw" and 0 < peak <= min(2, nominal_kw / 10):
            too_small.append(f"'{setting.target}' (up to {peak:g}, nominally {nominal_kw:g})")
    if too_large:
        warn(
            f"{origin}: {some_of(too_large, 3)} was read as multipliers, but looks like kW or "
            "percent. If so, end the column's name with _kw or _%"
        )
    if too_small:
        warn(
            f"{origin}: {some_of(too_small, 3)} was read as kW, but looks like multipliers. "
            "If so, end the column's name with _pu"
        )


def _windows(
    spans: list[Span], series: dict[Setting, NDArray[np.float64]], window_minutes: int | None
) -> tuple[Window, ...]:
    values = np.column_stack(list(series.values()))[[span.row for span in spans]]
    seconds = np.array([span.seconds for span in spans], float)
    firsts = list(range(len(spans)))
    if window_minutes:
        starts = [0, *accumulate(span.seconds for span in spans)]
        groups = groupby(firsts, lambda at: starts[at] // (window_minutes * MINUTE_S))
        firsts = [next(group) for _, group in groups]
    if len(firsts) < len(spans):
        energy = np.add.reduceat(values * seconds[:, None], firsts)
        seconds = np.add.reduceat(seconds, firsts)
        values = energy / seconds[:, None]
    windows = []
    for first, length_s, row in zip(firsts, seconds.tolist(), values, strict=True):
        conditions = Conditions()
        for setting, value in zip(series, row.tolist(), strict=True):
            getattr(conditions, setting.field)[setting.target] = value
        windows.append(Window(spans[first].label, length_s / HOUR_S, conditions))
    return tuple(windows)
