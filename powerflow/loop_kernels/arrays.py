"""The scratch space of the kernels for closed loops.

A group is a set of feeders that closed loops join. It is solved as one, and `State` files it under
its first head. The wiring has one spare link, its last, which has no impedance and joins nothing.
"""

from typing import NamedTuple

from ..kernels.arrays import Candidate, Complexes, Feeder, Flags, Floats, Indices, Ints

# The columns of `Mesh.loops`: the link that closes a loop, the positions of its first and second
# ends, and the phases that it carries.
LINK, NEAR, FAR, PHASES = range(4)


class GroupSize(NamedTuple):
    sources: int
    positions: int  # the sources' included
    loops: int


class Mesh(NamedTuple):
    """What a group has beyond its tree, which is a `Feeder`."""

    all_heads: Indices  # of the whole network
    heads: Ints  # the group's closed ones
    claimed: Flags  # [arc]: the heads of the groups solved so far
    members: Ints  # its buses
    is_member: Flags  # [bus]
    position: Ints  # [bus]; NONE outside the tree
    postponed: Ints  # arcs that would supply a bus badly
    loops: Ints  # [loop, LINK to PHASES]
    blocks: Complexes  # [loop, block, 3, 3]
    carried: Complexes  # [loop * width + phase], delivered to the second end
    mismatch: Complexes  # likewise; the voltage left over round the loop
    matrix: Complexes  # the loops' impedances, factorised
    pivots: Ints
    drawn: Complexes  # [position, 3], by the bus itself


class GroupScratch(NamedTuple):
    candidate: Candidate
    feeder: Feeder
    mesh: Mesh


class FaultPaths(NamedTuple):
    """One phase of a faulted network, as a tree with loops. Arrays are by bus unless noted."""

    order: Ints  # parents first
    parent: Ints  # NONE for a source
    link: Ints  # from the parent; for a source, the spare link
    series: Complexes  # that link's impedance, or the source's
    to_source: Complexes  # the impedance along the tree
    loop_links: Ints
    on_loop: Floats  # [loop, bus]: 1 or -1 where the loop runs along the bus's link
    shared: Complexes  # [loop, bus]: the impedance that the loop shares with the bus's path
    looped: Ints  # the buses whose links lie on a loop
    share: Complexes  # of the fault current, in the bus's link
    circulating: Complexes  # [loop]
    matrix: Complexes
    pivots: Ints
