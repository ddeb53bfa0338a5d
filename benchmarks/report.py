"""What the report adds to a run, its size, and how long Chromium takes to draw all of it.

Run `python -m benchmarks.report [day] [ieee9500] [year]`. The two larger profiles are synthetic.
"""

import shutil
import sys
import tempfile
import time
import warnings
from pathlib import Path

import tieswitch
from tieswitch.report import write_run_report
from tieswitch.scenarios.run_result import RunResult

from .ieee9500 import _MASTER
from .startup import _write_year

_CASES = ("day", "ieee9500", "year")


def _run(case: str, folder: Path) -> RunResult:
    if case == "day":
        return tieswitch.run(out=folder / case)
    _write_year(profile := folder / f"{case}.csv", 8760 if case == "year" else 24)
    if case == "year":
        return tieswitch.run("tpc84", profile=profile, out=folder / case)
    return tieswitch.run(_MASTER, profile=profile, ratings=False, out=folder / case)


def _seconds_to_open(path: Path, chromium: str) -> float:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        flags = ["--disable-gpu", "--disable-background-networking"]
        page = driver.chromium.launch(executable_path=chromium, args=flags).new_page(offline=True)
        began = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]", state="attached")
        return time.perf_counter() - began


def main(cases: tuple[str, ...] = _CASES) -> None:
    if not (chromium := shutil.which("chromium")):
        sys.exit("This benchmark needs chromium")
    warnings.simplefilter("ignore", tieswitch.TieswitchWarning)
    print("| Run | Windows | Planning s | Report s | MB | Opens in s |\n|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for case in cases:
            if case == "ieee9500" and not _MASTER.exists():
                print(f"| {case} | needs {_MASTER} | | | | |")
                continue
            result = _run(case, Path(folder))
            began = time.perf_counter()
            page = write_run_report(result)
            seconds, megabytes = time.perf_counter() - began, page.stat().st_size / 1e6
            cells = (
                f"{len(result.plans):,} | {result.seconds:.1f} | {seconds:.2f} | {megabytes:.1f}"
            )
            print(f"| {case} | {cells} | {_seconds_to_open(page, chromium):.1f} |", flush=True)


if __name__ == "__main__":
    main(tuple(sys.argv[1:]) or _CASES)
