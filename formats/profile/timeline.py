"""When each row of a profile starts, and how long it lasts."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import cast

from ...network.errors import InputError, warn
from ..cells.sheet import Columns
from ..cells.values import NumberParser, parse_column
from ..problems import Problems
from .numeric_times import stamps_from_numbers
from .stamps import DAY_S, HOUR_S, MINUTE_S, Stamp, is_bare_number, parse_stamp

_CLOCK_CHANGE_MONTHS = (3, 4, 9, 10, 11)
_FRIDAY = 4


@dataclass(frozen=True, slots=True)
class Span:
    """The stretch of time that one row of the profile covers."""

    row: int
    label: str
    seconds: int


@dataclass(frozen=True, slots=True)
class _Moment:
    """The start of a row, once its date is settled."""

    row: int
    day: date | None
    stamp: Stamp

    @property
    def seconds(self) -> int:
        days = self.day.toordinal() if self.day else 0
        return days * DAY_S + self.stamp.clock_s - (self.stamp.utc_offset_s or 0)


def read_timeline(columns: Columns, numbers: NumberParser, day_first: bool | None) -> list[Span]:
    """The rows in the order of time, from the first column."""
    stamps = _read_stamps(columns, numbers)
    days, is_certain = _settle_days(columns, stamps, day_first)
    moments = _in_order([_Moment(row, days[row], stamp) for row, stamp in enumerate(stamps)])
    durations, starts = _durations(columns, moments)
    runs_past_a_day = moments[0].day is None and max(starts) > DAY_S
    seen: Counter[str] = Counter()
    spans = []
    for moment, start, seconds in zip(moments, starts, durations, strict=True):
        if moment.day:
            day = moment.day.isoformat() if is_certain else moment.stamp.date_text
            label = f"{day} {_clock(moment.stamp.clock_s)}"
        elif runs_past_a_day:
            label = f"day {start // DAY_S + 1} {_clock(start % DAY_S)}"
        else:
            label = _clock(start)
        seen[label] += 1
        spans.append(Span(moment.row, label + " again" * (seen[label] - 1), seconds))
    return spans


def _clock(seconds: int) -> str:
    minutes, rest = divmod(seconds, MINUTE_S)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")


def _read_stamps(columns: Columns, numbers: NumberParser) -> list[Stamp]:
    problems = Problems()
    first = columns.cells[0][0]
    is_numeric = is_bare_number(first)
    parsed = parse_column(columns, 0, numbers.parse if is_numeric else parse_stamp, problems)
    problems.raise_any()
    if is_numeric:
        return stamps_from_numbers(columns, cast("list[float]", parsed))
    stamps = cast("list[Stamp]", parsed)
    forms = [(bool(stamp.date_text), stamp.utc_offset_s is None) for stamp in stamps]
    if odd := [row for row, form in enumerate(forms) if form != forms[0]]:
        raise InputError(
            f"{columns.place(odd[0])}: '{columns.cells[0][odd[0]]}' is not written like "
            f"'{first}'. Give every row a date or none, and a UTC offset or none"
        )
    return stamps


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
    """Dated rows are sorted, unless a time repeats. Others are at most reversed."""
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
