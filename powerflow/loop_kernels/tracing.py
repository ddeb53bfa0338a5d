"""Laying a group of feeders out as one tree, and the links that close its loops."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

import numpy as np

from ...network.topology import ALL_PHASES
from ..compiler import inline, step
from ..kernels.arrays import NONE, Feeder, Flags, Wiring
from .arrays import FAR, LINK, NEAR, PHASES, GroupSize, Mesh

TOO_MANY = -1


@step
def trace_group(wiring: Wiring, closed: Flags, head: int, feeder: Feeder, mesh: Mesh) -> GroupSize:
    """Lay out the group at `head`, and claim its heads. Its loops are TOO_MANY if they do not fit.

    The sources come first in `feeder`, each as its own parent through the spare link, so that a
    sweep leaves their voltages alone.
    """
    head_count = _flood(wiring, closed, head, mesh)
    sources = np.intp(0)  # a literal 0 would have `_grow_tree` compiled twice
    for arc in mesh.heads[:head_count]:
        bus = wiring.arc_to[arc ^ 1]
        if mesh.position[bus] == NONE:
            mesh.position[bus] = sources
            feeder.bus[sources], feeder.parent[sources] = bus, sources
            feeder.arc[sources], feeder.live[sources] = len(wiring.arc_to) - 2, ALL_PHASES
            sources += 1
    size = _grow_tree(wiring, closed, sources, feeder, mesh)
    loops = _list_loops(wiring, closed, size, feeder, mesh)
    for bus in feeder.bus[:size]:
        mesh.position[bus], mesh.is_member[bus] = NONE, False
    return GroupSize(sources, size, loops)


@step
def _flood(wiring: Wiring, closed: Flags, head: int, mesh: Mesh) -> int:
    """Mark the group's buses and list its heads. Returns the number of heads."""
    mesh.members[0] = wiring.arc_to[head]
    mesh.is_member[mesh.members[0]] = True
    count, done, head_count = 1, 0, 0
    while done < count:
        bus = mesh.members[done]
        for arc in wiring.arcs[wiring.arc_start[bus] : wiring.arc_start[bus + 1]]:
            other = wiring.arc_to[arc]
            if not closed[arc >> 1] or mesh.is_member[other]:
                continue
            if wiring.is_source[other]:
                mesh.heads[head_count], mesh.claimed[arc ^ 1] = arc ^ 1, True
                head_count += 1
            else:
                mesh.members[count], mesh.is_member[other] = other, True
                count += 1
        done += 1
    return head_count


@step
def _grow_tree(wiring: Wiring, closed: Flags, sources: int, feeder: Feeder, mesh: Mesh) -> int:
    """Breadth first. An arc that lacks a phase, or runs the wrong way, is the last resort."""
    size, done, postponed, retried = sources, 0, 0, 0
    while done < size or retried < postponed:
        if done == size:
            size = _attach(wiring, mesh.postponed[retried], size, feeder, mesh)
            retried += 1
            continue
        bus = feeder.bus[done]
        for arc in wiring.arcs[wiring.arc_start[bus] : wiring.arc_start[bus + 1]]:
            other = wiring.arc_to[arc]
            if not (closed[arc >> 1] and mesh.is_member[other]) or mesh.position[other] != NONE:
                continue
            lacking = wiring.required[other] & ~wiring.feeds[arc, feeder.live[done]]
            if lacking or wiring.backwards[arc]:
                mesh.postponed[postponed] = arc
                postponed += 1
            else:
                size = _attach(wiring, int(arc), size, feeder, mesh)
        done += 1
    return size


@inline
def _attach(wiring: Wiring, arc: int, size: int, feeder: Feeder, mesh: Mesh) -> int:
    bus, parent = wiring.arc_to[arc], mesh.position[wiring.arc_to[arc ^ 1]]
    if mesh.position[bus] != NONE:
        return size
    mesh.position[bus] = size
    feeder.bus[size], feeder.parent[size], feeder.arc[size] = bus, parent, arc
    feeder.live[size] = wiring.feeds[arc, feeder.live[parent]]
    return size + 1


@step
def _list_loops(wiring: Wiring, closed: Flags, size: int, feeder: Feeder, mesh: Mesh) -> int:
    count = 0
    for near in range(size):
        bus = feeder.bus[near]
        for arc in wiring.arcs[wiring.arc_start[bus] : wiring.arc_start[bus + 1]]:
            far = mesh.position[wiring.arc_to[arc]]
            if arc & 1 or not closed[arc >> 1] or far == NONE:
                continue
            if feeder.arc[far] != arc and feeder.arc[near] != arc ^ 1:
                if count == len(mesh.loops):
                    return TOO_MANY
                loop = mesh.loops[count]
                loop[LINK], loop[NEAR], loop[FAR] = arc >> 1, near, far
                loop[PHASES] = wiring.feeds[arc, feeder.live[near]] & feeder.live[far]
                count += 1
    return count
