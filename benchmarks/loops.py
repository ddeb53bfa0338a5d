"""Closed loops: the flow beside the sparse solver, and the cases of Macedo and of Kaneko et al.

Run `python -m benchmarks.loops`.
"""

import time
from collections.abc import Callable

import numpy as np

import tieswitch
from tieswitch.network.conditions import Conditions
from tieswitch.powerflow.compensated import CompensatedSolver
from tieswitch.powerflow.grid import Grid
from tieswitch.powerflow.meshed import solve_meshed
from tieswitch.powerflow.solve import undispatched
from tieswitch.search.limits.faults import FaultLevel, OutageRatio

TARGET_S = 30.0
_LOOPS = 0, 1, 2, 3, 99
_RISES_PERCENT = 1, 9, 25
_BATCH = 200


def main() -> None:
    tieswitch.optimize("kaneko6", max_loops=1, max_fault_rise_percent=50)  # loads the kernels
    for table in (_flows, _by_loops, _stochastic, _six_feeders):
        table()
        print()


def _row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def _header(*names: str) -> None:
    _row(*names)
    print("|---" + "|--:" * (len(names) - 1) + "|")


def _flows() -> None:
    _header("Every tie closed", "Loops", "Compensation µs", "Sparse solver µs")
    for case in ("baran33", "unbalanced25", "tpc84", "mantovani136"):
        problem = tieswitch.load(case).problem
        compensated_s, sparse_s = _flow_seconds(problem.grid, problem.ties)
        _row(case, len(problem.ties), f"{1e6 * compensated_s:.0f}", f"{1e6 * sparse_s:.0f}")


def _flow_seconds(grid: Grid, ties: np.ndarray) -> tuple[float, float]:
    operation, normal = grid.operate(Conditions()), grid.topology.normally_closed
    output, solver = (
        undispatched(grid, operation),
        CompensatedSolver(grid, grid.no_bounds(), len(ties)),
    )
    solver.reset(operation, normal, output)
    batch = ties, np.zeros((_BATCH, 0), np.intp), ties[:0], np.zeros((_BATCH, 0, 3), complex)
    sparse_s = _least_seconds(lambda: solve_meshed(grid, operation, np.ones_like(normal), output))
    return _least_seconds(lambda: solver.score(*batch)) / _BATCH, sparse_s


def _least_seconds(run: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        began = time.perf_counter()
        run()
        times.append(time.perf_counter() - began)
    return min(times)


def _by_loops() -> None:
    _header("Loss kW, by loops allowed", *map(str, _LOOPS[:-1]), "any", "All closed", "Slowest s")
    for case in ("baran33", "tpc84"):
        plans = [tieswitch.optimize(case, max_loops=most) for most in _LOOPS]
        losses = (f"{p.loss_kw:.2f}" for p in (*plans, tieswitch.flow(case, open=[])))
        _row(case, *losses, f"{max(plan.seconds for plan in plans):.1f}")


def _stochastic() -> None:
    _header(
        "tpc84-stochastic", "Rise allowed", "Reached", "Loops", "Yearly cost", "Saving", "Seconds"
    )
    for ties_only in (True, False):
        for rise in _RISES_PERCENT:
            plan = tieswitch.optimize(
                "tpc84-stochastic", ties_only=ties_only, max_fault_rise_percent=rise
            )
            grid = plan.study.problem.grid
            reached = FaultLevel().rise_percent(grid, grid.topology.closed_links(plan.open))
            cost, before = plan.yearly_cost or np.nan, plan.dispatch_only_yearly_cost or np.nan
            _row(
                *("Ties only" if ties_only else "All switches", f"{rise} %", f"{reached:.1f} %"),
                *(plan.loops, f"{cost:,.0f}", f"{100 * (1 - cost / before):.1f} %"),
                f"{plan.seconds:.1f}" + f" (over {TARGET_S:g})" * (plan.seconds > TARGET_S),
            )


def _six_feeders() -> None:
    _header("Case", "Closed", "Outage ratio", "Radial kWh", "Planned kWh", "Saving", "Seconds")
    for case in range(1, 6):
        plan = tieswitch.optimize(f"kaneko6-pv{case}")
        grid = plan.study.problem.grid
        ratio = OutageRatio().ratio(grid, grid.topology.closed_links(plan.open))
        before, after = (plan.hours * (kw or np.nan) for kw in (plan.initial_loss_kw, plan.loss_kw))
        _row(
            *(plan.name, ", ".join(step.switch for step in plan.steps), f"{ratio:.2f}"),
            *(f"{before:.0f}", f"{after:.0f}", f"{100 * (1 - after / before):.1f} %"),
            f"{plan.seconds:.1f}",
        )


if __name__ == "__main__":
    main()
