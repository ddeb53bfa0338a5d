"""IEEE 9500 without ratings, beside a greedy OpenDSS script. Each is timed as a whole process.

Run `python -m benchmarks.ieee9500`.
"""

import sys
import tempfile
from pathlib import Path

from .quality import OUTSIDE
from .startup import measure

_MASTER = OUTSIDE / "opendss/ieee9500/Master-unbal-initial-config.dss"
_PLAN = (
    "import sys, tieswitch; "
    "plan = tieswitch.optimize(sys.argv[1], method=sys.argv[2], ratings=False); "
    "print(plan.loss_kw, plan.seconds, file=open('result', 'w'))"
)


def main() -> None:
    if not _MASTER.exists():
        sys.exit(f"This benchmark needs {_MASTER}")
    print("| Tool | Loss kW | Search s | Process s | Peak MB |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "result")
        measure(["-c", _PLAN, str(_MASTER), "agents"], folder)  # compiles the kernels
        for method in ("agents", "central"):
            seconds, megabytes = measure(["-c", _PLAN, str(_MASTER), method], folder)
            loss_kw, search_s = map(float, result.read_text().split())
            print(
                f"| `{method}` | {loss_kw:.2f} | {search_s:.1f} | {seconds:.1f} | {megabytes:.0f} |"
            )
        script = Path(__file__).parent / "peers/greedy_opendss.py"
        seconds, megabytes = measure(["-P", str(script), str(_MASTER), "result"], folder)
        loss_kw, solutions = map(float, result.read_text().split())
        label = f"Greedy OpenDSS script, {solutions:.0f} solutions"
        print(f"| {label} | {loss_kw:.2f} | | {seconds:.1f} | {megabytes:.0f} |")


if __name__ == "__main__":
    main()
