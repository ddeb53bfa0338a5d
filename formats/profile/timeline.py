"""When each row of a profile starts, and how long it lasts."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import cast

from ...network.errors import InputError
from ..cells.sheet import Columns
from ..cells.values import Numbers, fold, parse_column
from ..text_file import warn
from .stamps import DAY_S, HOUR_S, MINUTE_S, Stamp, parse_stamp

_HOUR_HEADINGS = {"h", "hr", "hrs", "he", "stunde", "heure", "hora"}
_SECONDS_IN = {
    **dict.fromkeys(("minute", "minutes", "min", "timemin"), MINUTE_S),
    **dict.fromkeys(("second", "seconds", "sec", "s"), 1),
}
_UNIX_EPOCH, _SPREADSHEET_EPOCH = date(1970, 1, 1), date(1899, 12, 30)
_CLOCK_CHANGE_MONTHS = (3, 4, 9, 10, 11)
_FRIDAY = 4


@dataclass(frozen=True, slots=True)
class Span:
    row: int
    label: str
    seconds: int


@dataclass(frozen=True, slots=True)
class _Moment:
    row: int
    day: date | None
    stamp: Stamp

    @property
    def seconds(self) -> int:
        days = self.day.toordinal() if self.day else 0
        return days * DAY_S + self.stamp.clock_s - (self.stamp.utc_offset_s or 0)


def is_time(text: str) -> bool:
    return _is_number(text) or _is_stamp(text)


def _is_number(text: str) -> bool:
    try:
        float(text.replace(",", ".", 1))
    except ValueError:
        return False
    return not text[-1].isalpha()


def _is_stamp(text: str) -> bool:
    try:
        parse_stamp(text)
    except ValueError:
        return False
    return True


def read_timeline(columns: Columns, numbers: Numbers, day_first: bool | None) -> list[Span]:
    """The rows in the order of time, from the first column."""
    stamps = _read_stamps(columns, numbers)
    days, is_certain = _settle_days(columns, stamps, day_first)
    moments = _in_order([_Moment(row, days[row], stamp) for row, stamp in enumerate(stamps)])
    durations, starts = _durations(columns, moments)
    is_long = moments[0].day is None and max(starts) > DAY_S
    seen: Counter[str] = Counter()
    spans = []
    for moment, start, seconds in zip(moments, starts, durations, strict=True):
        if moment.day:
            day = moment.day.isoformat() if is_certain else moment.stamp.date_text
            label = f"{day} {_clock(moment.stamp.clock_s)}"
        else:
            label = (
                f"day {start // DAY_S + 1} {_clock(start % DAY_S)}" if is_long else _clock(start)
            )
        seen[label] += 1
        spans.append(Span(moment.row, label + " again" * (seen[label] - 1), seconds))
    return spans


def _clock(seconds: int) -> str:
    minutes, rest = divmod(seconds, MINUTE_S)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")


def _read_stamps(columns: Columns, numbers: Numbers) -> list[Stamp]:
    problems: list[str] = []
    first = columns.cells[0][0]
    is_numeric = _is_number(first) and not _is_stamp(first)
    parsed = parse_column(columns, 0, numbers.parse if is_numeric else parse_stamp, problems)
    if problems:
        raise InputError(*problems)
    if is_numeric:
        return _from_numbers(columns, cast("list[float]", parsed))
    stamps = cast("list[Stamp]", parsed)
    forms = [(bool(stamp.date_text), stamp.utc_offset_s is None) for stamp in stamps]
    if odd := [row for row, form in enumerate(forms) if form != forms[0]]:
        raise InputError(
            f"{columns.place(odd[0])}: '{columns.cells[0][odd[0]]}' is not written like "
            f"'{first}'. Give every row a date or none, and a UTC offset or none"
        )
    return stamps


def _from_numbers(columns: Columns, values: list[float]) -> list[Stamp]:
    heading, low, high = fold(columns.names[0]), min(values), max(values)
    if low < 0:
        raise InputError(f"{columns.place(values.index(low))}: the time is negative")
    if heading in _SECONDS_IN and high < 1e9:
        return [Stamp(round(value * _SECONDS_IN[heading])) for value in values]
    if heading not in _HOUR_HEADINGS and "hour" not in heading:
        if dated := _from_serial_dates(values):
            return dated
        if len(values) > 2 and high <= 1:  # a spreadsheet's times, stripped of their format
            warn(f"{columns.origin}: the times were read as fractions of a day")
            return [Stamp(round(value * DAY_S / MINUTE_S) * MINUTE_S) for value in values]
        if high > 24 or heading not in ("time", "t", "timeh"):
            warn(
                f"{columns.origin}: the numbers in the first column, '{columns.names[0]}', were "
                "read as hours. Call it 'hour' or 'minute', or give times such as 00:15"
            )
    if high > 1e7:
        raise InputError(f"{columns.place(values.index(high))}: {high:g} is too large for an hour")
    return [Stamp(round(value * HOUR_S / MINUTE_S) * MINUTE_S) for value in values]


def _from_serial_dates(values: list[float]) -> list[Stamp] | None:
    """Days as spreadsheets count them, or Unix time in seconds or milliseconds."""
    for epoch, unit_s, low, high in (
        (_SPREADSHEET_EPOCH, DAY_S, 25_000, 80_000),
        (_UNIX_EPOCH, 1, 5e8, 5e9),
        (_UNIX_EPOCH, 1e-3, 5e11, 5e12),
    ):
        if low < min(values) and max(values) < high:
            rounding_s = MINUTE_S if unit_s == DAY_S else 1
            stamps = []
            for value in values:
                days, clock_s = divmod(round(value * unit_s / rounding_s) * rounding_s, DAY_S)
                day = date.fromordinal(epoch.toordinal() + days)
                stamps.append(Stamp(clock_s, day.isoformat(), day, day))
            return stamps
    return None


def _settle_days(
    columns: Columns, stamps: list[Stamp], day_first: bool | None
) -> tuple[list[date | None], bool]:
    """Each row's date, and whether it is certain. If it is not, no duration depends on it."""
    readings = {
        True: [stamp.day_first for stamp in stamps],
        False: [stamp.month_first for stamp in stamps],
    }
    if readings[True] == readings[False]:
        return readings[True], True
    orders = (True, False) if day_first is None else (day_first,)
    possible = [readings[order] for order in orders if all(readings[order])]
    if not possible:
        row = readings[orders[0]].index(None)
        raise InputError(
            f"{columns.place(row)}: '{stamps[row].date_text}' is no date with the "
            f"{'day' if orders[0] else 'month'} first. Write every date as year-month-day"
        )
    if len(possible) == 1 or all(_is_dotted(stamp.date_text) for stamp in stamps):
        return possible[0], True
    if len(set(possible[0])) == 1:
        return possible[0], False
    unbroken = [days for days in possible if _are_consecutive(days)]
    if len(unbroken) == 1 and len(set(unbroken[0])) < len(stamps):
        return unbroken[0], True
    row = next(row for row, stamp in enumerate(stamps) if stamp.day_first != stamp.month_first)
    raise InputError(
        f"{columns.place(row)}: '{stamps[row].date_text}' could have the day or the month first. "
        "Set day_first, or write dates as year-month-day"
    )


