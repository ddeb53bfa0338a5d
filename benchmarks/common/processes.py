"""Timing a whole process."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

_FINISHED = (0, 3)  # with 3 a limit is broken, but the work was done


class Measured(NamedTuple):
    seconds: float
    peak_mb: float
    printed: str


def measure(arguments: list[str], folder: str, **environment: str) -> Measured:
    """Run `python ARGUMENTS` in this folder. Needs Linux."""
    output = Path(folder, "stdout")
    with output.open("w") as stream:
        began = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *arguments], cwd=folder, env=os.environ | environment, stdout=stream
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in _FINISHED:
        sys.exit(f"{' '.join(arguments)} ended with status {process.returncode}")
    return Measured(seconds, usage.ru_maxrss / 1024, output.read_text())
