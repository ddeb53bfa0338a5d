"""The exact method's time to a proof, or its gap at a cap, beside the plain conic model's.

Run `python -m benchmarks.exact`. Both run in SCIP on one thread. The exact method's time includes
its warm start and building its model; the plain model's is SCIP's solving time alone.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tieswitch.formats.reading import read_network
from tieswitch.network.conditions import Conditions
from tieswitch.powerflow.grid import Grid
from tieswitch.search.budget import Budget
from tieswitch.search.conic import solve_exactly
from tieswitch.search.conic.circuit import Circuit
from tieswitch.search.problem import Problem
from tieswitch.search.workbench import Workbench, new_workbench

from .peers.plain_conic import plain_model

CAP_S, PLAIN_CAP_S = 300.0, 120.0
SYSTEMS = (
    *("civanlar16", "baran33", "baran69", "das70"),
    *("tpc84", "zhang119", "mantovani136", "guimaraes203"),
)
_CASES = Path(__file__).resolve().parents[1] / "scenarios" / "cases"
_AGREEMENT = 1e-3  # the plain model's tolerances are coarse beside its smallest flows
_HEADER = (
    "| System | Loss kW | Bound kW | Gap | Time to proof "
    "| Plain: loss kW | Plain: bound kW | Plain: time to proof |\n"
    "|---|--:|--:|--:|--:|--:|--:|--:|"
)


def main(
    cap_s: float = CAP_S, plain_cap_s: float = PLAIN_CAP_S, systems: Sequence[str] = SYSTEMS
) -> None:
    print(_HEADER)
    for system in systems:
        bench = _started(system, cap_s)
        proof = solve_exactly(bench, np.random.default_rng(0))
        seconds, loss_kw = bench.budget.elapsed_s, bench.score.loss_kw
        plain_kw, plain_bound_kw, plain_s = solve_plainly(system, plain_cap_s)
        if max(proof.lower_bound_kw, plain_bound_kw) > min(loss_kw, plain_kw) * (1 + _AGREEMENT):
            sys.exit(f"On {system}, one model's bound is above the other's plan.")
        cells = (
            *(system, f"{loss_kw:.2f}", f"{proof.lower_bound_kw:.2f}", f"{proof.gap:.2%}"),
            _time_to_proof(seconds if proof.proved else None, cap_s),
            *(f"{plain_kw:.2f}" if np.isfinite(plain_kw) else "none", f"{plain_bound_kw:.2f}"),
            _time_to_proof(plain_s, plain_cap_s),
        )
        print(f"| {' | '.join(cells)} |", flush=True)


def solve_plainly(system: str, cap_s: float = PLAIN_CAP_S) -> tuple[float, float, float | None]:
    """The plain model's best loss, its bound, and its seconds to a proof if it reached one."""
    scip = plain_model(Circuit(_started(system, None)))
    scip.setParam("limits/time", cap_s)
    scip.optimize()
    seconds = scip.getSolvingTime() if scip.getStatus() == "optimal" else None
    return scip.getObjVal() if scip.getNSols() else np.inf, max(scip.getDualbound(), 0), seconds


def _started(system: str, cap_s: float | None) -> Workbench:
    problem = Problem(Grid(read_network(_CASES / system).network))
    bench = new_workbench(problem, Budget(cap_s), threads=1)
    bench.enter(Conditions(), problem.start)
    bench.budget.restart()
    return bench


def _time_to_proof(seconds: float | None, cap_s: float) -> str:
    return f"over {cap_s:g} s" if seconds is None else f"{seconds:.1f} s"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("systems", nargs="*", default=SYSTEMS)
    parser.add_argument("--cap", type=float, default=CAP_S, help="seconds for the exact method")
    parser.add_argument("--plain-cap", type=float, default=PLAIN_CAP_S, help="and the plain model")
    arguments = parser.parse_args()
    main(arguments.cap, arguments.plain_cap, arguments.systems)
