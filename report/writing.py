"""Writing reports. A run's is made from files in its folder, so it can be made again."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from pydantic import BaseModel
from pydantic_core import from_json

from ..formats.run_folder import TRACE
from ..formats.writing import open_new, refuse_existing
from ..network.errors import InputError
from ..scenarios.planning.optimizing import OptimizeResult
from ..scenarios.planning.trade_offs import TradeOffResult
from ..scenarios.runs.run_result import RunResult
from .content import FORMAT, FORMAT_VERSION, plan_content, run_content, trade_off_content
from .conversation import read_conversations
from .page import OPENING, Content, compact_json, page_parts

PAGE, CONTENT = "report.html", "report.json"
_CONTENT_OPENING = compact_json({"format": FORMAT})[:-1]
AnyPath = str | os.PathLike[str]


class _Stamp(BaseModel, defer_build=True):
    format: Literal["tieswitch report"]
    format_version: int


class _State(BaseModel, defer_build=True):
    window: int


class _RunContent(BaseModel, defer_build=True):
    """As much of report.json as must be sound for a page to be written."""

    kind: str
    name: str
    notes: list[str]
    answer: Content
    states: list[_State] = []


def write_run_report(result: RunResult) -> Path:
    """Write report.json and report.html in the run's folder."""
    if result.folder is None:
        raise InputError("this run wrote no folder for its report to go in: give it `out`")
    content = run_content(result)
    _replace_own(result.folder / CONTENT, _CONTENT_OPENING, [compact_json(content), "\n"])
    return _write_run_page(result.folder, content)


def rebuild(folder: AnyPath) -> Path:
    """Write a run's report.html again. The study's own files are not needed."""
    return _write_run_page(Path(folder), _read_content(Path(folder)))


def write_plan_report(result: OptimizeResult, path: AnyPath) -> Path:
    """Write one plan's report as a new file."""
    refuse_existing(Path(path))  # before the work of solving it again
    return _write_new(Path(path), plan_content(result))


def write_trade_off_report(result: TradeOffResult, path: AnyPath) -> Path:
    """Write a trade-off's curve and table as a new file."""
    return _write_new(Path(path), trade_off_content(result))


def _write_new(path: Path, content: Content) -> Path:
    with open_new(path) as stream:
        stream.writelines(page_parts(content))
    return path


def _write_run_page(folder: Path, content: Content) -> Path:
    windows = [state["window"] for state in content.get("states", ())]
    try:
        content = content | {"trace": read_conversations(folder / TRACE, windows)}
    except OSError as error:
        missing = f"{TRACE} could not be read ({error.strerror}), so no messages are shown"
        content = content | {"notes": [*content["notes"], missing]}
    _replace_own(folder / PAGE, OPENING, page_parts(content))
    return folder / PAGE


def _replace_own(path: Path, opening: str, parts: Iterable[str]) -> None:
    """An existing file is replaced only if it starts as ours do."""
    try:
        with path.open("rb") as earlier:
            is_ours = earlier.read(len(opening)) == opening.encode()
    except OSError:
        is_ours = False
    with open_new(path, overwrite=is_ours) as stream:
        stream.writelines(parts)


def _read_content(folder: Path) -> Content:
    path = folder / CONTENT
    try:
        content = from_json(path.read_bytes(), allow_inf_nan=False)
        version = _Stamp.model_validate(content).format_version
        if version > FORMAT_VERSION:
            raise InputError(f"{path} has format version {version}: upgrade tieswitch to read it")
        _RunContent.model_validate(content)
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}. Give the folder of a run that has ended"
        ) from error
    except ValueError as error:
        raise InputError(f"{path} is damaged, or no run wrote it. Run the study again") from error
    return content
