"""Branch exchange: close a loop's open edge, and open another edge of that loop.

With load currents frozen, moving a current J from one side of the loop to the other lowers the
loss by 2 Re(conj(J) E) - R |J|^2, where R is the loop's resistance and E the sum of r * I round
it (Civanlar et al. 1988). One walk round the loop so rates all its exchanges.
"""

from ...powerflow.compiler import inline, kernel, step
from ...powerflow.kernels.arrays import Floats, Ints
from .arrays import EITHER, Edges, Ring, Tree


@step
def find_options(edges: Edges, tree: Tree, tie: int, ring: Ring) -> int:
    """List the exchanges that leave no needed phase dead and turn no one-way edge round."""
    open_edge = tree.open[tie]
    walk_loop(tree, edges.ends[open_edge, 0], edges.ends[open_edge, 1], ring)
    count = 0
    for side in range(2):
        turned, supply = open_edge, edges.live[edges.ends[open_edge, 1 - side]]
        for position in range(ring.length[side]):
            node = ring.path[side, position]
            supply &= edges.phases[turned]
            one_way = edges.only_child[turned]
            if edges.needed[node] & ~supply or (one_way != EITHER and one_way != node):
                break
            turned = tree.edge[node]
            if edges.switchable[turned]:
                ring.option_side[count], ring.option_step[count] = side, position
                count += 1
    return count


@inline
def walk_loop(tree: Tree, one: int, other: int, ring: Ring) -> None:
    """Fill the ring's paths from these two nodes."""
    marks, path = ring.marks, ring.path
    walk = marks[0] = marks[0] + 1
    length = 0
    while one != 0:
        marks[one], path[0, length] = walk, one
        one, length = tree.parent[one], length + 1
    other_length = 0
    while marks[other] != walk:
        path[1, other_length] = other
        other, other_length = tree.parent[other], other_length + 1
    if other != 0:
        length = 0
        while path[0, length] != other:
            length += 1
    ring.length[0], ring.length[1] = length, other_length


@step
def rate_options(edges: Edges, tree: Tree, tie: int, ring: Ring) -> int:
    """`find_options`, with the estimated gain of each."""
    count = find_options(edges, tree, tie, ring)
    if tree.current.shape[1] == 1:
        _rate_balanced(edges, tree, tie, count, ring)
    else:
        _rate_three_phase(edges, tree, tie, count, ring)
    return count


@inline
def _rate_balanced(edges: Edges, tree: Tree, tie: int, count: int, ring: Ring) -> None:
    resistance, real, imag = edges.resistance[tree.open[tie], 0, 0], 0.0, 0.0
    for side in range(2):
        for position in range(ring.length[side]):
            node = ring.path[side, position]
            own, current = edges.resistance[tree.edge[node], 0, 0], tree.current[node, 0]
            resistance += own
            real += own * current.real
            imag += own * current.imag
        real, imag = -real, -imag  # so that the two sides run the same way round
    for option in range(count):
        side = ring.option_side[option]
        moved = tree.current[ring.path[side, ring.option_step[option]], 0]
        pull = (moved.real * real + moved.imag * imag) * (-2.0 if side else 2.0)
        ring.option_gain[option] = pull - resistance * (moved.real**2 + moved.imag**2)


@inline
def _rate_three_phase(edges: Edges, tree: Tree, tie: int, count: int, ring: Ring) -> None:
    for row in range(3):
        ring.drop[row] = 0
        for column in range(3):
            ring.resistance[row, column] = edges.resistance[tree.open[tie], row, column]
    for side in range(2):
        for node in ring.path[side, : ring.length[side]]:
            for row in range(3):
                for column in range(3):
                    own = edges.resistance[tree.edge[node], row, column]
                    ring.resistance[row, column] += own
                    ring.drop[row] += (-own if side else own) * tree.current[node, column]
    for option in range(count):
        side = ring.option_side[option]
        moved, gain = tree.current[ring.path[side, ring.option_step[option]]], 0.0
        for row in range(3):
            pull = ring.drop[row] * (-2.0 if side else 2.0)
            for column in range(3):
                pull -= ring.resistance[row, column] * moved[column]
            gain += moved[row].real * pull.real + moved[row].imag * pull.imag
        ring.option_gain[option] = gain


@inline
def link_opened_by(edges: Edges, tree: Tree, ring: Ring, option: int) -> int:
    node = ring.path[ring.option_side[option], ring.option_step[option]]
    return int(edges.link[tree.edge[node]])


@step
def exchange(edges: Edges, tree: Tree, tie: int, ring: Ring, option: int) -> None:
    """Carry out one of the options just listed for this tie."""
    side, last = ring.option_side[option], ring.option_step[option]
    path, current = ring.path[side], tree.current
    for phase in range(current.shape[1]):
        moved = current[path[last], phase]
        for node in ring.path[1 - side, : ring.length[1 - side]]:
            current[node, phase] += moved
        for node in path[last + 1 : ring.length[side]]:
            current[node, phase] -= moved
        for position in range(last, 0, -1):
            current[path[position], phase] = moved - current[path[position - 1], phase]
        current[path[0], phase] = moved
    edge = tree.open[tie]
    parent = edges.ends[edge, 1 - side]
    for node in path[: last + 1]:
        tree.parent[node], parent = parent, node
        tree.edge[node], edge = edge, tree.edge[node]
    tree.open[tie] = edge


@step
def copy_tree(source: Tree, target: Tree, nodes: int, ties: int) -> None:
    for node in range(nodes):
        target.parent[node], target.edge[node] = source.parent[node], source.edge[node]
    for phase in range(source.current.shape[1]):
        for node in range(nodes):
            target.current[node, phase] = source.current[node, phase]
    for tie in range(ties):
        target.open[tie] = source.open[tie]


@kernel
def list_exchanges(
    edges: Edges, tree: Tree, ties: int, ring: Ring, moves: Ints, gains: Floats
) -> int:
    """Fill `moves` with (tie, link to open) as far as it goes. Returns how many there are."""
    count = 0
    for tie in range(ties):
        for option in range(rate_options(edges, tree, tie, ring)):
            if count < len(gains):
                moves[count, 0], moves[count, 1] = tie, link_opened_by(edges, tree, ring, option)
                gains[count] = ring.option_gain[option]
            count += 1
    return count
