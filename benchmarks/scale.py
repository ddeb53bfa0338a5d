"""reds10476 within a second, and ten linked copies of it beside one.

Run `python -m benchmarks.scale`. The copies are synthetic: a new tie joins each to the next.
Each is planned by a process of its own, reading included.
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import tieswitch
from tieswitch.formats.tables import write_tables
from tieswitch.network.model import Network

from .common.inputs import OUTSIDE
from .common.processes import measure

_SOURCE = OUTSIDE / "balanced/reds10476"
_PLAN = (
    "import sys, tieswitch; plan = tieswitch.optimize(sys.argv[1], method=sys.argv[2]); "
    "print(1 - plan.loss_kw / plan.initial_loss_kw, plan.seconds)"
)


def linked_copies(network: Network, count: int) -> Network:
    def renamed(elements: tuple, *fields: str) -> tuple:
        return tuple(
            replace(element, **{field: f"{copy}.{getattr(element, field)}" for field in fields})
            for copy in range(count)
            for element in elements
        )

    tie = next(branch for branch in network.branches if branch.normally_open)
    links = tuple(
        replace(
            tie, name=f"link{n}", from_bus=f"{n - 1}.{tie.from_bus}", to_bus=f"{n}.{tie.to_bus}"
        )
        for n in range(1, count)
    )
    return replace(
        network,
        buses=renamed(network.buses, "name"),
        branches=renamed(network.branches, "name", "from_bus", "to_bus") + links,
        sources=renamed(network.sources, "bus"),
        loads=renamed(network.loads, "name", "bus"),
    )


def main(methods: tuple[str, ...] = ("central", "agents")) -> None:
    if not _SOURCE.exists():
        print(f"Skipped: this benchmark needs {_SOURCE}")
        return
    tieswitch.optimize("baran33")  # loads the kernels
    study = tieswitch.load(_SOURCE)
    for method in methods:
        plan = tieswitch.optimize(study, method=method, time_limit_s=0.9)
        print(f"`{method}`: {1 - plan.loss_kw / plan.initial_loss_kw:.2%} in {plan.seconds:.2f} s")
    print(
        "\n| Buses | Method | Saving | Search s | Process s | Peak MB |\n|--:|---|--:|--:|--:|--:|"
    )
    with tempfile.TemporaryDirectory() as folder:
        for count in (1, 10):
            network, tables = linked_copies(study.network, count), Path(folder, str(count))
            write_tables(network, tables)
            for method in methods:
                seconds, megabytes, printed = measure(["-c", _PLAN, str(tables), method], folder)
                saving, search_s = map(float, printed.split())
                cells = f"{saving:.2%} | {search_s:.1f} | {seconds:.1f} | {megabytes:.0f}"
                print(f"| {len(network.buses):,} | `{method}` | {cells} |", flush=True)
        large = tieswitch.load(tables)
        loops, began = len(large.problem.ties), time.perf_counter()
        agents = len(tieswitch.decompose(large).agents)
        print(f"\n{loops} loops go to {agents} agents in {time.perf_counter() - began:.1f} s")


if __name__ == "__main__":
    main(tuple(sys.argv[1:]) or ("central", "agents"))
