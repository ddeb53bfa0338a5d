"""The many spellings of a time of day and of a date."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

MINUTE_S, HOUR_S, DAY_S = 60, 3600, 86400

_MONTHS = "january february march april may june july august september october november december"
_ZONE = r"(?P<zone>z|utc|gmt|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)"
_CLOCK = re.compile(
    r"(?:^|(?<=[\st_]))(?P<hour>\d\d?)"
    r"(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?m))"
    rf"\s*(?:(?P<half>[ap])\.?m\.?)?\s*{_ZONE}?$"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[t ]?(\d\d)(\d\d)(\d\d)?(z|[+-]\d{4})?")
_RANGE = re.compile(r"(\d\d?:\d\d)(?: [-–] |–)(?:[\d./-]+ )?\d\d?:\d\d$|^(\d\d?:\d\d)-\d\d?:\d\d$")
_HOUR_RANGE = re.compile(r"(\d\d?) ?[-–] ?(\d\d?)")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_LONGEST_STAMP = 80
_FIRST_YEAR_OF_1900S = 70  # of a year in two digits
_NOT_A_TIME = "is not a time such as 14:00 or 2026-03-29 14:00"


@dataclass(frozen=True, slots=True)
class Stamp:
    """A time as written. A date such as 01/02/2026 keeps both of its readings."""

    clock_s: int
    """Since midnight. Without a date, it may run on past one day."""
    date_text: str = ""
    day_first: date | None = None
    month_first: date | None = None
    utc_offset_s: int | None = None


def is_time(text: str) -> bool:
    """Whether a cell could give a time, as a stamp or as a number."""
    return _is_number(text) or _is_stamp(text)


def is_bare_number(text: str) -> bool:
    """A number that is not also a stamp, as 20260329 is."""
    return _is_number(text) and not _is_stamp(text)


def _is_number(text: str) -> bool:
    try:
        float(text.replace(",", ".", 1))
    except ValueError:
        return False
    return not text[-1].isalpha()  # "nan" and "inf"


def _is_stamp(text: str) -> bool:
    try:
        parse_stamp(text)
    except ValueError:
        return False
    return True


def parse_stamp(text: str) -> Stamp:
    """A range such as 14:00-14:15 stands for its start."""
    if not 0 < len(text) < _LONGEST_STAMP:
        raise ValueError(_NOT_A_TIME if text else "is blank")
    text = _RANGE.sub(lambda span: span[1] or span[2], " ".join(text.casefold().split()))
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = compact.groups("")
        text = f"{year}-{month}-{day} {hour}:{minute}:{second or '00'}{zone}"
    if (hours := _HOUR_RANGE.fullmatch(text)) and (int(hours[2]) - int(hours[1])) % 24 == 1:
        text = f"{hours[1]}:00"
    clock = _CLOCK.search(text)
    if clock is None:
        return Stamp(0, text, *_parse_date(text))
    clock_s, offset_s = _clock_seconds(clock), _utc_offset(clock["zone"])
    date_text = re.sub(r"(?:(?<=\d)t| at|[ ,_]+)+$", "", text[: clock.start()])
    if not date_text:
        return Stamp(clock_s, utc_offset_s=offset_s)
    if days := re.fullmatch(r"(\d{1,4}) days?", date_text):  # how Python prints a duration
        return Stamp(int(days[1]) * DAY_S + clock_s)
    return Stamp(clock_s, date_text, *_parse_date(date_text), offset_s)


def _clock_seconds(clock: re.Match[str]) -> int:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"] and hour <= 12:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    seconds = round(hour * HOUR_S + minute * MINUTE_S + second)
    if minute > 59 or second > 60 or seconds > DAY_S:
        raise ValueError("is not a time of day")
    return seconds


def _utc_offset(zone: str | None) -> int | None:
    if zone is None:
        return None
    offset = re.search(r"([+-])(\d\d?):?(\d\d)?$", zone)
    if offset is None:
        return 0
    seconds = int(offset[2]) * HOUR_S + int(offset[3] or 0) * MINUTE_S
    return seconds if offset[1] == "+" else -seconds


@lru_cache(maxsize=1024)
def _parse_date(text: str) -> tuple[date | None, date | None]:
    """The date if the day is written before the month, and if it is written after."""
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", _WEEKDAY.sub("", text))
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    if len(parts) != 3 or any(len(part) > 4 for part in parts if part.isdigit()):
        raise ValueError(_NOT_A_TIME)
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        readings = (_date(first, second, third),) * 2
    else:
        readings = (_date(third, second, first), _date(third, first, second))
        if not (first.isdigit() and second.isdigit()):  # a month's name leaves no doubt
            readings = (readings[0] or readings[1],) * 2
    if not any(readings):
        raise ValueError("is not a date in the calendar")
    return readings[0], readings[1]


def _date(year: str, month: str, day: str) -> date | None:
    months = enumerate(_MONTHS.split(), start=1)
    named = (number for number, name in months if len(month) > 2 and name.startswith(month))
    try:
        century = (2000 if int(year) < _FIRST_YEAR_OF_1900S else 1900) if len(year) <= 2 else 0
        return date(century + int(year), next(named, None) or int(month), int(day))
    except ValueError:
        return None
