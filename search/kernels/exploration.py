"""Iterated local search on the frozen-current estimate: kick, descend, and keep the best few."""

import math

import numpy as np

from ...powerflow.compiler import kernel, step
from ...powerflow.kernels.arrays import Floats, Ints
from .arrays import Edges, Ring, Tree, Words
from .exchange import copy_tree, exchange, rate_options
from .randomness import below, token, uniform

_MAX_KICK = 3
_TEMPERATURE = 0.05  # of a kick's typical setback: how readily a worse local optimum is taken


@kernel
def explore(
    edges: Edges,
    origin: Tree,
    tree: Tree,
    saved: Tree,
    ring: Ring,
    nodes: int,
    kickable: Ints,
    kicks: int,
    least_gain: float,
    random: Words,
    elite_open: Ints,
    elite_gain: Floats,
    elite_key: Words,
) -> None:
    """Fill the elite with the best distinct local optima. Only `kickable` ties are kicked."""
    ties = elite_open.shape[1]
    copy_tree(origin, tree, nodes, ties)
    gain = _descend(edges, tree, ties, 0, ring, least_gain)
    _remember(edges, tree, gain, elite_open, elite_gain, elite_key)
    copy_tree(tree, saved, nodes, ties)
    log_setback, setbacks = 0.0, 0
    for _ in range(kicks):
        change, tie = 0.0, 0
        for _ in range(1 + below(random, _MAX_KICK)):
            tie = kickable[below(random, len(kickable))]
            options = rate_options(edges, tree, tie, ring)
            if options > 0:
                option = below(random, options)
                change += ring.option_gain[option]
                exchange(edges, tree, tie, ring, option)
        # The kicked tie goes last, so that the others adapt before it can spring back.
        change += _descend(edges, tree, ties, tie + 1, ring, least_gain)
        _remember(edges, tree, gain + change, elite_open, elite_gain, elite_key)
        allowed = least_gain
        if change < -least_gain:
            log_setback, setbacks = log_setback + math.log(-change), setbacks + 1
            allowed = -_TEMPERATURE * math.exp(log_setback / setbacks) * math.log(uniform(random))
        if change >= -allowed:
            gain += change
            copy_tree(tree, saved, nodes, ties)
        else:
            copy_tree(saved, tree, nodes, ties)


@step
def _descend(edges: Edges, tree: Tree, ties: int, first: int, ring: Ring, least: float) -> float:
    """Give each loop in turn its best exchange, until none gains. Returns the total gain."""
    total, tie, settled = 0.0, first, 0
    while settled < ties:
        tie = 0 if tie == ties else tie
        best, best_gain = -1, least
        for option in range(rate_options(edges, tree, tie, ring)):
            if ring.option_gain[option] > best_gain:
                best, best_gain = option, ring.option_gain[option]
        if best >= 0:
            exchange(edges, tree, tie, ring, best)
            total, settled = total + best_gain, 0
        tie, settled = tie + 1, settled + 1
    return total


@step
def _remember(
    edges: Edges, tree: Tree, gain: float, elite_open: Ints, elite_gain: Floats, elite_key: Words
) -> None:
    """Replace the worst of the elite, unless this state is among them or no better."""
    key = np.uint64(0)
    for tie in range(elite_open.shape[1]):
        key += token(int(tree.open[tie]))
    worst = 0
    for member in range(len(elite_gain)):
        # An equal gain is the same flow of current, opened at another unloaded bus.
        if elite_key[member] == key or abs(elite_gain[member] - gain) < 1e-9:
            return
        if elite_gain[member] < elite_gain[worst]:
            worst = member
    if gain > elite_gain[worst]:
        elite_gain[worst], elite_key[worst] = gain, key
        for tie in range(elite_open.shape[1]):
            elite_open[worst, tie] = edges.link[tree.open[tie]]
