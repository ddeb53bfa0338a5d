"""The arrays that the search kernels read and write.

They describe only the loops in question and their paths to the sources. Node 0 stands for all
sources. Edge `n` starts out above node `n`, and the open edges follow the last node's.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...powerflow.kernels.arrays import Complexes, Floats, Indices, Ints, Masks

Words = NDArray[np.uint64]
EITHER = -1


class Edges(NamedTuple):
    """What no exchange alters."""

    link: Ints
    ends: Indices  # [edge, 2]
    resistance: Floats  # [edge, phase, phase]; one phase if balanced
    switchable: Masks
    phases: Masks
    only_child: Ints  # the end that a one-way edge must supply, or EITHER
    live: Masks  # [node]
    needed: Masks  # [node]


class Tree(NamedTuple):
    """A radial state whose load currents are frozen, which makes its loss a quadratic."""

    parent: Indices  # [node]
    edge: Indices  # [node]; to the parent
    current: Complexes  # [node, phase]; through that edge
    open: Indices  # [tie]


class Ring(NamedTuple):
    """One loop, and the exchanges that it allows."""

    path: Indices  # [side, step]: nodes from that end of the open edge up to where the sides meet
    length: Ints  # [side]
    marks: Ints  # [node]; entry 0 counts the walks
    option_side: Indices
    option_step: Indices
    option_gain: Floats  # estimated fall in loss
    resistance: Floats  # [phase, phase]; of the whole loop
    drop: Complexes  # [phase]; sum of resistance * current round the loop
