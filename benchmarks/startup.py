"""Whole processes, as a user meets them: help, the first run, the bundled day, and a year.

Run `python -m benchmarks.startup`. The first run gets an empty kernel cache of its own.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

_REPEATS = 5


def measure(arguments: list[str], folder: str, **environment: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of `python ARGUMENTS`. Needs Linux."""
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{' '.join(arguments)} ended with status {process.returncode}")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def _write_year(path: Path, hours: int) -> None:
    """Synthetic: a daily and a yearly wave, with noise."""
    hour = np.arange(hours)
    waves = 0.2 * np.sin(2 * np.pi * hour / 24) + 0.1 * np.cos(2 * np.pi * hour / 8760)
    load = 0.65 + waves + 0.02 * np.random.default_rng(0).standard_normal(hours)
    np.savetxt(path, np.c_[hour, load], "%g", ",", header="hour,load", comments="")


def main() -> None:
    print("| Command | Seconds | Peak MB |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:

        def row(label: str, line: str, repeats: int = 1) -> None:
            command, cache = ["-m", "tieswitch", *line.split()], f"{folder}/kernels"
            trials = [measure(command, folder, NUMBA_CACHE_DIR=cache) for _ in range(repeats)]
            seconds, megabytes = map(statistics.median, zip(*trials, strict=True))
            print(f"| {label} | {seconds:.2f} | {megabytes:.0f} |", flush=True)

        row("`--help`", "--help", _REPEATS)
        row("`run`, the first time", "run")
        row("`run`, once compiled", "run", _REPEATS)
        for label, hours in (("a month", 730), ("a year", 8760)):
            _write_year(Path(folder, "load.csv"), hours)
            row(f"`run tpc84`, {label} of hours", "run tpc84 --profile load.csv")


if __name__ == "__main__":
    main()
