"""Reading a text file in whichever encoding it was saved."""

import codecs
import sys
import unicodedata
from pathlib import Path

from ..network.errors import InputError, did_you_mean, warn

MEGABYTE = 1_000_000
CODE_PAGE = "mbcs" if sys.platform == "win32" else "cp1252"

_BYTE_ORDER_MARKS = (  # UTF-32 comes first because its mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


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
    """Tidy text, with an error or a warning wherever the encoding is in doubt."""
    marked = _evident_encoding(data)
    encoding = marked or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if marked or _is_mostly_utf8(data):
            lines = data[: error.start].decode(encoding, errors="ignore").split("\n")
            raise InputError(
                f"{path} is {encoding.upper()} except in line {len(lines)}, after "
                f"{lines[-1][-20:]!r}: type that character again, and save the file as UTF-8"
            ) from None
        text = _decode_code_page(data, path, error.start)
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS
    if "\0" in text:
        raise InputError(f"{path} is not a text file: it holds NUL characters")
    return tidy_text(_with_plain_newlines(text))


def decode_leniently(data: bytes) -> str:
    """For another program's files, which may hold stray NUL bytes and comments in any code page."""
    try:
        text = data.decode(_evident_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return _with_plain_newlines(text.replace("\0", "").removeprefix("\ufeff"))


def _with_plain_newlines(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def tidy_text(text: str) -> str:
    """Remove the differences that nobody can see, so that names that look alike are alike."""
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("\u00a0", " ")
    return unicodedata.normalize("NFC", text)


def _evident_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or UTF-16 without one."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]  # in UTF-16, every other byte of Latin text is zero
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether more of its characters beyond ASCII are valid UTF-8 than are not."""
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
        index = data.count(b"\n", 0, first_odd_byte)
        line = text.split("\n")[index].strip()
        warn(
            f"{path} is not UTF-8, so it was read in the Windows code page, where line {index + 1} "
            f"says {line[:60]!r}. If that is wrong, save it as UTF-8"
        )
    return text
