"""Lines, from the rows of branches.csv and linecodes.csv."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ...network.elements import PHASES, Line, Matrix
from ...network.errors import InputError, did_you_mean, some_of, warn
from ..problems import MAX_SUGGESTIONS, Problems
from ..sequences import from_sequences
from .columns import LINE_QUANTITIES, METRES_IN
from .rows import Row, Table

_QUANTITY_AND_METRES: dict[str, tuple[str, float | None]] = {
    **{quantity: (quantity, None) for quantity in LINE_QUANTITIES},
    **{
        f"{quantity}_per_{unit}": (quantity, metres)
        for quantity in LINE_QUANTITIES
        for unit, metres in METRES_IN.items()
    },
}
_LENGTH_COLUMNS = {f"length_{unit}": metres for unit, metres in METRES_IN.items()}
_ZERO_SEQUENCE = ("r0_ohm", "x0_ohm")
_NOT_A_MATRIX = ""

Constants = dict[str, tuple[float, float | None]]
"""Each quantity's value, and the metres of line that it is given for (None: the whole line)."""


class PiSection(NamedTuple):
    """The electrical fields of a `Line`."""

    phases: str
    z_ohm: complex | Matrix
    shunt_siemens: complex | Matrix


@dataclass(frozen=True, slots=True)
class _Linecode:
    entries: dict[str, Constants]
    """Keyed by row and column, as in "ab"; or by `_NOT_A_MATRIX` alone."""

    @property
    def phases(self) -> str:
        return "".join(phase for phase in PHASES if phase * 2 in self.entries) or PHASES

    @property
    def is_per_length(self) -> bool:
        return any(metres for entry in self.entries.values() for _, metres in entry.values())

    def section(self, phases: str, length_m: float | None) -> PiSection:
        if _NOT_A_MATRIX in self.entries:
            return _transposed_section(self.entries[_NOT_A_MATRIX], phases, length_m)
        if absent := set(phases) - set(self.phases):
            raise InputError(f"its linecode has no phase {', '.join(sorted(absent))}")
        totals = {pair: _totals(self._entry(pair), length_m) for pair in _pairs(phases)}

        def matrix(part: Callable[[dict[str, float]], complex]) -> Matrix:
            return tuple(tuple(part(totals[row + col]) for col in phases) for row in phases)

        is_charged = any(map(_shunt, totals.values()))
        return PiSection(phases, matrix(_series), matrix(_shunt) if is_charged else 0j)

    def _entry(self, pair: str) -> Constants:
        """One triangle of a symmetric matrix is enough."""
        return self.entries.get(pair) or self.entries.get(pair[::-1], {})


def _pairs(phases: str) -> list[str]:
    return [row + col for row in phases for col in phases]


class Linecodes:
    """The linecodes of a network, by name."""

    def __init__(self, table: Table, problems: Problems) -> None:
        self._origin = table.origin
        self._entries: dict[str, dict[str, Constants]] = defaultdict(dict)
        self._sections: dict[tuple[str, str | None, float | None], PiSection] = {}
        self._hints: dict[str, str] = {}
        table.build(self._add, problems)
        for name, entries in self._entries.items():
            if fault := _incomplete(entries):
                problems.add(f"{table.origin}: linecode '{name}' {fault}")

    def _add(self, row: Row) -> None:
        pair = row.get("row", "") + row.get("col", "")
        if pair and not len(row.get("row", "")) == len(row.get("col", "")) == 1:
            raise InputError("row and col must each name one phase")
        if pair in self._entries[row["linecode"]]:
            raise InputError(f"linecode '{row['linecode']}' already has this entry")
        constants = self._entries[row["linecode"]][pair] = _constants(row)
        if not constants:
            raise InputError("it has no impedance")
        if pair and any(quantity in constants for quantity in _ZERO_SEQUENCE):
            raise InputError("a matrix entry cannot have zero-sequence values")

    def look_up(self, name: str, phases: str | None, length_m: float | None) -> PiSection:
        """Lines that are alike share their matrices."""
        if name not in self._entries:
            raise InputError(f"linecode '{name}' is not defined{self._hint(name)}")
        key = (name, phases, length_m)
        if key not in self._sections:
            code = _Linecode(self._entries[name])
            self._sections[key] = code.section(phases or code.phases, length_m)
        return self._sections[key]

    def _hint(self, name: str) -> str:
        if not self._entries:
            return ": give it in the table linecodes"
        if len(self._hints) < MAX_SUGGESTIONS and name not in self._hints:
            self._hints[name] = did_you_mean(name, self._entries)
        return self._hints.get(name, "")

    def warn_of_unused_lengths(self) -> None:
        """Totals shared by lines of different lengths were most likely meant per unit of length."""
        lengths: dict[str, set[float]] = defaultdict(set)
        for name, _, length_m in self._sections:
            if length_m:
                lengths[name].add(length_m)
        if totals := [
            repr(name)
            for name, used in lengths.items()
            if len(used) > 1 and not _Linecode(self._entries[name]).is_per_length
        ]:
            warn(
                f"{self._origin}: linecode {some_of(totals)} gives a whole line's values, so "
                "lengths play no part. If they are per km, name the columns as in r_ohm_per_km"
            )


