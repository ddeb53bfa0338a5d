"""A grid of text, whichever file it came from."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, zip_longest

from ...network.errors import InputError, some_of, warn

MAX_TABLE_MB = 250
MAX_ROWS = 2_000_000
MAX_CELLS = 30_000_000
MAX_TITLE_ROWS = 50
"""How far down a sheet its header may be."""


@dataclass(frozen=True, slots=True)
class Sheet:
    """The rows that are not empty, with the numbers that the user's editor shows for them."""

    origin: str
    """The file, and the sheet of a workbook, for messages."""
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

    def columns_below(self, header_index: int) -> "Columns":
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
