"""Remembering solved feeders: a search meets the same feeder in many different candidates.

A feeder's solution depends only on its arcs and set points, so recalling it changes no result.
"""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false, reportReturnType=false

import numpy as np
from numpy.typing import NDArray

from ..compiler import inline, step
from .arrays import NONE, Complexes, Feeder, Legs


@inline
def scramble(word: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inline
def token(value: int) -> np.uint64:
    """A pseudo-random word for a number. Sums of tokens identify sets, whatever their order."""
    return scramble(np.uint64(value) + np.uint64(0x9E3779B97F4A7C15))


@step
def feeder_key(legs: Legs, output: Complexes, size: int, feeder: Feeder) -> np.uint64:
    """Never 0, which marks a free place."""
    key = np.uint64(0)
    for position in range(1, size):
        key += token(np.intp(feeder.arc[position]))
    bits: NDArray[np.uint64] = output.view(np.uint64)
    for position in range(1, size if len(output) else 0):
        bus = feeder.bus[position]
        for leg in range(legs.start[bus], legs.start[bus + 1]):
            generator, column = legs.generator[leg], 2 * legs.phase[leg]
            if generator != NONE:
                key = scramble(
                    scramble(key + bits[generator, column]) + bits[generator, column + 1]
                )
    return key | np.uint64(1)


@inline
def place_of(key: np.uint64, feeder: Feeder) -> int:
    """The table's length is a power of two. A newcomer takes the place from whoever had it."""
    return np.intp(key >> np.uint64(1)) & (len(feeder.known_keys) - 1)