def _incomplete(entries: dict[str, Constants]) -> str | None:
    """What a linecode lacks, if anything. A matrix may be its diagonal alone."""
    if _NOT_A_MATRIX in entries:
        return "has rows both with and without row and col" if len(entries) > 1 else None
    pairs = _pairs("".join(sorted(set("".join(entries)))))
    needed = pairs if any(row != col for row, col in entries) else []
    absent = [pair for pair in needed if pair not in entries and pair[::-1] not in entries]
    return f"has no entry for row {absent[0][0]}, col {absent[0][1]}" if absent else None


def make_line(row: Row, linecodes: Linecodes) -> Line:
    constants, length_m = _constants(row), _length_m(row)
    if "linecode" in row:
        if any(value for value, _ in constants.values()):
            raise InputError("give either a linecode or impedances, not both")
        section = linecodes.look_up(row["linecode"], row.get("phases"), length_m)
    elif "r_ohm" in constants and "x_ohm" in constants:
        section = _transposed_section(constants, row.get("phases", PHASES), length_m)
    else:
        raise InputError("give r_ohm and x_ohm (0 for an ideal switch), or a linecode")
    return Line(
        name=row["branch"],
        from_bus=row["from_bus"],
        to_bus=row["to_bus"],
        phases=section.phases,
        z_ohm=section.z_ohm,
        shunt_siemens=section.shunt_siemens,
        max_a=row.get("max_a"),
        normally_open=row.get("normally_open", False),
        switchable=row.get("switchable", True),
    )


def _constants(row: Row) -> Constants:
    constants: Constants = {}
    for column in row.keys() & _QUANTITY_AND_METRES.keys():
        quantity, metres = _QUANTITY_AND_METRES[column]
        if quantity in constants:
            raise InputError(f"{quantity} is given twice, in different units")
        constants[quantity] = row[column], metres
    return constants


def _length_m(row: Row) -> float | None:
    columns = row.keys() & _LENGTH_COLUMNS.keys()
    if not columns:
        return None
    column = columns.pop()
    if columns:
        raise InputError("the length is given twice, in different units")
    if row[column] < 0:
        raise InputError(f"{column} is negative")
    return row[column] * _LENGTH_COLUMNS[column]


def _totals(constants: Constants, length_m: float | None) -> dict[str, float]:
    """Each quantity for the whole line, in ohms or siemens."""
    totals = {}
    for quantity, (value, metres) in constants.items():
        if metres is None:
            totals[quantity] = value
        elif length_m is None:
            raise InputError(f"{quantity} is per unit of length: add a column such as length_km")
        else:
            totals[quantity] = value * (length_m / metres)
    return totals


def _series(totals: dict[str, float]) -> complex:
    return complex(totals.get("r_ohm", 0.0), totals.get("x_ohm", 0.0))


def _shunt(totals: dict[str, float]) -> complex:
    return complex(totals.get("g_us", 0.0), totals.get("b_us", 0.0))


def _transposed_section(constants: Constants, phases: str, length_m: float | None) -> PiSection:
    totals = _totals(constants, length_m)
    r, x, r0, x0 = map(totals.get, ("r_ohm", "x_ohm", *_ZERO_SEQUENCE))
    return PiSection(phases, from_sequences(r, x, r0, x0, len(phases)), _shunt(totals))
