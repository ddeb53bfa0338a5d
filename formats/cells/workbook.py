"""Reading .xlsx workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from ...network.errors import InputError
from ..text_file import MEGABYTE, tidy_text
from .sheet import MAX_TABLE_MB, Sheet

_FORMULA, _NUMBER = "f", "n"  # openpyxl's types of cell; an empty one counts as a number


def cell_text(value: object) -> str:
    """A typed cell, spelt as a clean CSV file would spell it."""
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return tidy_text(str(value))


def parse_workbook(data: bytes, path: Path) -> dict[str, Sheet]:
    """The visible sheets, by title."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_TABLE_MB * MEGABYTE:
                raise InputError(f"{path} unpacks to more than the limit of {MAX_TABLE_MB} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles that it cannot keep
            return _Workbook(data, path).sheets()
    except InputError:
        raise
    except Exception as error:  # a damaged file can make openpyxl raise nearly anything
        raise InputError(f"{path} is not a readable .xlsx workbook ({error})") from error


class _Workbook:
    def __init__(self, data: bytes, path: Path) -> None:
        self._data, self._path = data, path

    def sheets(self) -> dict[str, Sheet]:
        sheets = {}
        for page in self._load(data_only=False).worksheets:
            if page.sheet_state == "visible":
                origin = f"{self._path}, sheet '{page.title}'"
                sheets[page.title] = Sheet.of(origin, self._rows(page, origin))
        return sheets

    def _load(self, *, data_only: bool) -> Any:
        from openpyxl import load_workbook

        book: Any = load_workbook(io.BytesIO(self._data), read_only=True, data_only=data_only)
        for page in book.worksheets:
            page.reset_dimensions()  # some programs record them wrongly
        return book

    @cached_property
    def _results(self) -> Any:
        return self._load(data_only=True)

    def _rows(self, page: Any, origin: str) -> Iterator[list[str]]:
        """Formulas give way to their saved results, which are opened only if there is one."""
        results = None
        for number, row in enumerate(page.iter_rows(), start=1):
            if results is None and any(cell.data_type == _FORMULA for cell in row):
                results = self._results[page.title].iter_rows(min_row=number)
            values = row if results is None else next(results)
            for cell, saved in zip(row, values, strict=True):
                is_unsaved = saved.value is None and saved.data_type == _NUMBER
                if cell.data_type == _FORMULA and is_unsaved:
                    raise InputError(
                        f"{origin}: the formula in {cell.coordinate} has no saved result. "
                        "Open the workbook in a spreadsheet program and save it"
                    )
            yield [cell_text(cell.value) for cell in values]
