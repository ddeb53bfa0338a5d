"""From a table of times and values to windows."""

from __future__ import annotations

import os
from itertools import accumulate, groupby
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...network.conditions import PRICE, Conditions, Window
from ...network.errors import InputError, some_of, warn
from ...network.model import Network
from ..cells.sheet import Columns
from ..cells.values import NumberParser, is_note, parse_column
from ..problems import Problems
from .stamps import HOUR_S, MINUTE_S
from .table import read_columns
from .targets import Setting, Targets, Unit
from .timeline import Span, read_timeline

if TYPE_CHECKING:
    from pandas import DataFrame

_LARGEST_LIKELY_MULTIPLIER = 5.0
_MULTIPLIER_LIKE_KW = 2.0  # kW that stay below this, and far below the nominal, look like factors
_FAR_BELOW_NOMINAL = 0.1
_LOWEST_PU, _HIGHEST_PU = 0.5, 1.5

Series = dict[Setting, NDArray[np.float64]]
"""The values of each column, in the order of the file's rows."""


def read_profile(
    source: str | os.PathLike[str] | DataFrame,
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
    columns = read_columns(source)
    numbers = NumberParser(columns.cells, columns.delimiter)
    problems, spans = Problems(), []
    try:
        spans = read_timeline(columns, numbers, day_first)
    except InputError as error:
        problems.add_error(error)
    series = _read_series(columns, numbers, targets, unit, problems)
    problems.raise_any()
    if not series:
        raise InputError(f"{columns.origin} has no column of values")
    _warn_of_unlikely_values(columns.origin, series, targets)
    return _windows(spans, series, window_minutes)


def _read_series(
    columns: Columns, numbers: NumberParser, targets: Targets, unit: Unit | None, problems: Problems
) -> Series:
    series = {}
    headings: dict[tuple[str, str], str] = {}
    for index, heading in enumerate(columns.names[1:], start=1):
        try:
            setting = targets.setting(heading, unit)
        except InputError as error:
            if not is_note(heading):
                problems.add(f"{columns.origin}: {error}")
            continue
        key = (setting.field, setting.target)
        if key in headings:
            problems.add(f"{columns.origin}: '{headings[key]}' and '{heading}' set the same thing")
        headings[key] = heading
        is_share = setting.is_multiplier and setting.factor == 1
        parse = numbers.parse_share if is_share else numbers.parse
        values = np.array(parse_column(columns, index, parse, problems), float)
        series[setting] = values * setting.factor
        is_voltage = setting.field == "levels" and setting.target != PRICE
        if is_voltage and (values.min() < _LOWEST_PU or values.max() > _HIGHEST_PU):
            problems.add(
                f"{columns.origin}: '{heading}' must be in per unit, "
                f"from {_LOWEST_PU} to {_HIGHEST_PU}"
            )
    return series


def _warn_of_unlikely_values(origin: str, series: Series, targets: Targets) -> None:
    too_large, too_small = [], []
    for setting, values in series.items():
        peak, nominal_kw = np.abs(values).max(), abs(targets.nominal_kw[setting.target])
        if setting.is_multiplier and peak > _LARGEST_LIKELY_MULTIPLIER:
            too_large.append(f"'{setting.target}' (up to {peak:g})")
        if setting.field == "p_kw" and 0 < peak <= min(
            _MULTIPLIER_LIKE_KW, _FAR_BELOW_NOMINAL * nominal_kw
        ):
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


def _windows(spans: list[Span], series: Series, window_minutes: int | None) -> tuple[Window, ...]:
    values = np.column_stack(list(series.values()))[[span.row for span in spans]]
    seconds = np.array([span.seconds for span in spans], float)
    firsts = list(range(len(spans)))  # the first span of each window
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
