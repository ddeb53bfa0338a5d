"""From a sheet of text to rows of checked values."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, TypeVar

from ...network.errors import InputError, some_of
from ..cells.sheet import MAX_TITLE_ROWS, Columns, Sheet
from ..cells.values import NO_VALUE, Numbers, fold, is_note, parse_column, parse_flag
from ..text_file import warn
from ..writing import unguard_text
from .columns import Kind, Layout

T = TypeVar("T")
Row = dict[str, Any]
"""Values by column. Blank cells are left out."""

MISSPELLING_SIMILARITY = 0.8
_NUMERIC = (Kind.NUMBER, Kind.MICRO, Kind.OPTIONAL_NUMBER)
_UNIT = re.compile(r"_(kw|kvar|kva|kv|ohm|us|a|pu|deg|km)(_per_\w+)?$")
_OTHER_UNIT = r"([kmu]?(w|var|va|v|a|ohms?|amps?|s)|pu|rad|mi|miles|feet|cm|yd)?(per\w+|km|mile)?"

# Names that other tools use. Ignoring one of these would change the result.
_ALIASES = {
    **dict.fromkeys(("open", "isopen", "tie", "istie", "status", "closed"), "normally_open"),
    **dict.fromkeys(("rating", "ampacity", "imax", "maxika", "normamps"), "max_a"),
    **dict.fromkeys(("kw", "pd", "loadkw"), "p_kw"),
    **dict.fromkeys(("kvar", "qd", "loadkvar", "pf", "powerfactor"), "q_kvar"),
    **dict.fromkeys(("cnf", "cnfperkm"), "b_us_per_km"),
    "resistance": "r_ohm",
    "reactance": "x_ohm",
    "slack": "is_source",
    "from": "from_bus",
    "to": "to_bus",
    "conn": "connection",
}


@dataclass(frozen=True, slots=True)
class Table:
    origin: str = ""
    columns: tuple[str, ...] = ()
    values: list[list[Any]] = field(default_factory=list)
    row_numbers: list[int] = field(default_factory=list)

    def rows(self) -> Iterator[Row]:
        for values in zip(*self.values, strict=True):
            cells = zip(self.columns, values, strict=True)
            yield {column: value for column, value in cells if value is not None}

    def build(self, make: Callable[[Row], T | None], problems: list[str]) -> list[T]:
        """Make something of each row. A row that raises InputError adds to `problems`."""
        made = []
        for number, row in zip(self.row_numbers, self.rows(), strict=True):
            try:
                if (element := make(row)) is not None:
                    made.append(element)
            except InputError as error:
                problems += (f"{self.origin}, row {number}: {text}" for text in error.problems)
        return made


def read_table(sheet: Sheet, layout: Layout) -> Table:
    columns = sheet.below(_header_index(sheet, layout))
    problems: list[str] = []
    found = _match_columns(columns, layout, problems)
    numeric = (columns.cells[at] for name, at in found.items() if layout.columns[name] in _NUMERIC)
    numbers = Numbers(numeric, columns.delimiter)
    values = []
    for name, index in found.items():
        parse = _parser(layout.columns[name], numbers, required=name in layout.required)
        values.append(parse_column(columns, index, parse, problems))
    if problems:
        raise InputError(*problems)
    return Table(columns.origin, tuple(found), values, columns.row_numbers)


def known_columns(row: list[str], layout: Layout) -> int:
    return len(set(map(fold, layout.columns)) & set(map(fold, row)))


def _header_index(sheet: Sheet, layout: Layout) -> int:
    scores = [known_columns(row, layout) for row in sheet.rows[:MAX_TITLE_ROWS]]
    if not any(scores):
        raise InputError(
            f"{sheet.origin} has no header: one row must name the columns, "
            f"among them {', '.join(layout.required)}"
        )
    return scores.index(max(scores))


def _match_columns(columns: Columns, layout: Layout, problems: list[str]) -> dict[str, int]:
    known = {fold(name): name for name in layout.columns}
    found: dict[str, int] = {}
    unknown = []
    for index, heading in enumerate(columns.names):
        if (name := known.get(fold(heading))) in found:
            problems.append(f"{columns.origin}: column '{name}' appears twice")
        elif name:
            found[name] = index
        elif heading or any(columns.cells[index]):
            unknown.append(heading or f"number {index + 1}")
    absent = [name for name in layout.columns if name not in found]
    meant = {heading: _meant_column(heading, absent, layout) for heading in unknown}
    problems += (
        f"{columns.origin}: unknown column '{heading}' (did you mean '{name}'? Mind its unit "
        f"and sense. To have it ignored, call it 'note {heading}')"
        for heading, name in meant.items()
        if name
    )
    problems += (
        f"{columns.origin}: column '{name}' is missing"
        for name in layout.required
        if name not in found and name not in meant.values()
    )
    ignored = [heading for heading, name in meant.items() if not (name or is_note(heading))]
    if ignored:
        warn(f"{columns.origin}: ignored the unknown column {some_of(map(repr, ignored))}")
    return found


def _meant_column(heading: str, absent: list[str], layout: Layout) -> str | None:
    """The column that a heading misspells, or gives in another unit or under another name."""
    folded = fold(heading)
    if is_note(heading):
        return None
    if _ALIASES.get(folded) in absent:
        return _ALIASES[folded]
    by_folded = {fold(name): name for name in absent}
    if close := get_close_matches(folded, by_folded, n=1, cutoff=MISSPELLING_SIMILARITY):
        return by_folded[close[0]]
    for name in absent:
        is_quantity = layout.columns[name] in _NUMERIC and _UNIT.search(name)
        if is_quantity and re.fullmatch(fold(_UNIT.sub("", name)) + _OTHER_UNIT, folded):
            return name
        if len(folded) > 2 and sorted(folded) == sorted(fold(name)):
            return name
    return None


def _parser(kind: Kind, numbers: Numbers, *, required: bool) -> Callable[[str], object]:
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
    letters = fold(text).removesuffix("n")
    if not 0 < len(letters) == len(set(letters) & set("abc")):
        raise ValueError("is not a list of phases, such as a, bc or abc")
    return letters
