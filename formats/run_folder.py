"""The folder that a run writes. No earlier result, and no file of the user's, is ever replaced."""

import itertools
import json
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from ..network.errors import InputError, some_of
from .writing import open_new, write_csv, write_text

FORMAT_VERSION = 1
DEFAULT_PARENT = Path("runs")
HEADER, SUMMARY, TRACE = "run.json", "summary.json", "trace.jsonl"
PLAN, DISPATCH = "plan.csv", "dispatch.csv"
_FORMAT = "tieswitch run"
_OURS = (SUMMARY, PLAN, DISPATCH, TRACE, HEADER)


def next_default_folder(study_name: str) -> Path:
    """Make `runs/NAME-1`, or the first number that is free."""
    stem = re.sub(r"[^\w.-]+", "_", study_name).strip(".")[:100] or "run"
    return _make_numbered(DEFAULT_PARENT, stem)


def _make_numbered(parent: Path, stem: str) -> Path:
    numbers = itertools.count(1)
    try:
        parent.mkdir(parents=True, exist_ok=True)
        while True:
            with suppress(FileExistsError):
                (folder := parent / f"{stem}-{next(numbers)}").mkdir()
                return folder
    except OSError as error:
        raise InputError(f"cannot write in {parent}: {error.strerror}; choose --out") from error


class RunFolder:
    """The header comes first and the summary last, so a folder without a summary is unfinished."""

    def __init__(self, path: Path, header: dict[str, Any]) -> None:
        self.path = path
        try:
            self._set_aside_earlier_run()
        except OSError as error:
            raise InputError(f"cannot write in {path}: {error.strerror}") from error
        header = {"format": _FORMAT, "format_version": FORMAT_VERSION, **header}
        write_text(path / HEADER, _json(header, indent=1) + "\n")

    def _set_aside_earlier_run(self) -> None:
        present = [name for name in _OURS if (self.path / name).exists()]
        if not present:
            return
        if not _is_header(self.path / HEADER):
            raise InputError(
                f"{self.path} already holds {some_of(present)}, which no run wrote: "
                "choose another folder"
            )
        earlier = _make_numbered(self.path, "earlier")
        for name in present:
            (self.path / name).rename(earlier / name)

    def open_trace(self) -> TextIO:
        return (self.path / TRACE).open("x", encoding="utf-8", newline="")

    def write_summary(self, totals: dict[str, Any], windows: Iterable[dict[str, Any]]) -> None:
        """One window to a line, so that a year of them need not be in memory at once."""
        with open_new(self.path / SUMMARY) as stream:
            stream.write(_json(totals, indent=1).removesuffix("\n}") + ',\n "windows": [')
            for index, window in enumerate(windows):
                stream.write(f"{',' * bool(index)}\n  {_json(window)}")
            stream.write("\n ]\n}\n")

    def write_table(
        self, name: str, columns: Sequence[str], rows: Iterable[dict[str, Any]]
    ) -> None:
        write_csv(self.path / name, columns, ([_cell(row[c]) for c in columns] for row in rows))


def _json(content: dict[str, Any], indent: int | None = None) -> str:
    return json.dumps(content, indent=indent, allow_nan=False)


def _cell(value: object) -> object:
    return ",".join(value) if isinstance(value, list | tuple) else value


def _is_header(path: Path) -> bool:
    try:
        return json.loads(path.read_text(encoding="utf-8")).get("format") == _FORMAT
    except (OSError, ValueError, AttributeError):
        return False
