"""Remembering solved feeders: a search meets the same feeder in many different candidates.

A feeder's solution depends only on its arcs and set points, so recalling it changes no result.
"""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false, reportReturnType=false

import numpy as np
from numpy.typing import NDArray

from ..compiler import inline, step
from .arrays import NONE, Complexes, Feeder, FeederCache, Legs
from .hashing import scramble, token


@step
def feeder_key(legs: Legs, output: Complexes, size: int, feeder: Feeder) -> np.uint64:
    """Never 0, which marks a free slot."""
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
def slot_of(key: np.uint64, cache: FeederCache) -> int:
    """A new key takes its slot from whichever had it."""
    return np.intp(key >> np.uint64(1)) & (len(cache.keys) - 1)
