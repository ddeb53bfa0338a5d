"""The exchanges from many states of the same loops, none of which has been solved."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

from typing import NamedTuple

from ...powerflow.compiler import kernel, step
from ...powerflow.kernels.arrays import NONE, Flags, Floats, Ints
from .arrays import Edges, Ring, Tree
from .exchange import copy_tree, exchange, link_opened_by, rate_options, walk_loop


class Exchanges(NamedTuple):
    """Arrays [state, exchange]. Past a state's last exchange, the gain is minus infinity."""

    tie: Ints
    link: Ints  # to open
    gain_kw: Floats


@kernel
def list_exchanges_of_each(
    edges: Edges,
    trees: tuple[Tree, Tree],
    ring: Ring,
    nodes: int,
    tie_at: Ints,
    openings: Ints,
    movable: Flags,
    found: Exchanges,
) -> int:
    """Fill `found` as far as it goes. Returns the most exchanges that any state has.

    `openings` and `movable` are [state, tie]. `tie_at` is [link], all NONE before and after.
    """
    (origin, tree), ties, most = trees, openings.shape[1], 0
    for state in range(len(openings)):
        for tie in range(ties):
            tie_at[openings[state, tie]] = tie
        copy_tree(origin, tree, nodes, ties)
        for loop in range(ties):
            if tie_at[edges.link[tree.open[loop]]] == NONE:
                _open_where_marked(edges, tree, loop, ring, tie_at)
        most = max(most, _list(edges, tree, ring, tie_at, movable[state], state, found))
        for tie in range(ties):
            tie_at[openings[state, tie]] = NONE
    return most


@step
def _open_where_marked(edges: Edges, tree: Tree, loop: int, ring: Ring, tie_at: Ints) -> None:
    """The marked links leave a tree, so one of them lies on any loop."""
    walk_loop(tree, edges.ends[tree.open[loop], 0], edges.ends[tree.open[loop], 1], ring)
    for side in range(2):
        for position in range(ring.length[side]):
            if tie_at[edges.link[tree.edge[ring.path[side, position]]]] != NONE:
                ring.option_side[0], ring.option_step[0] = side, position
    exchange(edges, tree, loop, ring, 0)


@step
def _list(
    edges: Edges, tree: Tree, ring: Ring, tie_at: Ints, movable: Flags, state: int, found: Exchanges
) -> int:
    count = 0
    for loop in range(len(movable)):
        tie = tie_at[edges.link[tree.open[loop]]]
        for option in range(rate_options(edges, tree, loop, ring) if movable[tie] else 0):
            if count < found.tie.shape[1]:
                found.tie[state, count] = tie
                found.link[state, count] = link_opened_by(edges, tree, ring, option)
                found.gain_kw[state, count] = ring.option_gain[option]
            count += 1
    return count
