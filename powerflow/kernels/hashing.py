"""Hashing numbers, and sets of them, into 64-bit words."""

import numpy as np

from ..compiler import inline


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
