"""Some ties' loops, copied out of a solved network so that moves on them can be estimated."""

import numpy as np

from ..powerflow.grid import Grid
from ..powerflow.kernels.arrays import NONE, Flags, Floats, Ints, State
from .kernels.arrays import Edges, Ring, Tree, Words
from .kernels.exchange import list_exchanges
from .kernels.exploration import FOOTPRINT_WORDS, Elite, Watch, explore
from .kernels.extraction import extract_loops
from .kernels.neighbours import Exchanges, list_exchanges_of_each


def random_state(rng: np.random.Generator) -> Words:
    """A seed for the kernels' generator."""
    return rng.bit_generator.random_raw(1)


class LoopGraph:
    """Allocated once for the whole network; each `extract` fills only what it needs."""

    def __init__(self, grid: Grid, tie_count: int) -> None:
        self._grid = grid
        nodes, phases = grid.topology.bus_count + 1, 1 if grid.wiring.balanced else 3
        self.edges = _new_edges(nodes, nodes + tie_count, phases)
        self.origin, self.trial, self._saved = (
            Tree(
                parent=np.zeros(nodes, np.uint32),
                edge=np.zeros(nodes, np.uint32),
                current=np.zeros((nodes, phases), complex),
                open=np.zeros(tie_count, np.uint32),
            )
            for _ in range(3)
        )
        self.ring = _new_ring(nodes)
        self._node_of, self._bus_of = np.zeros((2, nodes), np.intp)
        self._moves, self._gains = np.zeros((0, 2), np.intp), np.zeros(0)
        self._tie_at, self._most_exchanges = np.full(grid.topology.link_count, NONE), 0

    def extract(self, state: State, open_links: Ints) -> None:
        self.open_links = open_links
        wiring, switchable = self._grid.wiring, self._grid.topology.switchable
        lookup = self._node_of, self._bus_of
        self.nodes = extract_loops(
            wiring, switchable, state, open_links, *lookup, self.edges, self.origin
        )

    def exchanges(self) -> tuple[Ints, Floats]:
        """Every single exchange as (tie, link to open), best first, and its estimated kW saved."""
        ties = len(self.open_links)
        while True:
            count = list_exchanges(
                self.edges, self.origin, ties, self.ring, self._moves, self._gains
            )
            if count <= len(self._gains):
                order = np.argsort(-self._gains[:count], kind="stable")
                return self._moves[order], self._gains[order]
            self._moves, self._gains = np.zeros((2 * count, 2), np.intp), np.zeros(2 * count)

    def exchanges_of_each(
        self, openings: Ints, movable: Flags, most: int | None = None
    ) -> Exchanges:
        """For other radial states [state, tie] of these loops: the best exchanges, best first."""
        graph = self.edges, (self.origin, self.trial), self.ring, self.nodes, self._tie_at
        while True:
            shape = len(openings), self._most_exchanges
            found = Exchanges(
                np.zeros(shape, np.intp), np.zeros(shape, np.intp), np.full(shape, -np.inf)
            )
            count = list_exchanges_of_each(*graph, openings, movable, found)
            if count <= self._most_exchanges:
                order = np.argsort(-found.gain_kw[:, :count], axis=1, kind="stable")[:, :most]
                best = np.arange(len(order))[:, None], order
                return Exchanges(found.tie[best], found.link[best], found.gain_kw[best])
            self._most_exchanges = count

    def openings_after(self, moves: Ints) -> Ints:
        """The open links [move, tie] after each of these exchanges."""
        openings = np.repeat(self.open_links[None], len(moves), axis=0)
        openings[np.arange(len(moves)), moves[:, 0]] = moves[:, 1]
        return openings

    def explore(
        self, kickable: Ints, kicks: int, keep: int, least_gain_kw: float, rng: np.random.Generator
    ) -> Ints:
        """The open links of the best few local optima of the estimate."""
        ties = len(self.open_links)
        elite = Elite(
            np.zeros((keep, ties), np.intp), np.full(keep, -np.inf), np.zeros(keep, np.uint64)
        )
        shift = ((self.nodes + ties) // (64 * FOOTPRINT_WORDS)).bit_length()
        footprints = np.zeros((2, ties, FOOTPRINT_WORDS), np.uint64)
        watch = Watch(footprints[0], footprints[1], np.ones(ties, bool), shift)
        graph = self.edges, (self.origin, self.trial, self._saved), self.ring, self.nodes
        explore(*graph, watch, kickable, kicks, least_gain_kw, random_state(rng), elite)
        return elite.openings[np.isfinite(elite.gain)]


def _new_edges(nodes: int, edges: int, phases: int) -> Edges:
    return Edges(
        link=np.zeros(edges, np.intp),
        ends=np.zeros((edges, 2), np.uint32),
        resistance=np.zeros((edges, phases, phases)),
        switchable=np.zeros(edges, np.uint8),
        phases=np.zeros(edges, np.uint8),
        only_child=np.zeros(edges, np.intp),
        live=np.zeros(nodes, np.uint8),
        needed=np.zeros(nodes, np.uint8),
    )


def _new_ring(nodes: int) -> Ring:
    return Ring(
        path=np.zeros((2, nodes), np.uint32),
        length=np.zeros(2, np.intp),
        marks=np.zeros(nodes, np.intp),
        option_side=np.zeros(nodes, np.uint32),
        option_step=np.zeros(nodes, np.uint32),
        option_gain=np.zeros(nodes),
        resistance=np.zeros((3, 3)),
        drop=np.zeros(3, complex),
    )
