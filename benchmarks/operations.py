"""The time that the operator's features take: a budgeted day, an N-1 table, checked steps, siting.

Run `python -m benchmarks.operations`. Each figure is that of a second run in one process, after
compilation. The day is SYNTHETIC: each quarter of the loads peaks at an hour of its own.
"""

import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd

import tieswitch

SYSTEM, BUDGET = "mantovani136", 8
DAY_TARGET_S, TABLE_TARGET_S = 15, 10
_PEAK_HOURS = (8, 13, 19, 23)
Result = TypeVar("Result")


def main() -> None:
    study = _shifting_day(SYSTEM)
    print("| Task | Result | Time | Target |\n|---|---|--:|--:|")
    for name, options in {
        "switching free": {"min_saving_percent": 0.0},
        "the default rule": {},
        f"at most {BUDGET} operations, window by window": {
            "max_switching": BUDGET,
            "plan_ahead": False,
        },
        f"at most {BUDGET} operations, planned ahead": {"max_switching": BUDGET},
    }.items():
        run, seconds = _timed(lambda options=options: tieswitch.run(study, **options))
        outcome = f"{run.energy_loss_kwh:,.1f} kWh lost, {run.switch_operations} operations"
        _row(
            f"A day on {SYSTEM}, {name}", outcome, seconds, DAY_TARGET_S if run.trade_off else None
        )
    for system in ("baran33", SYSTEM):
        table, seconds = _timed(lambda system=system: tieswitch.contingencies(system))
        lasting = sum(fault.unserved_kw > 0 for fault in table.faults)
        outcome = f"{lasting} of {len(table.faults)} faults leave load unserved"
        _row(
            f"N-1 table of {system}", outcome, seconds, TABLE_TARGET_S if system == SYSTEM else None
        )
    sited, seconds = _timed(lambda: tieswitch.site("unbalanced25", count=3))
    _row("Three units on unbalanced25, 200 samples", f"{sited.loss_kw:.2f} kW", seconds, None)


def _shifting_day(system: str) -> tieswitch.Study:
    loads, hours = tieswitch.load(system).network.loads, np.arange(24)
    profile = {
        f"load:{load.name}": 0.65 + 0.35 * np.cos(2 * np.pi * (hours - peak) / 24)
        for row, load in enumerate(loads)
        for peak in [_PEAK_HOURS[len(_PEAK_HOURS) * row // len(loads)]]
    }
    return tieswitch.load(system, profile=pd.DataFrame({"hour": hours, **profile}))


def _timed(task: Callable[[], Result]) -> tuple[Result, float]:
    task()
    began = time.perf_counter()
    return task(), time.perf_counter() - began


def _row(task: str, outcome: str, seconds: float, target_s: float | None) -> None:
    target = f"{target_s} s" if target_s else ""
    print(f"| {task} | {outcome} | {seconds:.1f} s | {target} |", flush=True)


if __name__ == "__main__":
    main()