def _is_dotted(date_text: str) -> bool:
    """Where dates are written 01.02.2026, the day comes first."""
    return date_text.count(".") >= 2


def _are_consecutive(days: list[date | None]) -> bool:
    ordinals = {day.toordinal() for day in days if day}
    return max(ordinals) - min(ordinals) + 1 == len(ordinals)


def _in_order(moments: list[_Moment]) -> list[_Moment]:
    seconds = [moment.seconds for moment in moments]
    if moments[0].day and len(set(seconds)) == len(seconds):
        return sorted(moments, key=lambda moment: moment.seconds)
    backwards = sum(after < before for before, after in pairwise(seconds))
    return moments[::-1] if backwards > len(seconds) / 2 else moments


def _durations(columns: Columns, moments: list[_Moment]) -> tuple[list[int], list[int]]:
    """Seconds that each row lasts, and its start, counted on past midnight if it has no date."""
    gaps = [after.seconds - before.seconds for before, after in pairwise(moments)]
    counts = Counter(gap for gap in gaps if gap > 0)
    step = min(counts, key=lambda gap: (-counts[gap], gap), default=HOUR_S)
    durations, starts, uneven = [], [moments[0].stamp.clock_s], []
    for gap, (before, after) in zip(gaps, pairwise(moments), strict=True):
        if after.day is None and gap + DAY_S == step:
            gap = step
        starts.append(starts[-1] + gap + _offset_change(before, after))
        if abs(gap - step) == HOUR_S and step <= HOUR_S and _clocks_may_change(before, step):
            warn(f"{columns.place(after.row)}: the jump in time was taken for a clock change")
            gap = step
        if gap <= 0:
            times = columns.cells[0]
            raise InputError(
                f"{columns.place(after.row)}: '{times[after.row]}' does not come after "
                f"'{times[before.row]}'. Give each time once, in order"
            )
        if gap != step:
            uneven.append(before.row)
        durations.append(gap)
    if uneven:
        warn(
            f"{columns.place(uneven[0])}: the next row is not the usual {step / MINUTE_S:g} "
            f"minutes later ({len(uneven)} such steps). Each row lasts until the next"
        )
    return [*durations, step], starts


def _clocks_may_change(before: _Moment, step: int) -> bool:
    """Clocks change on the hour, at night, at a weekend in spring or autumn."""
    if before.stamp.utc_offset_s is not None:
        return False
    day, ends = before.day, before.stamp.clock_s + step
    on_the_hour = ends % HOUR_S in (0, step % HOUR_S)  # a row may be stamped with its end
    if day is None:
        return on_the_hour and 2 * HOUR_S <= ends % DAY_S <= 4 * HOUR_S
    in_season = day.month in _CLOCK_CHANGE_MONTHS and day.weekday() >= _FRIDAY
    return on_the_hour and in_season and ends % DAY_S <= 4 * HOUR_S


def _offset_change(before: _Moment, after: _Moment) -> int:
    return (after.stamp.utc_offset_s or 0) - (before.stamp.utc_offset_s or 0)
