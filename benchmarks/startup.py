"""Whole processes, as a user meets them: help, the first run, the bundled day, and a year.

Run `python -m benchmarks.startup`. The first run gets an empty kernel cache of its own.
"""

import statistics
import tempfile
from pathlib import Path

from .common.inputs import write_profile
from .common.processes import measure

_REPEATS = 5


def main() -> None:
    print("| Command | Seconds | Peak MB |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:

        def row(label: str, line: str, repeats: int = 1) -> None:
            command, cache = ["-m", "tieswitch", *line.split()], f"{folder}/kernels"
            trials = [measure(command, folder, NUMBA_CACHE_DIR=cache) for _ in range(repeats)]
            seconds = statistics.median(trial.seconds for trial in trials)
            megabytes = statistics.median(trial.peak_mb for trial in trials)
            print(f"| {label} | {seconds:.2f} | {megabytes:.0f} |", flush=True)

        row("`--help`", "--help", _REPEATS)
        row("`run`, the first time", "run")
        row("`run`, once compiled", "run", _REPEATS)
        for label, hours in (("a month", 730), ("a year", 8760)):
            write_profile(Path(folder, "load.csv"), hours)
            row(f"`run tpc84`, {label} of hours", "run tpc84 --profile load.csv")


if __name__ == "__main__":
    main()
