"""Opening CSV files and workbooks."""

from pathlib import Path

from ...network.errors import InputError
from ..text_file import decode, read_bytes
from .csv_file import parse_csv
from .sheet import MAX_TABLE_MB, Sheet
from .workbook import parse_workbook

_ZIP_SIGNATURE = b"PK\x03\x04"
_OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"


def read_sheets(path: Path) -> dict[str, Sheet]:
    """A workbook's visible sheets that are not empty, by title; or a CSV file's only sheet."""
    data = read_bytes(path, MAX_TABLE_MB)
    if data.startswith(_OLD_OFFICE_SIGNATURE):
        raise InputError(f"{path} is an .xls workbook or has a password: save it as plain .xlsx")
    if data.startswith(_ZIP_SIGNATURE):
        sheets = parse_workbook(data, path)
    else:
        sheets = {path.stem: parse_csv(decode(data, path), path)}
    if filled := {title: sheet for title, sheet in sheets.items() if sheet.rows}:
        return filled
    raise InputError(f"{path} is empty")
