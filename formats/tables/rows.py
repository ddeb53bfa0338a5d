"""From a sheet of text to rows of checked values."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeVar

from ...network.elements import PHASES
from ...network.errors import InputError, warn
from ..cells.sheet import Columns, Sheet
from ..cells.values import NO_VALUE, NumberParser, fold, parse_column, parse_flag
from ..problems import Problems
from ..writing import unguard_text
from .columns import Kind, Layout
from .headings import find_header, match_columns

T = TypeVar("T")
Row = dict[str, Any]
"""Values by column, of the types that the layout gives. Blank cells are left out."""


@dataclass(frozen=True, slots=True)
class Table:
    """The parsed cells of one table. One that the user left out has no rows."""

    origin: str = ""
    columns: dict[str, list[Any]] = field(default_factory=dict)
    row_numbers: list[int] = field(default_factory=list)

    def rows(self) -> Iterator[Row]:
        for values in zip(*self.columns.values(), strict=True):
            cells = zip(self.columns, values, strict=True)
            yield {column: value for column, value in cells if value is not None}

    def build(self, make: Callable[[Row], T], problems: Problems) -> list[T]:
        """Make something of each row. A row that raises InputError adds to `problems`."""
        made = []
        for number, row in zip(self.row_numbers, self.rows(), strict=True):
            try:
                made.append(make(row))
            except InputError as error:
                problems.add_error(error, f"{self.origin}, row {number}")
        return made


def read_table(sheet: Sheet, layout: Layout) -> Table:
    columns = sheet.columns_below(find_header(sheet, layout))
    problems = Problems()
    found = match_columns(columns, layout, problems)
    numeric = (columns.cells[at] for name, at in found.items() if layout.columns[name].is_numeric)
    numbers = NumberParser(numeric, columns.delimiter)
    values = {}
    for name, index in found.items():
        parse = _parser(layout.columns[name], numbers, required=name in layout.required)
        values[name] = parse_column(columns, index, parse, problems)
    if "normally_open" in found and not any(values["normally_open"]):
        _warn_if_no_means_open(columns, found["normally_open"])
    problems.raise_any()
    return Table(columns.origin, values, columns.row_numbers)


def _warn_if_no_means_open(columns: Columns, index: int) -> None:
    """On a one-line diagram, NO is short for normally open."""
    if "NO" in columns.cells[index]:
        place = columns.place(columns.cells[index].index("NO"))
        warn(f"{place}: 'NO' under normally_open means no, so closed. For a tie, write 1")


def _parser(kind: Kind, numbers: NumberParser, *, required: bool) -> Callable[[str], object]:
    parsers: dict[Kind, Callable[[str], object]] = {
        Kind.NAME: unguard_text,
        Kind.WORD: str.casefold,
        Kind.PHASES: _parse_phases,
        Kind.FLAG: parse_flag,
        Kind.NUMBER: numbers.parse,
        Kind.MICRO: numbers.parse_micro,
        Kind.OPTIONAL_NUMBER: lambda text: (
            None if text.casefold() in NO_VALUE else numbers.parse(text)
        ),
    }
    parse = parsers[kind]

    def parse_unless_blank(text: str) -> object:
        if required and not text:
            raise ValueError("is blank")
        return parse(text) if text else None

    return parse_unless_blank


@lru_cache(maxsize=256)
def _parse_phases(text: str) -> str:
    letters = fold(text).removesuffix("n")  # the neutral, as in "abcn"
    if not 0 < len(letters) == len(set(letters) & set(PHASES)):
        raise ValueError("is not a list of phases, such as a, bc or abc")
    return letters
