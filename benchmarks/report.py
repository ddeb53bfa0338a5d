"""What the report adds to a run, its size, and how long Chromium takes to open it.

Run `python -m benchmarks.report [day] [ieee9500] [year] [DIR ...]`. The two larger profiles are
synthetic. A DIR is the folder of an earlier run, whose report is written again and opened.

"First screen" is when the answer and the diagram have been painted. "All drawn" is when every chart
has been too, in view or not, and is what the target is for. Each trial has a new browser.
"""

import shutil
import statistics
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import tieswitch
from tieswitch.report import write_run_report
from tieswitch.scenarios.runs.run_result import RunResult

from .common.inputs import IEEE9500, write_profile

_CASES = ("day", "ieee9500", "year")
_TRIALS = 3
_TARGETS = "under 2 s added to the bundled day; under 25 MB, and all drawn within 5 s"


class _Opening(NamedTuple):
    first_screen_s: float
    all_drawn_s: float


def _run(case: str, folder: Path) -> RunResult:
    if case == "day":
        return tieswitch.run(out=folder / case)
    write_profile(profile := folder / f"{case}.csv", 8760 if case == "year" else 24)
    if case == "year":
        return tieswitch.run("tpc84", profile=profile, out=folder / case)
    return tieswitch.run(IEEE9500, profile=profile, ratings=False, out=folder / case)


def _open(path: Path, chromium: str) -> _Opening:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        flags = ["--disable-gpu", "--disable-background-networking"]
        page = driver.chromium.launch(executable_path=chromium, args=flags).new_page(offline=True)
        began_s = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_function("() => document.body.dataset.ready")  # asked at every frame
        all_drawn_s = time.perf_counter() - began_s
        first_ms = page.evaluate("() => performance.getEntriesByName('first screen')[0].startTime")
        return _Opening(first_ms / 1000, all_drawn_s)


def _row(case: str, folder: Path, chromium: str) -> str:
    if case == "ieee9500" and not IEEE9500.exists():
        return f"| {case} | needs {IEEE9500} | | | |"
    result = _run(case, folder) if case in _CASES else None
    began_s = time.perf_counter()
    page = write_run_report(result) if result else tieswitch.write_report(Path(case).resolve())
    writing_s, megabytes = time.perf_counter() - began_s, page.stat().st_size / 1e6
    trials = [_open(page, chromium) for _ in range(_TRIALS)]
    first_s, all_s = map(statistics.median, zip(*trials, strict=True))
    return f"| {case} | {writing_s:.2f} | {megabytes:.1f} | {first_s:.1f} | {all_s:.1f} |"


def main(cases: tuple[str, ...] = _CASES) -> None:
    if not (chromium := shutil.which("chromium")):
        print("Skipped: this benchmark needs chromium")
        return
    warnings.simplefilter("ignore", tieswitch.TieswitchWarning)
    print("| Run | Writing s | MB | First screen s | All drawn s |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for case in cases:
            print(_row(case, Path(folder), chromium), flush=True)
    print(f"\nMedians of {_TRIALS} openings. Targets: {_TARGETS}.")


if __name__ == "__main__":
    main(tuple(sys.argv[1:]) or _CASES)
