"""A small generator (SplitMix64) whose whole state is one word in the caller's array."""

import numpy as np

from ...powerflow.compiler import inline
from .arrays import Words


@inline
def scramble(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inline
def token(value: int) -> np.uint64:
    """A pseudo-random word for a number. Sums of tokens identify sets, whatever their order."""
    return scramble(np.uint64(value) + np.uint64(0x9E3779B97F4A7C15))


@inline
def uniform(state: Words) -> float:
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    return float(scramble(state[0]) >> np.uint64(11)) * 2.0**-53


@inline
def below(state: Words, count: int) -> int:
    return int(uniform(state) * count)
