"""The number of spanning trees, by Kirchhoff's matrix-tree theorem."""

import math
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import splu

from .switch_graph import SwitchGraph

_EXACT_UP_TO = 10**40


def count_trees(graph: SwitchGraph) -> int:
    """Exact up to `_EXACT_UP_TO`; beyond it only the leading digits are right."""
    if graph.node_count == 1:
        return 1
    ends = graph.ends[graph.ends[:, 0] != graph.ends[:, 1]]
    shape = (graph.node_count,) * 2
    joined = sparse.coo_matrix((np.ones(len(ends)), tuple(ends.T)), shape)
    without_root = sparse.csc_matrix(laplacian(joined + joined.T))[1:, 1:]
    factors = splu(without_root, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    log_count = float(np.log(np.abs(factors.U.diagonal())).sum())
    if log_count > math.log(_EXACT_UP_TO):
        return int(Decimal(log_count).exp())
    return _exact_determinant(ends.tolist(), (np.argsort(factors.perm_c) + 1).tolist())


def _exact_determinant(ends: list[list[int]], order: list[int]) -> int:
    """Eliminate the nodes by star-mesh steps in fractions, in an order that keeps them sparse."""
    weights: dict[int, dict[int, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
    for first, second in ends:
        weights[first][second] += 1
        weights[second][first] += 1
    determinant = Fraction(1)
    for node in order:
        star = weights.pop(node)
        pivot = sum(star.values())
        determinant *= pivot
        for neighbour, weight in star.items():
            del weights[neighbour][node]
            for other in star.keys() - {neighbour}:
                weights[neighbour][other] += weight * star[other] / pivot
    return int(determinant)
