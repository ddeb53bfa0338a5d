"""The folder that a run writes. No earlier result, and no file of the user's, is ever replaced."""

import itertools
import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, Self, TextIO

from ..network.errors import InputError, some_of
from .writing import open_new, write_csv, write_text

FORMAT_VERSION = 1
DEFAULT_PARENT = Path("runs")
HEADER, SUMMARY, TRACE = "run.json", "summary.json", "trace.jsonl"
PLAN, DISPATCH = "plan.csv", "dispatch.csv"
SHEET, WINDOWS = "switching.txt", "windows.jsonl"
_FORMAT = "tieswitch run"
_RESULTS = (SUMMARY, PLAN, DISPATCH, SHEET)
_REPORT = ("report.html", "report.json")
_RUN_FILES = (*_RESULTS, *_REPORT, TRACE, WINDOWS, HEADER)


def next_default_folder(study_name: str) -> Path:
    """Make `runs/NAME-1`, or the first number that is free."""
    return _make_numbered(DEFAULT_PARENT, _stem(study_name))


def latest_default_folder(header: dict[str, Any]) -> Path | None:
    """The highest-numbered folder under `runs/` that holds a run with this header."""
    numbered = {
        int(number): path
        for path in DEFAULT_PARENT.glob(f"{_stem(header['name'])}-*")
        if (number := path.name.rpartition("-")[2]).isdecimal()
        and not _differences(_read_header(path), header)
    }
    return numbered[max(numbered)] if numbered else None


def _stem(study_name: str) -> str:
    return re.sub(r"[^\w.-]+", "_", study_name).strip(".")[:100] or "run"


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
    """An open run folder, locked against other runs.

    Its header, run.json, says which study and options the run has. The header is written first and
    the summary last, so a folder without a summary is unfinished.
    """

    def __init__(self, path: Path, header: dict[str, Any], resume: bool = False) -> None:
        """With `resume`, go on with the run that the folder holds, if it holds one."""
        self.path = path
        try:
            saved = _read_header(path)
            if resume and saved:
                self._check_is_same_run(saved, header)
            else:
                self._begin(saved, header)
            self._windows = _open_locked(path / WINDOWS)
            for name in (WINDOWS, TRACE):
                _drop_torn_line(path / name)
        except OSError as error:
            raise InputError(f"cannot write in {path}: {error.strerror}") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._windows.close()

    def _check_is_same_run(self, saved: dict[str, Any], header: dict[str, Any]) -> None:
        if differences := _differences(saved, header):
            raise InputError(
                f"cannot resume {self.path}: it was run with a different "
                f"{' and '.join(differences)}. Give the same study and options, or do not resume"
            )

    def _begin(self, saved: dict[str, Any], header: dict[str, Any]) -> None:
        present = self._existing(_RUN_FILES)
        if present and not saved:
            raise InputError(
                f"{self.path} already holds {some_of(present)}, which no run wrote: "
                "choose another folder"
            )
        if WINDOWS in present:  # refuse if another run is using the folder
            _open_locked(self.path / WINDOWS).close()
        self._set_aside(_RUN_FILES)
        header = {"format": _FORMAT, "format_version": FORMAT_VERSION, **header}
        write_text(self.path / HEADER, _json(header, indent=1) + "\n")

    def _existing(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if (self.path / name).exists()]

    def _set_aside(self, names: Sequence[str]) -> None:
        if present := self._existing(names):
            earlier = _make_numbered(self.path, "earlier")
            for name in present:
                (self.path / name).rename(earlier / name)

    def set_aside_results(self) -> None:
        """Move the results of an interrupted run to a subfolder, to make way for new ones."""
        self._set_aside(_RESULTS + _REPORT)

    @property
    def has_results(self) -> bool:
        return all((self.path / name).exists() for name in _RESULTS)

    def open_trace(self) -> TextIO:
        return (self.path / TRACE).open("a", encoding="utf-8", newline="")

    def save_window(self, window: dict[str, Any]) -> None:
        """Once this returns, the window survives the death of the process."""
        self._windows.write(f"{_json(window)}\n".encode())
        self._windows.flush()

    def saved_windows(self) -> Iterator[bytes]:
        """A line of JSON for each finished window."""
        with (self.path / WINDOWS).open("rb") as stream:
            yield from stream

    def write_summary(self, totals: dict[str, Any], windows: Iterable[dict[str, Any]]) -> None:
        """One window to a line, so that a year of them need not be in memory at once."""
        with open_new(self.path / SUMMARY) as stream:
            stream.write(_json(totals, indent=1).removesuffix("\n}") + ',\n "windows": [')
            separator = ""
            for window in windows:
                stream.write(f"{separator}\n  {_json(window)}")
                separator = ","
            stream.write("\n ]\n}\n")

    def write_sheet(self, lines: Iterable[str]) -> None:
        with open_new(self.path / SHEET) as stream:
            stream.writelines(lines)

    def write_table(
        self, name: str, columns: Sequence[str], rows: Iterable[dict[str, Any]]
    ) -> None:
        cells = ([_joined_if_list(row[column]) for column in columns] for row in rows)
        write_csv(self.path / name, columns, cells)


def _json(content: dict[str, Any], indent: int | None = None) -> str:
    return json.dumps(content, indent=indent, allow_nan=False)


def _joined_if_list(value: object) -> object:
    return ",".join(value) if isinstance(value, list | tuple) else value


def _read_header(folder: Path) -> dict[str, Any]:
    """Empty unless a run wrote it."""
    try:
        header = json.loads((folder / HEADER).read_text(encoding="utf-8"))
        return header if header.get("format") == _FORMAT else {}
    except (OSError, ValueError, AttributeError):
        return {}


def _differences(saved: dict[str, Any], header: dict[str, Any]) -> list[str]:
    """What differs between two headers. The name does not count: a study may be renamed."""
    wanted = header | {"format_version": FORMAT_VERSION}
    differing = [key for key in wanted if key != "name" and saved.get(key) != wanted[key]]
    return ["study" if key == "fingerprint" else key.replace("_", " ") for key in differing]


def _open_locked(path: Path) -> BinaryIO:
    """Open for appending, locked until it is closed or the process dies."""
    stream = path.open("ab")
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            stream.close()
            raise InputError(f"another run is still writing in {path.parent}") from None
        except OSError:  # some network file systems have no locks
            pass
    return stream


def is_unlocked(folder: Path) -> bool:
    """Whether the run here has let go of its lock, by ending or dying. False if we cannot tell."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        with (folder / WINDOWS).open("rb") as stream:
            fcntl.flock(stream, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _drop_torn_line(path: Path) -> None:
    """A process that is killed may leave half a line."""
    if path.exists():
        with path.open("rb+") as stream:
            stream.truncate(sum(len(line) for line in stream if line.endswith(b"\n")))
