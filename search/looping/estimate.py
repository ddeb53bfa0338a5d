"""What closing a loop, opening one, or both would cost, if every load kept its current.

Closing a loop adds the current that the voltage across its open point drives round it. Opening a
link on a closed loop adds the circulation that cancels that link's current. One solved state thus
ranks every move, and moves can be chained without another load flow.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...decomposition.loops import feeding_arcs
from ...network.topology import ALL_PHASES, Topology
from ...powerflow.flow import phase_flags
from ...powerflow.kernels.arrays import NONE, Complexes, Flags, Floats, Ints, Masks
from ..loop_graph import LoopGraph
from ..problem import Problem, points
from ..workbench import NOTHING
from .bench import LoopBench

_COLUMNS = 4  # phases and scenarios move so much alike that a few mixtures of them stand for all
_LEAST_RESISTANCE_PU = 1e-12

Move = tuple[int, int]
"""A loop to close, and a link to open. Either may be NONE."""


@dataclass(frozen=True, eq=False)
class Region:
    """The links on some loops. The first `own` may change; the rest are others', and closed."""

    problem: Problem
    links: Ints
    impedance: Complexes
    resistance: Floats
    openable: Flags
    phases: Masks | None
    """None if every link has all three."""
    closed: Flags
    """Of the whole network, with the own loops closed."""
    own: int
    most_closed: int


