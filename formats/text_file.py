"""Reading a text file in whichever encoding it was saved."""

import codecs
import sys
import unicodedata
import warnings
from pathlib import Path

from ..network.errors import InputError, TieswitchWarning, did_you_mean

MEGABYTE = 1_000_000
CODE_PAGE = "mbcs" if sys.platform == "win32" else "cp1252"

_BYTE_ORDER_MARKS = (  # UTF-32 comes first because its mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def warn(message: str) -> None:
    warnings.warn(message, TieswitchWarning, stacklevel=2)


def missing_file(path: Path) -> InputError:
    try:
        neighbours = [entry.name for entry in path.parent.iterdir()]
    except OSError:
        neighbours = []
    return InputError(f"{path} does not exist{did_you_mean(path.name, neighbours)}")


def read_bytes(path: Path, max_mb: int) -> bytes:
    limit = max_mb * MEGABYTE
    try:
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                data = file.read(limit + 1)  # a pipe does not know its size
            if len(data) <= limit:
                return data
    except FileNotFoundError:
        raise missing_file(path) from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    raise InputError(f"{path} is larger than the limit of {max_mb} MB")


def read_text(path: Path, max_mb: int) -> str:
    return decode(read_bytes(path, max_mb), path)


def decode(data: bytes, path: Path) -> str:
    marked = _evident_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked or _is_mostly_utf8(data):
            raise InputError(
                f"{path} is {(marked or 'utf-8').upper()} except at byte {error.start}, "
                f"after {data[max(0, error.start - 20) : error.start]!r}: save it again as UTF-8"
            ) from None
        text = _decode_code_page(data, path, error.start)
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return tidy_text(text)


def tidy_text(text: str) -> str:
    """Remove the differences that nobody can see, so that names that look alike are alike."""
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("\u00a0", " ")
    return unicodedata.normalize("NFC", text)


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]  # in UTF-16, every other byte of Latin text is zero
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode(errors="replace")
    beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    return beyond_ascii > 2 * text.count("\ufffd")


def _decode_code_page(data: bytes, path: Path, first_odd_byte: int) -> str:
    """No file says which code page it is in, so show the user what came of our choice."""
    try:
        text = data.decode(CODE_PAGE)
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    if "\0" not in text:
        line = data.count(b"\n", 0, first_odd_byte)
        warn(
            f"{path} is not UTF-8, so it was read in the Windows code page, where line {line + 1} "
            f"says {text.split(chr(10))[line].strip()[:60]!r}. If that is wrong, save it as UTF-8"
        )
    return text
