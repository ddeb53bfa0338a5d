"""Time per candidate, each with a new topology, beside power-grid-model and OpenDSS.

Run `python -m benchmarks.evaluation`. Every engine solves the same states to the same tolerance
on the same number of threads, and the run stops if their losses differ. Setting up is not timed.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from tieswitch.formats.reading import read_network
from tieswitch.network.model import Network
from tieswitch.powerflow.radial import NO_INDICES, RadialSolver

from .peers import grid_model, opendss
from .peers.trial import Evaluate, Trial, random_trees, single_exchanges, started, unbalanced

_PROJECT = Path(__file__).resolve().parents[1]
_NETWORKS = (
    _PROJECT / "scenarios/cases/baran33",
    _PROJECT / "scenarios/cases/mantovani136",
    _PROJECT.parent / "shared/data/outside/balanced/reds880",
)
_CANDIDATES = {"random trees": random_trees, "single exchanges": single_exchanges}
_BUSES_PER_TRIAL = 100_000
_AGREEMENT = 1e-5  # relative, in every state's loss
_HEADER = (
    "| Buses | Flow | Candidates | Threads | tieswitch µs | power-grid-model µs | OpenDSS µs "
    "| × power-grid-model | × OpenDSS | Largest loss difference |\n"
    "|--:|---|---|--:|--:|--:|--:|--:|--:|--:|"
)


def main(cap_s: float = 1.0) -> None:
    """Each figure is the quickest of the passes that fit in `cap_s`, and there is at least one."""
    print(_HEADER)
    for network in _networks():
        rng = np.random.default_rng(0)
        count = _BUSES_PER_TRIAL // len(network.buses)
        variants = {"three-phase": unbalanced(network, rng), "balanced": network}
        for (flow, variant), (kind, draw) in product(variants.items(), _CANDIDATES.items()):
            trial = draw(variant, count, rng)
            if trial.balanced != (flow == "balanced"):
                sys.exit(f"{network.name} would not be solved as {flow}")
            for threads in 1, 2:
                figures = _compare(trial, threads, cap_s)
                print(f"| {len(network.buses)} | {flow} | {kind} | {threads} | {figures} |")


def _networks() -> Iterator[Network]:
    for path in _NETWORKS:
        if path.exists():
            yield read_network(path).network
        else:
            print(f"Skipping {path.name}: it is not at {path}.", file=sys.stderr)


def _ours(trial: Trial, threads: int) -> Evaluate:
    """The searches remember solved feeders. This must not, or later passes would solve nothing."""
    problem, ties, start = trial.problem, trial.problem.ties, started(trial.network).solver
    solver = RadialSolver(problem.grid, problem.bounds, threads, remember=False)
    solver.reset(start.operation, start.state.closed, start.state.output)
    outputs = np.zeros((len(trial.openings), 0, 3), complex)
    return lambda: solver.score(ties, trial.openings, NO_INDICES, outputs)[1]


def _compare(trial: Trial, threads: int, cap_s: float) -> str:
    engines = [_ours(trial, threads), opendss.evaluator(trial, threads)]
    engines += [grid_model.evaluator(trial, threads, method) for method in grid_model.METHODS]
    ours_kw, *theirs_kw = (evaluate() for evaluate in engines)
    difference = np.abs(np.array(theirs_kw) / ours_kw - 1).max()
    if not difference <= _AGREEMENT:
        sys.exit(f"The engines' losses on {trial.network.name} differ by {difference:.1e}.")
    ours_us, dss_us, *methods_us = (
        1e6 * _quickest_s(evaluate, cap_s) / len(ours_kw) for evaluate in engines
    )
    model_us = min(methods_us)
    return (
        f"{ours_us:.1f} | {model_us:.0f} | {dss_us:.0f} | "
        f"{model_us / ours_us:.1f} | {dss_us / ours_us:.1f} | {difference:.0e}"
    )


def _quickest_s(evaluate: Evaluate, cap_s: float) -> float:
    passes_s: list[float] = []
    while not passes_s or sum(passes_s) < cap_s:
        began = time.perf_counter()
        evaluate()
        passes_s.append(time.perf_counter() - began)
    return min(passes_s)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cap", type=float, default=1.0, help="seconds spent on each figure")
    main(parser.parse_args().cap)
