"""Writing files whole or not at all, and CSV that is safe to open in a spreadsheet."""

import csv
import io
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ..network.errors import InputError

# Apostrophes before the sign are matched too, so that guarding can always be undone.
_LOOKS_LIKE_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def guard_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _LOOKS_LIKE_FORMULA.match(text) else text


def unguard_text(text: str) -> str:
    """Undo `guard_text`."""
    return text[1:] if text.startswith("'") and _LOOKS_LIKE_FORMULA.match(text) else text


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Strings are guarded, numbers keep every digit, flags are 1 or 0 and None is blank."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return buffer.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        return guard_text(value)
    if isinstance(value, float):
        return repr(float(value))  # NumPy's floats have a repr of their own
    return int(value) if isinstance(value, bool) else value


def write_csv(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[object]], *, overwrite: bool = False
) -> None:
    text = csv_text(header, rows)
    # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
    write_text(path, text if text.isascii() else f"\ufeff{text}", overwrite=overwrite)


def write_text(path: Path, text: str, *, overwrite: bool = False) -> None:
    with open_new(path, overwrite=overwrite) as stream:
        stream.write(text)


@contextmanager
def open_new(path: Path, *, overwrite: bool = False) -> Iterator[TextIO]:
    """Write UTF-8 so that no reader ever sees half the file."""
    with _draft_beside(path) as draft:
        if not overwrite:
            refuse_existing(path)
        with draft.open("w", encoding="utf-8", newline="") as stream:
            yield stream
        draft.replace(path)


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise _already_exists(path)


def _already_exists(path: Path) -> InputError:
    return InputError(f"{path} already exists: choose another name, or remove it")


@contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """A draft folder to fill, which becomes `path` unless the block raises.

    `path` must be absent or empty.
    """
    target = path.resolve()
    with _draft_beside(target) as draft:
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise _already_exists(path)
        draft.mkdir()
        yield draft
        if target.exists():  # it may be someone's working directory, so it has to stay
            for entry in list(draft.iterdir()):
                entry.rename(target / entry.name)
        else:
            draft.rename(target)


@contextmanager
def _draft_beside(path: Path) -> Iterator[Path]:
    """An unused name in the same folder. Whatever is left under it afterwards is removed."""
    draft = path.parent / f".draft-{uuid.uuid4().hex}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
        finally:
            shutil.rmtree(draft, ignore_errors=True)
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
