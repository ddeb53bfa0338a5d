"""Numbers, flags and column names, in the spellings of many countries and programs."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import TypeVar

from ..problems import Problems
from .sheet import Columns

T = TypeVar("T")

MAX_BAD_CELLS_PER_COLUMN = 5
NO_VALUE = frozenset({"", "-", "–", "—", "na", "n/a", "nan", "none", "null", "\\n"})

_YES = "1 1.0 1,0 true t yes y x ✓ wahr ja vrai oui verdadero verdadeiro vero sí si sim"
_NO = "0 0.0 0,0 false f no n falsch nein faux non falso não nee"
_FLAGS: dict[str, bool] = {word: word in _YES.split() for word in f"{_YES} {_NO}".split()}

_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234: a decimal, or thousands?
_GROUPING_SPACE = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_NUMBER_WITH_MARK = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d{1,4})?"
    )
    for mark, group in (".,", ",.")
}


def fold(name: str) -> str:
    """A name without case, spaces or punctuation: "P (kW)" and "p_kw" fold alike."""
    return re.sub(r"[\W_]+", "", name.casefold())


def is_note(heading: str) -> bool:
    return fold(heading).startswith(("note", "comment", "remark"))


def parse_flag(text: str) -> bool:
    if (flag := _FLAGS.get(text.casefold())) is None:
        raise ValueError("is neither yes nor no (write 1 or 0)")
    return flag


def parse_column(
    columns: Columns, index: int, parse: Callable[[str], T], problems: Problems
) -> list[T | None]:
    """Parse each cell. One that raises ValueError becomes None, and adds to `problems`."""
    cells = columns.cells[index]
    try:
        parsed = {text: parse(text) for text in set(cells)}  # most columns repeat themselves
        return list(map(parsed.__getitem__, cells))
    except ValueError:
        pass
    values: list[T | None] = []
    faults = []
    for row, text in enumerate(cells):
        try:
            values.append(parse(text))
        except ValueError as error:
            values.append(None)
            shown = repr(text[:40]) if text else "the cell"
            faults.append(f"{columns.place(row)}, column '{columns.names[index]}': {shown} {error}")
    listed = faults[:MAX_BAD_CELLS_PER_COLUMN]
    if len(faults) > len(listed):
        listed[-1] += f" (and {len(faults) - len(listed)} more in this column)"
    problems.add(*listed)
    return values


class NumberParser:
    """Reads the numbers of one table, whose other cells settle what 1,234 or 1.234 means."""

    def __init__(self, columns: Iterable[Sequence[str]], delimiter: str | None) -> None:
        self._columns = list(columns)
        has_commas = any("," in "".join(column) for column in self._columns)
        self._is_text_file, self._semicolons = delimiter is not None, delimiter == ";"
        self._marks = self._marks_in_use() if has_commas or self._semicolons else {"."}
        self._only_points = self._marks == {"."}

    def _marks_in_use(self) -> set[str]:
        """The decimal marks of the cells that can be read in only one way."""
        marks = set()
        for text in {_tidy(text) for column in self._columns for text in column}:
            fitting = [mark for mark, form in _NUMBER_WITH_MARK.items() if form.fullmatch(text)]
            if len(fitting) == 1:
                marks.add(fitting[0])
        return marks

    def parse(self, text: str) -> float:
        try:
            value = float(text if self._only_points else self._with_point(text))
        except ValueError:
            value = float(self._with_point(text))
        if not math.isfinite(value):
            raise ValueError("is not a finite number")
        return value

    def parse_share(self, text: str) -> float:
        """A number, or a percentage as a fraction."""
        return self.parse(text[:-1].strip()) / 100 if text.endswith("%") else self.parse(text)

    def parse_micro(self, text: str) -> float:
        """Millionths, scaled in decimal so that no digit is lost."""
        self.parse(text)
        return float(Decimal(self._with_point(text)).scaleb(-6))

    def _with_point(self, text: str) -> str:
        """The number as Python spells it."""
        text = _tidy(text)
        if ambiguous := _AMBIGUOUS.fullmatch(text):
            mark = self._decimal_mark(text, ambiguous[1])
        else:
            mark = next((mark for mark in ".," if _NUMBER_WITH_MARK[mark].fullmatch(text)), None)
        if mark is None:
            raise ValueError("is not a number" if text else "is blank")
        return text.replace(",", "") if mark == "." else text.replace(".", "").replace(",", ".")

    def _decimal_mark(self, text: str, its_mark: str) -> str:
        """The decimal mark that applies to an ambiguous number, judged by the other cells."""
        if its_mark == "." and not self._is_text_file:  # `cell_text` wrote it
            return "."
        # Where semicolons separate the cells, a comma is too likely to be a decimal mark.
        doubtful = self._semicolons and its_mark == "," and self._marks == {"."}
        if len(self._marks) == 1 and not doubtful:
            return next(iter(self._marks))
        raise ValueError(
            f"could be a decimal or thousands: write {text}0 or {text.replace(its_mark, '')}"
        )


def _tidy(text: str) -> str:
    return _GROUPING_SPACE.sub("", text.replace("−", "-").replace("–", "-").lstrip("'"))
