"""Every radial state, once.

Give each switch a vector over GF(2), with one bit for each loop that it lies on. Opening a set of
switches leaves a tree exactly when their vectors are a basis. Switches with equal vectors are in
series and can stand in for one another, so bases are listed by class and multiplied out in bulk.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from ...powerflow.kernels.arrays import Ints

Classes = dict[int, list[int]]
"""Links by their vector."""


def radial_states(loops: list[list[int]], batch_size: int) -> Iterator[Ints]:
    """The open links [state, loop] of every state, in batches of less than twice `batch_size`."""
    if not loops:
        yield np.zeros((1, 0), np.intp)
        return
    pending, rows = [], 0
    for basis in _bases(_series_classes(loops), len(loops)):
        for block in _multiplied_out(basis, batch_size):
            pending.append(block)
            rows += len(block)
            if rows >= batch_size:
                yield np.vstack(pending)
                pending, rows = [], 0
    if pending:
        yield np.vstack(pending)


def _series_classes(loops: list[list[int]]) -> Classes:
    vectors: dict[int, int] = defaultdict(int)
    for bit, loop in enumerate(loops):
        for link in loop:
            vectors[link] |= 1 << bit
    return _merged((vector, [link]) for link, vector in vectors.items())


def _merged(classes: Iterable[tuple[int, list[int]]]) -> Classes:
    """Join equal vectors, and drop the links that lie on no loop."""
    merged: Classes = defaultdict(list)
    for vector, links in classes:
        if vector:
            merged[vector] += links
    return merged


def _bases(classes: Classes, size: int) -> Iterator[list[list[int]]]:
    """Some class must open a given loop: try each in turn, with the earlier ones kept closed."""
    stack: list[tuple[list[list[int]], Classes]] = [([], classes)]
    while stack:
        chosen, left = stack.pop()
        missing = size - len(chosen)
        if len(left) == missing:
            yield [*chosen, *left.values()]
            continue
        loop = next(iter(left))
        loop &= -loop  # the lowest bit
        for opened in [vector for vector in left if vector & loop]:
            links = left.pop(opened)
            rest = _merged((v ^ opened if v & loop else v, group) for v, group in left.items())
            if _rank(rest) < missing - 1:
                break
            stack.append(([*chosen, links], rest))


def _rank(vectors: Iterable[int]) -> int:
    by_top_bit: dict[int, int] = {}
    for vector in vectors:
        while vector and (pivot := by_top_bit.get(vector.bit_length())):
            vector ^= pivot
        if vector:
            by_top_bit[vector.bit_length()] = vector
    return len(by_top_bit)


def _multiplied_out(basis: list[list[int]], most: int) -> Iterator[Ints]:
    """Every way to take one link from each class, as the digits of a mixed-radix count."""
    links = np.array([link for group in basis for link in group], np.intp)
    sizes = np.array([len(group) for group in basis])
    starts, strides = sizes.cumsum() - sizes, sizes.cumprod() // sizes
    total = math.prod(map(len, basis))
    for first in range(0, total, most):
        counts = np.arange(first, min(first + most, total))
        yield links[starts + counts[:, None] // strides % sizes]
