"""What an engineer would script: try every exchange in OpenDSS, take the best, and repeat.

Taps and capacitors are held, and no node may go dead. Run as a program, it writes the loss in kW
and the number of solutions to a file.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
import opendssdirect as dss

_LIVE_V = 50
_WORTHWHILE_KW = 0.01


class _Branches(NamedTuple):
    ends: dict[str, tuple[str, ...]]
    """The buses of every series element."""
    switches: set[str]
    opened: set[str]


def _read_branches() -> _Branches:
    ends, switches, opened = {}, set(), set()
    for name in dss.Circuit.AllElementNames():
        dss.Circuit.SetActiveElement(name)
        buses = tuple(dict.fromkeys(bus.split(".")[0] for bus in dss.CktElement.BusNames()))
        if len(buses) == 2:
            ends[name] = buses
            if not dss.CktElement.Enabled():
                opened.add(name)
            if name.startswith("Line.") and dss.Properties.Value("switch").lower()[0] in "ty":
                switches.add(name)
    return _Branches(ends, switches, opened)


def _exchange(close: str, open_: str) -> None:
    dss.Text.Command(f"Enable {close}")
    dss.Text.Command(f"Disable {open_}")


def _solve() -> tuple[float, int]:
    """The loss in kW, and the number of live nodes."""
    dss.Solution.Solve()
    live = int((np.array(dss.Circuit.AllBusVMag()) > _LIVE_V).sum())
    return dss.Circuit.Losses()[0] / 1000 if dss.Solution.Converged() else np.inf, live


def descend(master: Path) -> tuple[float, int]:
    """The loss in kW at which no exchange helps, and the number of solutions that it took."""
    dss.Text.Command(f'compile "{master}"')
    dss.Text.Command("set maxiterations=100")
    dss.Solution.Solve()
    dss.Text.Command("set controlmode=off")
    ends, switches, opened = _read_branches()
    loss_kw, nodes = _solve()
    solutions = 1
    while True:
        tree = nx.Graph(
            (*buses, {"name": name}) for name, buses in ends.items() if name not in opened
        )
        trials = []
        for tie in sorted(opened):
            loop = nx.utils.pairwise(nx.shortest_path(tree, *ends[tie]))
            for switch in sorted({tree.edges[edge]["name"] for edge in loop} & switches):
                _exchange(tie, switch)
                trial_kw, live = _solve()
                trials.append((trial_kw if live >= nodes else np.inf, tie, switch))
                _exchange(switch, tie)
        solutions += len(trials)
        best_kw, tie, switch = min(trials, default=(np.inf, "", ""))
        if best_kw > loss_kw - _WORTHWHILE_KW:
            return loss_kw, solutions
        _exchange(tie, switch)
        loss_kw, opened = best_kw, opened ^ {tie, switch}


if __name__ == "__main__":
    result = Path(sys.argv[2]).resolve()  # compiling changes the working directory
    result.write_text("{} {}".format(*descend(Path(sys.argv[1]))))
