"""Iterated local search on the frozen-current estimate: kick, descend, and keep the best few.

A kick is a short chain of random exchanges, which takes a state out of its local optimum.
"""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

import math
from typing import NamedTuple

import numpy as np

from ...powerflow.compiler import inline, kernel, step
from ...powerflow.kernels.arrays import Flags, Floats, Ints
from ...powerflow.kernels.hashing import token
from .arrays import Edges, Ring, Tree, Words
from .exchange import copy_tree, exchange, rate_options
from .randomness import below, uniform

FOOTPRINT_WORDS = 16
MAX_KICK = 3  # exchanges
_SAME_GAIN_KW = 1e-9
_TEMPERATURE = 0.05  # of a kick's typical setback: how readily a worse local optimum is taken


class Watch(NamedTuple):
    """Which loops an exchange has disturbed, so that descent rates only those again."""

    footprints: Words  # [tie, word]: a bit for each run of edges that its loop touches
    saved_footprints: Words
    disturbed: Flags  # [tie]
    shift: int  # from an edge to its bit


class Elite(NamedTuple):
    """The best few distinct local optima so far."""

    openings: Ints  # [member, tie]
    gain: Floats
    key: Words


@kernel
def explore(
    edges: Edges,
    trees: tuple[Tree, Tree, Tree],
    ring: Ring,
    nodes: int,
    watch: Watch,
    kickable: Ints,
    kicks: int,
    least_gain: float,
    random: Words,
    elite: Elite,
) -> None:
    """Fill the elite with the best distinct local optima.

    A kick starts at a `kickable` tie, and goes on at loops that it has disturbed.
    """
    origin, tree, saved = trees
    ties = len(watch.disturbed)
    copy_tree(origin, tree, nodes, ties)
    gain, log_setback, setbacks = 0.0, 0.0, 0
    for kick in range(kicks + 1):
        change, tie = 0.0, 0
        for move in range(1 + below(random, MAX_KICK) if kick else 0):
            tie = _draw_disturbed(watch, random) if move else kickable[below(random, len(kickable))]
            change += _kick(edges, tree, tie, ring, watch, random)
        # The kicked tie goes last, so that the others adapt before it can spring back.
        change += _descend(edges, tree, tie + 1, ring, watch, least_gain)
        _remember(edges, tree, gain + change, elite)
        allowed = least_gain
        if change < -least_gain:
            log_setback, setbacks = log_setback + math.log(-change), setbacks + 1
            allowed = -_TEMPERATURE * math.exp(log_setback / setbacks) * math.log(uniform(random))
        if change >= -allowed:
            gain += change
            copy_tree(tree, saved, nodes, ties)
            _copy_words(watch.footprints, watch.saved_footprints)
        else:
            copy_tree(saved, tree, nodes, ties)
            _copy_words(watch.saved_footprints, watch.footprints)


@step
def _draw_disturbed(watch: Watch, random: Words) -> int:
    chosen, seen = 0, 0
    for tie in range(len(watch.disturbed)):
        if watch.disturbed[tie]:
            seen += 1
            chosen = tie if below(random, seen) == 0 else chosen
    return chosen


@step
def _kick(edges: Edges, tree: Tree, tie: int, ring: Ring, watch: Watch, random: Words) -> float:
    options = rate_options(edges, tree, tie, ring)
    if options == 0:
        return 0.0
    option = below(random, options)
    _record_footprint(tree, tie, ring, watch)
    _disturb_neighbours(tie, watch)
    exchange(edges, tree, tie, ring, option)
    return ring.option_gain[option]


@step
def _descend(edges: Edges, tree: Tree, first: int, ring: Ring, watch: Watch, least: float) -> float:
    """Give each disturbed loop in turn its best exchange, until none gains. Returns the gain."""
    total, tie, quiet = 0.0, first, 0
    while quiet < len(watch.disturbed):
        tie = 0 if tie == len(watch.disturbed) else tie
        if watch.disturbed[tie]:
            best, best_gain = -1, least
            for option in range(rate_options(edges, tree, tie, ring)):
                if ring.option_gain[option] > best_gain:
                    best, best_gain = option, ring.option_gain[option]
            _record_footprint(tree, tie, ring, watch)
            if best >= 0:
                _disturb_neighbours(tie, watch)
                exchange(edges, tree, tie, ring, best)
                total, quiet = total + best_gain, 0
            watch.disturbed[tie] = False
        tie, quiet = tie + 1, quiet + 1
    return total


@step
def _record_footprint(tree: Tree, tie: int, ring: Ring, watch: Watch) -> None:
    footprint = watch.footprints[tie]
    for word in range(FOOTPRINT_WORDS):
        footprint[word] = 0
    _set_bit(footprint, tree.open[tie] >> watch.shift)
    for side in range(2):
        for node in ring.path[side, : ring.length[side]]:
            _set_bit(footprint, tree.edge[node] >> watch.shift)


@inline
def _set_bit(words: Words, bit: int) -> None:
    words[np.uint64(bit >> 6)] |= np.uint64(1) << np.uint64(bit & 63)


@step
def _disturb_neighbours(tie: int, watch: Watch) -> None:
    for other in range(len(watch.disturbed)):
        shared = np.uint64(0)
        for word in range(FOOTPRINT_WORDS):
            shared |= watch.footprints[tie, word] & watch.footprints[other, word]
        watch.disturbed[other] |= shared != 0


@step
def _copy_words(source: Words, target: Words) -> None:
    for tie in range(len(source)):
        for word in range(FOOTPRINT_WORDS):
            target[tie, word] = source[tie, word]


@step
def _remember(edges: Edges, tree: Tree, gain: float, elite: Elite) -> None:
    """Replace the worst of the elite, unless this state is among them or no better."""
    key, ties = np.uint64(0), elite.openings.shape[1]
    for tie in range(ties):
        key += token(np.intp(tree.open[tie]))
    worst = 0
    for member in range(len(elite.gain)):
        # An equal gain is the same flow of current, opened at another unloaded bus.
        if elite.key[member] == key or abs(elite.gain[member] - gain) < _SAME_GAIN_KW:
            return
        if elite.gain[member] < elite.gain[worst]:
            worst = member
    if gain > elite.gain[worst]:
        elite.gain[worst], elite.key[worst] = gain, key
        for tie in range(ties):
            elite.openings[worst, tie] = edges.link[tree.open[tie]]
