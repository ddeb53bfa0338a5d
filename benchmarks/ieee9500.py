"""IEEE 9500 without ratings, beside a greedy OpenDSS script. Each is timed as a whole process.

Run `python -m benchmarks.ieee9500`.
"""

import json
import tempfile
from pathlib import Path

from .common.inputs import IEEE9500
from .common.processes import Measured, measure


def _optimize(method: str, folder: str) -> Measured:
    options = "--method", method, "--no-ratings", "--json"
    return measure(["-m", "tieswitch", "optimize", str(IEEE9500), *options], folder)


def _print_row(tool: str, loss_kw: float, search: str, process: Measured) -> None:
    print(f"| {tool} | {loss_kw:.2f} | {search} | {process.seconds:.1f} | {process.peak_mb:.0f} |")


def main() -> None:
    if not IEEE9500.exists():
        print(f"Skipped: this benchmark needs {IEEE9500}")
        return
    print("| Tool | Loss kW | Search s | Process s | Peak MB |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        _optimize("agents", folder)  # compiles the kernels
        for method in ("agents", "central"):
            process = _optimize(method, folder)
            plan = json.loads(process.printed)
            _print_row(f"`{method}`", plan["loss_kw"], f"{plan['seconds']:.1f}", process)
        script = Path(__file__).parent / "peers/greedy_opendss.py"
        process = measure(["-P", str(script), str(IEEE9500), "result"], folder)
        loss_kw, solutions = map(float, Path(folder, "result").read_text().split())
        _print_row(f"Greedy OpenDSS script, {solutions:.0f} solutions", loss_kw, "", process)


if __name__ == "__main__":
    main()
