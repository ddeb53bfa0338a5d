"""A small generator (SplitMix64) whose whole state is one word in the caller's array."""

import numpy as np

from ...powerflow.compiler import inline
from ...powerflow.kernels.hashing import scramble
from .arrays import Words


@inline
def uniform(state: Words) -> float:
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    return float(scramble(state[0]) >> np.uint64(11)) * 2.0**-53


@inline
def below(state: Words, count: int) -> int:
    return int(uniform(state) * count)
