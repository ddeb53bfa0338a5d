"""Times that are given as bare numbers: hours, minutes, clock times or serial dates."""

from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from ...network.errors import InputError, warn
from ..cells.sheet import Columns
from ..cells.values import fold
from .stamps import DAY_S, HOUR_S, MINUTE_S, Stamp

_HOUR_HEADINGS = {"h", "hr", "hrs", "he", "stunde", "heure", "hora"}
_PLAIN_TIME_HEADINGS = ("time", "t", "timeh")
_SECONDS_IN = {
    **dict.fromkeys(("minute", "minutes", "min", "timemin"), MINUTE_S),
    **dict.fromkeys(("second", "seconds", "sec", "s"), 1),
}
_MAX_HOURS = 1e7
_MAX_MINUTES_OR_SECONDS = 1e9  # more is Unix time


class _SerialDate(NamedTuple):
    """A way to count time from an epoch, and the range of numbers that is taken for it."""

    epoch: date
    unit_s: float
    rounding_s: int
    least: float
    most: float


_SERIAL_DATES = (
    _SerialDate(date(1899, 12, 30), DAY_S, MINUTE_S, 25_000, 80_000),  # spreadsheets
    _SerialDate(date(1970, 1, 1), 1, 1, 5e8, 5e9),  # Unix time
    _SerialDate(date(1970, 1, 1), 1e-3, 1, 5e11, 5e12),  # in milliseconds
)


def stamps_from_numbers(columns: Columns, values: list[float]) -> list[Stamp]:
    """The first column's heading and values say what the numbers count. By default, hours."""
    heading, low, high = fold(columns.names[0]), min(values), max(values)
    if low < 0:
        raise InputError(f"{columns.place(values.index(low))}: the time is negative")
    if heading in _SECONDS_IN and high < _MAX_MINUTES_OR_SECONDS:
        return [Stamp(round(value * _SECONDS_IN[heading])) for value in values]
    if clocks := _from_clock_numbers(values):
        warn(f"{columns.origin}: the times were read as hours and minutes, so 100 is 01:00")
        return clocks
    if heading not in _HOUR_HEADINGS and "hour" not in heading:
        if dated := _from_serial_dates(values):
            return dated
        if len(values) > 2 and high <= 1:  # a spreadsheet's times, stripped of their format
            warn(f"{columns.origin}: the times were read as fractions of a day")
            return [Stamp(_rounded(value * DAY_S, MINUTE_S)) for value in values]
        if high > 24 or heading not in _PLAIN_TIME_HEADINGS:
            warn(
                f"{columns.origin}: the numbers in the first column, '{columns.names[0]}', were "
                "read as hours. Call it 'hour' or 'minute', or give times such as 00:15"
            )
    if high > _MAX_HOURS:
        raise InputError(f"{columns.place(values.index(high))}: {high:g} is too large for an hour")
    return [Stamp(_rounded(value * HOUR_S, MINUTE_S)) for value in values]


def _from_clock_numbers(values: list[float]) -> list[Stamp] | None:
    """Times such as 1430, if they pass a full hour in even steps of an hour or less."""
    clocks = [divmod(value, 100) for value in values]
    if max(values) > 2400 or any(minute >= 60 or minute % 1 for _, minute in clocks):
        return None
    seconds = [int(hour * HOUR_S + minute * MINUTE_S) for hour, minute in clocks]
    steps = {after - before for before, after in pairwise(seconds)}
    passes_an_hour = len(values) > 2 and clocks[0][0] != clocks[-1][0]
    if passes_an_hour and len(steps) == 1 and 0 < steps.pop() <= HOUR_S:
        return [Stamp(clock_s) for clock_s in seconds]
    return None


def _from_serial_dates(values: list[float]) -> list[Stamp] | None:
    for serial in _SERIAL_DATES:
        if serial.least < min(values) and max(values) < serial.most:
            return [_from_serial_date(value, serial) for value in values]
    return None


def _from_serial_date(value: float, serial: _SerialDate) -> Stamp:
    days, clock_s = divmod(_rounded(value * serial.unit_s, serial.rounding_s), DAY_S)
    day = serial.epoch + timedelta(days)
    return Stamp(clock_s, day.isoformat(), day, day)


def _rounded(seconds: float, step_s: int) -> int:
    return round(seconds / step_s) * step_s
