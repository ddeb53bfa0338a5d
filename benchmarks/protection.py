"""What protection adds to a search's time, and fault studies beside OpenDSS's.

Run `python -m benchmarks.protection`. Times are the least of a few runs, once compiled, and each
run starts with nothing remembered.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import tieswitch
from tieswitch.network.conditions import Conditions
from tieswitch.powerflow.faults.model import FaultModel
from tieswitch.powerflow.faults.solver import FaultSolver
from tieswitch.powerflow.grid import Grid

SEARCHES = (
    ("baran33-protected", "exhaustive"),
    ("baran33-protected", "agents"),
    ("baran33-sop-protected", "agents"),
    ("baran33-dg-sop-protected", "agents"),
    ("baran69-dg-sop-protected", "agents"),
)
MESHED = ("baran33", "tpc84", "mantovani136")
SOURCE_OHM = 0.1 + 1j  # synthetic
REPEATS = 3


def main(repeats: int = REPEATS) -> None:
    print("| Case | Method | Loss kW | Protected s | Unprotected s | Ratio |")
    print("|---|---|--:|--:|--:|--:|")
    for case, method in SEARCHES:
        kept, free = (
            [tieswitch.optimize(case, method=method, protection=on) for _ in range(repeats)]
            for on in (True, False)
        )
        kept_s, free_s = (min(result.seconds for result in results) for results in (kept, free))
        times = f"{kept_s:.2f} | {free_s:.3f} | {kept_s / free_s:.1f}"
        print(f"| {case} | {method} | {kept[0].loss_kw:.2f} | {times} |")
    print("\n| Every tie closed | Every branch's largest current, ms | OpenDSS, buses only, ms |")
    print("|---|--:|--:|")
    for system in MESHED:
        ours_s, theirs_s = _fault_study_s(system, 5 * repeats)
        print(f"| {system} | {1000 * ours_s:.2f} | {1000 * theirs_s:.1f} |")


def _fault_study_s(system: str, repeats: int) -> tuple[float, float]:
    import dss

    network = tieswitch.load(system).network
    (source,) = network.sources
    grid = Grid(replace(network, sources=(replace(source, fault_z_ohm=SOURCE_OHM),)))
    solver, closed = FaultSolver(FaultModel(grid)), grid.topology.closed_links([])
    solve = partial(solver.solve, grid.operate(Conditions()), closed)

    engine, kv = dss.DSS.NewContext(), network.buses[0].base_kv
    script = [f"new circuit.peer bus1={source.bus} basekv={kv} {_sequences(SOURCE_OHM)}"]
    script += [
        f"new line.{b.name} bus1={b.from_bus} bus2={b.to_bus} c1=0 c0=0 {_sequences(b.z_ohm)}"
        for b in network.branches
    ]
    engine.Text.Commands([*script, "solve", "set mode=faultstudy"])
    theirs_s = _least_s(engine.ActiveCircuit.Solution.Solve, repeats)
    currents_a = solve().at_buses_a("three_phase")
    engine.ActiveCircuit.SetActiveBus(network.buses[-1].name)
    theirs_a = abs(complex(*engine.ActiveCircuit.ActiveBus.Isc[:2]))
    if abs(currents_a[-1] / theirs_a - 1) > 1e-3:
        raise SystemExit(f"On {system}, the two fault currents differ.")
    return _least_s(lambda: solve().largest_by_link_a(), repeats), theirs_s


def _sequences(z_ohm: complex) -> str:
    return f"r1={z_ohm.real} x1={z_ohm.imag} r0={z_ohm.real} x0={z_ohm.imag}"


def _least_s(work: Callable[[], object], repeats: int) -> float:
    def seconds() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(seconds() for _ in range(repeats))


if __name__ == "__main__":
    main()