@dataclass(frozen=True, eq=False)
class Estimate:
    """A switch state of a region. Links are positions in `region.links`."""

    region: Region
    loops: Floats
    """[loop, link]: 1 or -1 along the loop that each point closes in the tree."""
    point: Ints
    is_closed: Flags
    current: Complexes
    """[link, column]."""
    drive: Complexes
    """[loop, column]: the voltage across its point."""
    added_kw: float = 0.0

    @cached_property
    def opening(self) -> Ints:
        """The own loops' entries of `Plan.open`."""
        links = self.region.links[self.point]
        return np.where(self.is_closed, ~links, links)[: self.region.own]

    @cached_property
    def closed(self) -> Flags:
        closed = self.region.closed.copy()
        closed[self.opening[self.opening >= 0]] = False
        return closed

    def closed_after(self, loop: int, link: int) -> Flags:
        closed, links = self.closed.copy(), self.region.links
        if loop != NONE:
            closed[links[self.point[loop]]] = True
        if link != NONE:
            closed[links[link]] = False
        return closed

    def opening_after(self, loop: int, link: int) -> Ints:
        opening = self.opening.copy()
        if loop != NONE:
            opening[loop] = ~opening[loop]
        if link != NONE:
            opening[self._opened_loop(loop, link)] = self.region.links[link]
        return opening

    def _opened_loop(self, loop: int, link: int) -> int:
        if loop != NONE and self.loops[loop, link]:
            return loop
        return int(np.flatnonzero(self.is_closed & (self.loops[:, link] != 0))[0])

    @cached_property
    def _responses(self) -> tuple[Complexes, Complexes, Complexes]:
        """The closed loops' currents per volt in each link; each loop's current in each link, per
        unit at its point, once the closed loops have answered; and the impedance that it meets.

        The last row of the latter two is for closing nothing.
        """
        closed, impedance = self.loops[self.is_closed], self.region.impedance
        per_volt = np.linalg.solve((closed * impedance) @ closed.T, closed)
        loops = np.vstack([self.loops * ~self.is_closed[:, None], np.zeros(len(impedance))])
        spread = loops - _product(_product(loops, (closed * impedance).T), per_volt)
        met = np.einsum("lk,lk->l", spread, loops * impedance)
        return per_volt.astype(complex), spread, np.where(met == 0, 1, met)

    @cached_property
    def costs_kw(self) -> Floats:
        """[loop or NONE, link or NONE]: what each move adds. Infinite if it is not allowed."""
        closed, resistance = self.loops[self.is_closed], self.region.resistance
        per_volt, spread, met = self._responses
        circulating = np.vstack([self.drive, 0 * self.drive[:1]]) / met[:, None]
        lossy, lossy_spread = closed * resistance, spread.conj() * resistance
        loop_resistance = np.einsum("lk,lk->l", lossy_spread, spread).real[:, None]
        pull = _product(lossy_spread, self.current)
        pull_after = pull + loop_resistance * circulating
        closing_kw = (circulating.conj() * (pull + pull_after)).real.sum(axis=1)

        # A voltage in the link to open cancels its current; these are the terms of its square.
        loop, link = np.nonzero(self._may_open())
        passed, back = spread[loop, link], per_volt.conj().T
        share = passed / met[loop]
        coupling = (_product(spread, lossy.T)[loop] * back[link]).sum(axis=1)
        admittance = (per_volt * closed).sum(axis=0)[link] + share * passed
        curvature = ((back @ (lossy @ closed.T)) * per_volt.T).real.sum(axis=1)[link]
        curvature += 2 * (coupling * share).real + np.abs(share) ** 2 * loop_resistance[loop, 0]
        volts = self.current[link] + passed[:, None] * circulating[loop]
        volts /= np.where(admittance != 0, admittance, 1)[:, None]
        slope = (back @ (lossy @ self.current))[link] + coupling[:, None] * circulating[loop]
        slope += share.conj()[:, None] * pull_after[loop]
        opening_kw = (volts.conj() * (curvature[:, None] * volts - 2 * slope)).real.sum(axis=1)

        costs_kw = np.full((len(spread), len(resistance) + 1), np.inf)
        costs_kw[loop, link] = closing_kw[loop] + opening_kw
        if len(closed) < self.region.most_closed:
            costs_kw[:-1, -1] = np.where(self.is_closed, np.inf, closing_kw[:-1])
        return costs_kw

    def _may_open(self) -> Flags:
        """[loop or NONE, link]: whether an own loop would then supply every phase round it."""
        region, passes = self.region, self.loops != 0
        if region.phases is not None:
            carried = np.bitwise_and.reduce(np.where(passes, region.phases, ALL_PHASES), axis=1)
            passes &= region.phases & ~carried[:, None] == 0
        passes[region.own :] = False
        on_closed = passes[self.is_closed].any(axis=0)
        allowed = np.vstack([(passes | on_closed) & ~self.is_closed[:, None], on_closed])
        allowed[np.arange(len(self.point)), self.point] = False
        return allowed & region.openable

    def ranked(self, below_kw: float = np.inf) -> Ints:
        """The moves that add less than this, cheapest first, as places in `costs_kw`."""
        places = np.flatnonzero(self.costs_kw < below_kw)
        return places[np.argsort(self.costs_kw.flat[places], kind="stable")]

    def move_at(self, place: int) -> Move:
        rows, columns = self.costs_kw.shape
        loop, link = divmod(place, columns)
        return NONE if loop == rows - 1 else loop, NONE if link == columns - 1 else link

    def moves(self, below_kw: float = np.inf, sparing: int = NONE) -> Iterator[Move]:
        """Cheapest first, less those that would switch the network's link `sparing`."""
        moves = map(self.move_at, self.ranked(below_kw).tolist())
        return (move for move in moves if sparing == NONE or sparing not in self.switched(move))

    def switched(self, move: Move) -> list[int]:
        """The network's link that it closes, if any, and then the one that it opens."""
        loop, link = move
        places = [*[self.point.item(loop)] * (loop != NONE), *[link] * (link != NONE)]
        return [self.region.links.item(place) for place in places]

    def after(self, loop: int, link: int) -> "Estimate":
        per_volt, spread, met = self._responses
        loops, point, is_closed = self.loops, self.point.copy(), self.is_closed.copy()
        added = np.outer(spread[loop], self.drive[loop] / met[loop])
        if loop != NONE:
            is_closed[loop] = True
        if link != NONE:
            answer = per_volt[:, link] @ loops[self.is_closed]
            answer += spread[loop] * spread[loop, link] / met[loop]
            added -= np.outer(answer, (self.current[link] + added[link]) / answer[link])
        drive = self.drive - _product(loops, self.region.impedance[:, None] * added)
        if link != NONE:
            opened = self._opened_loop(loop, link)
            passing = loops[:, link, None] * loops[opened, link]
            passing[opened] = 0
            loops, drive = loops - passing * loops[opened], drive - passing * drive[opened]
            point[opened], is_closed[opened] = link, False
        added_kw = self.added_kw + self.costs_kw.item(loop, link)
        return Estimate(self.region, loops, point, is_closed, self.current + added, drive, added_kw)


class SingleMoves(LoopGraph):
    """The moves that change one entry of a plan, for whatever walks from plan to plan."""

    def __init__(self, state: Estimate) -> None:
        self._state, self.open_links = state, state.opening

    def exchanges(self) -> tuple[Ints, Floats]:
        moves, gains_kw = [], []
        for move in self._state.moves():
            opening = self._state.opening_after(*move)
            if len(ties := np.flatnonzero(opening != self.open_links)) == 1:
                moves.append((ties[0], opening[ties[0]]))
                gains_kw.append(-self._state.costs_kw[move])
        return np.array(moves, np.intp).reshape(-1, 2), np.array(gains_kw)


