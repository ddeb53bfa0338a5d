"""Which column each heading of a table stands for."""

import re
from difflib import get_close_matches

from ...network.errors import InputError, some_of, warn
from ..cells.sheet import MAX_TITLE_ROWS, Columns, Sheet
from ..cells.values import fold, is_note
from ..problems import Problems
from .columns import Layout

MISSPELLING_SIMILARITY = 0.8

_SYMBOLS_IN_WORDS = str.maketrans({"ω": "ohm", "μ": "u"})
_UNIT = re.compile(r"_(kw|kvar|kva|kv|ohm|us|a|pu|deg|km)(_per_\w+)?$")
_OTHER_UNIT = r"([kmu]?(w|var|va|v|a|ohms?|amps?|s)|pu|rad|mi|miles|feet|cm|yd)?(per\w+|km|mile)?"

# Headings that other tools use. Ignoring one of these would change the result.
_OTHER_HEADINGS = {
    "normally_open": ("open", "isopen", "tie", "istie", "status", "closed"),
    "max_a": ("rating", "ampacity", "imax", "maxika", "normamps"),
    "p_kw": ("kw", "pd", "loadkw"),
    "q_kvar": ("kvar", "qd", "loadkvar", "pf", "powerfactor"),
    "b_us_per_km": ("cnf", "cnfperkm"),
    "r_ohm": ("resistance",),
    "x_ohm": ("reactance",),
    "length_km": ("length",),
    "is_source": ("slack", "source"),
    "bus": ("node", "busid", "busname"),
    "branch": ("line",),
    "from_bus": ("from", "bus1", "fbus", "fromnode"),
    "to_bus": ("to", "bus2", "tbus", "tonode"),
    "connection": ("conn",),
}
_HEADINGS_OF_A_NAME = ("name", "id")


def count_known_columns(row: list[str], layout: Layout) -> int:
    known = {fold(name): name for name in layout.columns}
    return len({_column_named(cell, known) for cell in row} - {None})


def find_header(sheet: Sheet, layout: Layout) -> int:
    """The index of the row that names the most of the layout's columns."""
    scores = [count_known_columns(row, layout) for row in sheet.rows[:MAX_TITLE_ROWS]]
    if not any(scores):
        raise InputError(
            f"{sheet.origin} has no header: one row must name the columns, "
            f"among them {', '.join(layout.required)}"
        )
    return scores.index(max(scores))


def match_columns(columns: Columns, layout: Layout, problems: Problems) -> dict[str, int]:
    """The index of each of the layout's columns that the table has."""
    known = {fold(name): name for name in layout.columns}
    found: dict[str, int] = {}
    unknown = []
    for index, heading in enumerate(columns.names):
        if (name := _column_named(heading, known)) in found:
            problems.add(f"{columns.origin}: column '{name}' appears twice")
        elif name:
            found[name] = index
        elif (heading or any(columns.cells[index])) and not is_note(heading):
            unknown.append(heading or f"number {index + 1}")
    absent = [name for name in layout.columns if name not in found]
    meant = {heading: _column_meant(heading, absent, layout) for heading in unknown}
    for heading, name in meant.items():
        if name:
            problems.add(
                f"{columns.origin}: unknown column '{heading}' (did you mean '{name}'?). Rename "
                f"it, converting its values if need be, or call it 'note {heading}' to ignore it"
            )
    for name in layout.required:
        if name not in found and name not in meant.values():
            problems.add(f"{columns.origin}: column '{name}' is missing")
    if ignored := [heading for heading, name in meant.items() if not name]:
        warn(f"{columns.origin}: ignored the unknown column {some_of(map(repr, ignored))}")
    return found


def _column_named(heading: str, by_folded: dict[str, str]) -> str | None:
    """A slash may set off the unit, as in "R/Ω", or mean per, as in "R (Ω/km)"."""
    in_words = heading.casefold().translate(_SYMBOLS_IN_WORDS)
    return by_folded.get(fold(in_words)) or by_folded.get(fold(in_words.replace("/", "per")))


def _column_meant(heading: str, absent: list[str], layout: Layout) -> str | None:
    """The absent column that a heading misspells, or gives in another unit or by another name."""
    folded = fold(heading)
    if folded in _HEADINGS_OF_A_NAME and layout.required[0] in absent:
        return layout.required[0]
    for name in absent:
        if folded in _OTHER_HEADINGS.get(name, ()):
            return name
    by_folded = {fold(name): name for name in absent}
    if close := get_close_matches(folded, by_folded, n=1, cutoff=MISSPELLING_SIMILARITY):
        return by_folded[close[0]]
    for name in absent:
        is_quantity = layout.columns[name].is_numeric and _UNIT.search(name)
        if is_quantity and re.fullmatch(fold(_UNIT.sub("", name)) + _OTHER_UNIT, folded):
            return name
        if len(folded) > 2 and sorted(folded) == sorted(fold(name)):  # letters out of order
            return name
    return None
