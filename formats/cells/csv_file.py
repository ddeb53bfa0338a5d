"""Parsing CSV text, whatever separates its cells."""

import csv
import io
import re
from itertools import islice
from pathlib import Path

from ...network.errors import InputError
from .sheet import MAX_TITLE_ROWS, Sheet, check_size

_DECLARED_DELIMITER = re.compile(r"sep=(.)\n", re.IGNORECASE)  # Excel's convention
_SAMPLE_CHARACTERS = 1_000_000
_SAMPLE_ROWS = 4 * MAX_TITLE_ROWS


def parse_csv(text: str, path: Path) -> Sheet:
    if declared := _DECLARED_DELIMITER.match(text):
        delimiter, text = declared[1], text[declared.end(1) :]
    else:
        delimiter = _find_delimiter(text)
    check_size(str(path), text.count("\n"), text.count(delimiter))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        sheet = Sheet.of(str(path), reader, delimiter)
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}; is a quote unclosed?") from None
    if text.count('"') % 2 and sheet.rows and "\n" in sheet.rows[-1][-1]:
        raise InputError(f"{path}, row {sheet.row_numbers[-1]}: a quote is never closed")
    return sheet


def _find_delimiter(text: str) -> str:
    """Commas come last, since they also turn up in titles and decimals."""
    lines = islice(filter(str.strip, text[:_SAMPLE_CHARACTERS].split("\n")), _SAMPLE_ROWS)
    unquoted = ["".join(line.split('"')[::2]) for line in lines]
    commas = [line.count(",") for line in unquoted]
    lines_with_commas = sum(map(bool, commas))
    for mark in ";\t|":
        marked = [index for index, line in enumerate(unquoted) if mark in line]
        if len(marked) <= lines_with_commas / 2:
            continue
        # Below a header with as many commas, the mark is only part of some cell's text.
        first = marked[0]
        if not (commas[first] and commas[first] in commas[:first]):
            return mark
    return ","
