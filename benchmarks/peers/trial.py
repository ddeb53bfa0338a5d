"""The work that every load-flow engine is given: one network, and many radial states of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from tieswitch.network.conditions import Conditions
from tieswitch.network.elements import Line
from tieswitch.network.model import Network
from tieswitch.powerflow.grid import TOLERANCE_PU, Grid
from tieswitch.powerflow.kernels.arrays import Flags, Floats, Ints
from tieswitch.search.enumeration.switch_graph import SwitchGraph
from tieswitch.search.limits import VoltageBand
from tieswitch.search.problem import Problem
from tieswitch.search.workbench import Workbench, new_workbench

MAX_ITERATIONS = 200
LEAST_VOLTAGE_PU = 0.8  # states below this are left out: the engines differ on when to give up

Evaluate = Callable[[], Floats]
"""Solves every state of a trial, and returns their losses in kW."""


@dataclass(frozen=True)
class Trial:
    """The network holds stiff sources, three-phase lines and constant-power wye loads."""

    problem: Problem
    openings: Ints
    """[state, tie]"""
    tolerance_pu: float = TOLERANCE_PU

    @property
    def network(self) -> Network:
        return self.problem.grid.network

    @property
    def balanced(self) -> bool:
        return self.problem.grid.wiring.balanced

    @property
    def lines(self) -> list[Line]:
        return [branch for branch in self.network.branches if isinstance(branch, Line)]

    @property
    def load_kw(self) -> float:
        return sum(sum(load.p_kw) for load in self.network.loads)

    def closed(self) -> Flags:
        """[state, line]"""
        closed = np.ones((len(self.openings), len(self.lines)), bool)
        np.put_along_axis(closed, self.openings, False, axis=1)
        return closed


def sequence_ohms(line: Line) -> tuple[complex, complex]:
    """The positive- and zero-sequence impedance of a transposed line."""
    own, mutual = line.z_ohm[0][:2] if isinstance(line.z_ohm, tuple) else (line.z_ohm, 0j)
    return own - mutual, own + 2 * mutual


def unbalanced(network: Network, rng: np.random.Generator) -> Network:
    """A synthetic variant: each phase's load moves by up to 30 %, and the phases couple."""

    def coupled(line: Line) -> Line:
        matrix = sequence_ohms(line)[0] * (np.eye(3) + 2 / 3)  # zero sequence 3 times the positive
        return replace(line, z_ohm=tuple(map(tuple, matrix.tolist())))

    loads = [
        replace(load, p_kw=tuple(shares * load.p_kw), q_kvar=tuple(shares * load.q_kvar))
        for load in network.loads
        for shares in [rng.uniform(0.7, 1.3, 3)]
    ]
    lines = [coupled(branch) for branch in network.branches if isinstance(branch, Line)]
    return replace(network, branches=tuple(lines), loads=tuple(loads))


def random_trees(network: Network, count: int, rng: np.random.Generator) -> Trial:
    """States drawn apart from one another, by Kruskal's algorithm on shuffled switches."""
    bench = started(network)
    graph, states = SwitchGraph(bench.problem), []
    links, ends = graph.links.tolist(), graph.ends.tolist()

    def draw() -> list[int]:
        joined = DisjointSet(range(graph.node_count))
        return [links[i] for i in rng.permutation(len(links)) if not joined.merge(*ends[i])]

    while len(states) < count:
        states += _within_band(bench, np.array([draw() for _ in range(count)])).tolist()
    return Trial(bench.problem, np.array(states[:count]))


def single_exchanges(network: Network, count: int, rng: np.random.Generator) -> Trial:
    """Every state one exchange from the normal one, shuffled, and repeated to make up the count."""
    bench = started(network)
    ties = bench.plan.open
    states = [
        np.where(ties == tie, link, ties)
        for tie, loop in zip(ties, SwitchGraph(bench.problem).loops(ties), strict=True)
        for link in loop
        if link != tie
    ]
    shuffled = rng.permutation(_within_band(bench, np.array(states)))
    return Trial(bench.problem, np.resize(shuffled, (count, len(ties))))


def started(network: Network) -> Workbench:
    """A workbench in the network's normal state."""
    problem = Problem(Grid(network), (VoltageBand(LEAST_VOLTAGE_PU, 2),))
    bench = new_workbench(problem)
    bench.enter(Conditions(), problem.start)
    return bench


def _within_band(bench: Workbench, openings: Ints) -> Ints:
    return openings[bench.rate(bench.everything, openings).violation == 0]