def estimate_from(bench: LoopBench, ties: Ints, may_close: bool = True) -> Estimate:
    """The current plan, with these ties free to move, and to close as many loops as are spare."""
    problem, plan, topology = bench.problem, bench.plan, bench.problem.grid.topology
    entries = plan.open[np.concatenate([ties, closed_nearby(bench, ties)])]
    feeding_arc = feeding_arcs(topology, problem.tree(plan))
    links, loops = _loop_matrix(topology, feeding_arc, points(entries))
    phases, closed = topology.feeds[2 * links, ALL_PHASES], problem.closed(plan)
    closed[points(entries)] = True
    impedance = _positive_sequence(problem.grid.wiring.impedance[links], phase_flags(phases))
    spare = max(problem.max_loops - np.count_nonzero(plan.open < 0), 0) * may_close
    region = Region(
        problem=problem,
        links=links,
        impedance=impedance + _LEAST_RESISTANCE_PU,
        resistance=impedance.real * problem.grid.wiring.lossy[links],
        openable=problem.openable[links],
        phases=None if (phases == ALL_PHASES).all() else phases,
        closed=closed,
        own=len(ties),
        most_closed=int(np.count_nonzero(entries < 0) + spare),
    )
    carried = np.bitwise_and.reduce(np.where(loops != 0, phases, ALL_PHASES), axis=1)
    driven = phase_flags(carried) & (entries >= 0)[:, None]
    current, drive = np.split(_solved(bench, links, points(entries), driven), [len(links)])
    point = np.searchsorted(links, points(entries))
    return Estimate(region, loops, point, entries < 0, current, drive)


def closed_nearby(bench: LoopBench, ties: Ints) -> Ints:
    """The other ties whose loops are closed on these ties' feeders."""
    opened, ends = bench.plan.open, bench.problem.grid.topology.ends
    others = np.setdiff1d(np.flatnonzero(opened < 0), ties)
    heads = bench.solver.state.head[ends[~opened[others]]]
    return others[np.isin(heads, bench.feeders(opened[ties], NOTHING)).any(axis=1)]


def _product(left: np.ndarray, right: np.ndarray) -> Complexes:
    """As `@`, which at these sizes would spend longer starting threads than multiplying."""
    return np.einsum("ij,jk->ik", left, right)


def _loop_matrix(topology: Topology, feeding_arc: Ints, points: Ints) -> tuple[Ints, Floats]:
    """The links on these points' loops, and the direction [loop, link] in which each is passed."""
    entries: list[tuple[np.ndarray, ...]] = [(np.arange(len(points)), points, np.ones(len(points)))]
    loops, buses = np.arange(len(points)).repeat(2), topology.ends[points].ravel()
    signs = np.tile([1.0, -1.0], len(points))
    while (is_fed := feeding_arc[buses] != NONE).any():
        loops, signs, arcs = loops[is_fed], signs[is_fed], feeding_arc[buses[is_fed]]
        entries.append((loops, arcs >> 1, signs * (1 - 2 * (arcs & 1))))
        buses = topology.arc_from[arcs]
    loops, links, signs = map(np.concatenate, zip(*entries, strict=True))
    links, columns = np.unique(links, return_inverse=True)
    matrix = np.zeros((len(points), len(links)))
    np.add.at(matrix, (loops, columns), signs)
    return links[matrix.any(axis=0)], matrix[:, matrix.any(axis=0)]


def _positive_sequence(impedance: Complexes, has_phase: Flags) -> Complexes:
    count = np.maximum(has_phase.sum(axis=1), 1)
    own = np.trace(impedance, axis1=1, axis2=2)
    mutual = (impedance.sum(axis=(1, 2)) - own) / np.maximum(count - 1, 1)
    return (own - mutual) / count


def _solved(bench: LoopBench, links: Ints, points: Ints, driven: Flags) -> Complexes:
    """The links' currents, then the points' voltages, in columns whose squares add up to cost."""
    near, far = bench.problem.grid.topology.ends[points].T
    columns = np.hstack(
        [
            np.sqrt(weight)
            * np.vstack(
                [state.current[2 * links], (state.voltage[near] - state.voltage[far]) * driven]
            )
            for weight, state in bench.weighted_states()
        ]
    )
    columns = np.nan_to_num(columns, nan=0, posinf=0, neginf=0)
    if bench.problem.grid.wiring.balanced:
        columns = np.sqrt(3) * columns[:, ::3]
    if columns.shape[1] <= _COLUMNS:
        return columns
    *_, mixtures = np.linalg.svd(columns[: len(links)], full_matrices=False)
    return columns @ mixtures[:_COLUMNS].conj().T
