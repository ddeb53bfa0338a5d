"""A grid of text, whichever file it came from."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path

from ...network.errors import InputError, some_of
from ..text_file import warn

MAX_TABLE_MB = 250
MAX_ROWS = 2_000_000
MAX_CELLS = 30_000_000
MAX_TITLE_ROWS = 50


@dataclass(frozen=True, slots=True)
class Sheet:
    """The rows that are not empty, with the numbers that the user's editor shows for them."""

    origin: str
    rows: list[list[str]]
    row_numbers: list[int]
    delimiter: str | None = None
    """None if the cells did not come from a text file."""

    @classmethod
    def of(cls, origin: str, rows: Iterable[list[str]], delimiter: str | None = None) -> "Sheet":
        sheet = cls(origin, [], [], delimiter)
        cells = 0
        for number, row in enumerate(rows, start=1):
            cells += len(row)
            check_size(origin, number, cells)
            if "".join(row).strip():
                sheet.rows.append(row)
                sheet.row_numbers.append(number)
        return sheet

    def below(self, header_index: int) -> "Columns":
        """Take this row for the header, and drop any titles above it."""
        header = self.rows[header_index]
        body = [at for at in range(header_index + 1, len(self.rows)) if self.rows[at] != header]
        rows, numbers = [self.rows[at] for at in body], [self.row_numbers[at] for at in body]
        names = [name.strip() for name in header]
        while not names[-1]:
            names.pop()
        self._check_widths(rows, numbers, len(names))
        check_size(self.origin, len(rows), len(rows) * len(names))
        columns = islice(zip_longest(*rows, fillvalue=""), len(names))
        cells = [list(map(str.strip, column)) for column in columns]
        cells += [[""] * len(rows) for _ in names[len(cells) :]]
        return Columns(self.origin, names, cells, numbers, self.delimiter)

    def _check_widths(self, rows: list[list[str]], numbers: list[int], width: int) -> None:
        uneven = [(at, row) for at, row in zip(numbers, rows, strict=True) if len(row) != width]
        if long := [str(at) for at, row in uneven if "".join(row[width:]).strip()]:
            comma = ", or quote cells that hold a comma" if self.delimiter == "," else ""
            raise InputError(
                f"{self.origin}, row {some_of(long)}: more cells than the header's {width}. "
                f"Name every column{comma}"
            )
        if self.delimiter and (short := [str(at) for at, row in uneven if len(row) < width]):
            warn(
                f"{self.origin}, row {some_of(short)}: fewer cells than the header's {width}; "
                "the last ones were taken as blank"
            )


@dataclass(frozen=True, slots=True)
class Columns:
    """Equally long columns of trimmed text."""

    origin: str
    names: list[str]
    cells: list[list[str]]
    row_numbers: list[int]
    delimiter: str | None

    def place(self, row: int) -> str:
        return f"{self.origin}, row {self.row_numbers[row]}"


def check_size(origin: str, rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(f"{origin} is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")


def parse_csv(text: str, path: Path) -> Sheet:
    if text[:4].lower() == "sep=" and text[5:6] == "\n":  # Excel's way to declare a delimiter
        delimiter, text = text[4], text[5:]
    else:
        delimiter = _find_delimiter(text[:1_000_000].split("\n"))
    check_size(str(path), text.count("\n"), text.count(delimiter))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        sheet = Sheet.of(str(path), reader, delimiter)
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}; is a quote unclosed?") from None
    if text.count('"') % 2 and sheet.rows and "\n" in sheet.rows[-1][-1]:
        raise InputError(f"{path}, row {sheet.row_numbers[-1]}: a quote is never closed")
    return sheet


def _find_delimiter(lines: Sequence[str]) -> str:
    """Commas come last, since they also turn up in titles and decimals."""
    sample = islice(filter(str.strip, lines), 4 * MAX_TITLE_ROWS)
    unquoted = ["".join(line.split('"')[::2]) for line in sample]
    commas = [line.count(",") for line in unquoted]
    for mark in ";\t|":
        split = [at for at, line in enumerate(unquoted) if mark in line]
        if not split or 2 * len(split) <= sum(map(bool, commas)):
            continue
        # Below a header with as many commas, the mark is only part of some cell's text.
        first = split[0]
        if not (commas[first] and commas[first] in commas[:first]):
            return mark
    return ","
