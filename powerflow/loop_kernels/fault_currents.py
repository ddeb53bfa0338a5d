"""Each link's greatest three-phase fault current, where one phase stands for all three."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false, reportReturnType=false

import math

from ..compiler import kernel, step
from ..kernels.algebra import norm2
from ..kernels.arrays import NONE, Complexes, Flags, Floats, Ints, Wiring
from .arrays import FaultPaths
from .lu import factorise, substitute

_UNREACHED = -2


@kernel
def largest_currents(
    wiring: Wiring,
    sources: Ints,
    source_z: Complexes,
    closed: Flags,
    paths: FaultPaths,
    largest: Floats,
) -> None:
    """Fill `largest` [link], spare link included, for a bolted fault at any bus fed at 1 pu."""
    size, loops = _grow_tree(wiring, sources, source_z, closed, paths)
    looped = _couple_loops(wiring, size, loops, paths)
    for link in range(len(largest)):
        largest[link] = 0.0
    for bus in paths.order[:size]:
        _try_fault(bus, loops, looped, paths, largest)
    for link in range(len(largest)):
        largest[link] = math.sqrt(largest[link])


@step
def _grow_tree(
    wiring: Wiring, sources: Ints, source_z: Complexes, closed: Flags, paths: FaultPaths
) -> tuple[int, int]:
    """Returns the number of buses reached, and of loops."""
    for bus in range(len(paths.parent)):
        paths.parent[bus] = _UNREACHED
    for size in range(len(sources)):
        bus = paths.order[size] = sources[size]
        paths.parent[bus], paths.link[bus] = NONE, len(closed)
        paths.series[bus] = paths.to_source[bus] = source_z[size]
    size, done, loops = len(sources), 0, 0
    while done < size:
        bus = paths.order[done]
        for arc in wiring.arcs[wiring.arc_start[bus] : wiring.arc_start[bus + 1]]:
            link, other = arc >> 1, wiring.arc_to[arc]
            if not closed[link] or link == paths.link[bus]:
                continue
            if paths.parent[other] == _UNREACHED:
                paths.order[size], paths.parent[other], paths.link[other] = other, bus, link
                paths.series[other] = wiring.impedance[link, 0, 0]
                paths.to_source[other] = paths.to_source[bus] + paths.series[other]
                size += 1
            elif not arc & 1:
                paths.loop_links[loops] = link
                loops += 1
        done += 1
    return size, loops


@step
def _couple_loops(wiring: Wiring, size: int, loops: int, paths: FaultPaths) -> int:
    """Factorise the loops' impedance matrix, and count the buses whose links lie on a loop."""
    for loop in range(loops):
        _follow_loop(wiring, size, loop, paths)
    for loop in range(loops):
        link = paths.loop_links[loop]
        near, far = wiring.arc_to[2 * link + 1], wiring.arc_to[2 * link]
        for other in range(loops):
            paths.matrix[loop, other] = paths.shared[other, near] - paths.shared[other, far]
        paths.matrix[loop, loop] += wiring.impedance[link, 0, 0]
    factorise(paths.matrix, loops, paths.pivots)
    looped = 0
    for bus in paths.order[:size]:
        for loop in range(loops):
            if paths.on_loop[loop, bus]:
                paths.looped[looped] = bus
                looped += 1
                break
    return looped


@step
def _follow_loop(wiring: Wiring, size: int, loop: int, paths: FaultPaths) -> None:
    on_loop, shared, link = paths.on_loop[loop], paths.shared[loop], paths.loop_links[loop]
    for bus in paths.order[:size]:
        on_loop[bus] = 0
    for end in range(2):
        bus = int(wiring.arc_to[2 * link + end])
        while bus != NONE:
            on_loop[bus] += 2 * end - 1
            bus = paths.parent[bus]
    for bus in paths.order[:size]:
        above = shared[paths.parent[bus]] if paths.parent[bus] != NONE else 0j
        shared[bus] = above + on_loop[bus] * paths.series[bus]


@step
def _try_fault(faulted: int, loops: int, looped: int, paths: FaultPaths, largest2: Floats) -> None:
    """Raise each link's squared current to what a fault at this bus draws through it."""
    circulating, thevenin = paths.circulating, paths.to_source[faulted]
    for loop in range(loops):
        circulating[loop] = -paths.shared[loop, faulted]
    substitute(paths.matrix, loops, paths.pivots, circulating)
    for loop in range(loops):
        thevenin += paths.shared[loop, faulted] * circulating[loop]
    fault2, bus = 1 / norm2(thevenin), faulted
    while bus != NONE:
        paths.share[bus], bus = 1, paths.parent[bus]
    for loop in range(loops):
        link = paths.loop_links[loop]
        largest2[link] = max(largest2[link], fault2 * norm2(circulating[loop]))
        for bus in paths.looped[:looped]:
            paths.share[bus] += paths.on_loop[loop, bus] * circulating[loop]
    for bus in paths.looped[:looped]:
        _record(bus, fault2, paths, largest2)
    bus = faulted
    while bus != NONE:
        _record(bus, fault2, paths, largest2)
        bus = paths.parent[bus]


@step
def _record(bus: int, fault2: float, paths: FaultPaths, largest2: Floats) -> None:
    link = paths.link[bus]
    largest2[link] = max(largest2[link], fault2 * norm2(paths.share[bus]))
    paths.share[bus] = 0
