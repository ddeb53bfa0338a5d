"""Solving with sparse LU factors for many right sides at once, which SuperLU does one by one."""

import numpy as np
from numpy.typing import NDArray

from ...compiler import inline, kernel
from ...kernels.arrays import Complexes, Flags

Triangle = tuple[NDArray[np.int32], NDArray[np.int32], Complexes]
"""By compressed columns: where each starts, and each entry's row and value."""


@kernel
def substitute(lower: Triangle, upper: Triangle, filled: Flags, values: Complexes) -> None:
    """In place on `values` [unknown, right side]. `filled` marks its rows that are not all 0."""
    starts, rows, entries = lower
    for column in range(len(values)):
        for entry in range(starts[column], starts[column + 1] if filled[column] else 0):
            if rows[entry] != column:
                filled[rows[entry]] = True
                _subtract(entries[entry], values[column], values[rows[entry]])
    starts, rows, entries = upper
    for column in range(len(values) - 1, -1, -1):
        own = values[column]
        for entry in range(starts[column], starts[column + 1]):
            if rows[entry] == column:
                scale = 1 / entries[entry]
                for side in range(len(own)):
                    own[side] *= scale
        for entry in range(starts[column], starts[column + 1]):
            if rows[entry] != column:
                _subtract(entries[entry], own, values[rows[entry]])


@inline
def _subtract(factor: complex, known: Complexes, pending: Complexes) -> None:
    for side in range(len(known)):
        pending[side] -= factor * known[side]
