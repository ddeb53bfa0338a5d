"""Copying some ties' loops out of a solved workbench, so that moves on them can be estimated."""

import numpy as np

from ...decomposition.loops import feeding_arcs
from ...network.topology import ALL_PHASES, Topology
from ...powerflow.flow import phase_flags
from ...powerflow.kernels.arrays import NONE, Complexes, Flags, Floats, Ints
from ..candidates import NOTHING
from ..problem import points
from .bench import LoopBench
from .estimate import Estimate, LoopLinks

_COLUMNS = 4  # phases and scenarios move so much alike that a few mixtures of them stand for all
_LEAST_RESISTANCE_PU = 1e-12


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
    loop_links = LoopLinks(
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
    current, drive = np.split(
        _currents_and_voltages(bench, links, points(entries), driven), [len(links)]
    )
    point = np.searchsorted(links, points(entries))
    return Estimate(loop_links, loops, point, entries < 0, current, drive)


def closed_nearby(bench: LoopBench, ties: Ints) -> Ints:
    """The other ties whose loops are closed on these ties' feeders."""
    opened, ends = bench.plan.open, bench.problem.grid.topology.ends
    others = np.setdiff1d(np.flatnonzero(opened < 0), ties)
    heads = bench.solver.state.head[ends[~opened[others]]]
    return others[np.isin(heads, bench.feeders(opened[ties], NOTHING)).any(axis=1)]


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
    is_on_loop = matrix.any(axis=0)
    return links[is_on_loop], matrix.compress(is_on_loop, axis=1)


def _positive_sequence(impedance: Complexes, has_phase: Flags) -> Complexes:
    count = np.maximum(has_phase.sum(axis=1), 1)
    own = np.trace(impedance, axis1=1, axis2=2)
    mutual = (impedance.sum(axis=(1, 2)) - own) / np.maximum(count - 1, 1)
    return (own - mutual) / count


def _currents_and_voltages(bench: LoopBench, links: Ints, points: Ints, driven: Flags) -> Complexes:
    """The links' currents, then the points' voltages, in columns whose squares add up to cost."""
    near, far = bench.problem.grid.topology.ends[points].T
    by_scenario = []
    for weight, state in bench.weighted_states():
        across = (state.voltage[near] - state.voltage[far]) * driven
        by_scenario.append(np.sqrt(weight) * np.vstack([state.current[2 * links], across]))
    columns = np.nan_to_num(np.hstack(by_scenario), nan=0, posinf=0, neginf=0)
    if bench.problem.grid.wiring.balanced:
        columns = np.sqrt(3) * columns[:, ::3]
    if columns.shape[1] <= _COLUMNS:
        return columns
    *_, mixtures = np.linalg.svd(columns[: len(links)], full_matrices=False)
    return columns @ mixtures[:_COLUMNS].conj().T
