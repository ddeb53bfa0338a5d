"""The local searches put together, with an effort that follows the size of the scope."""

import math

import numpy as np

from ..powerflow.kernels.arrays import Ints
from .local import alternate, explore, redispatch, single_exchanges, wander
from .workbench import Scope, Workbench

_ESTIMATED_KICKS_PER_TIE = 30
_REACH = 3  # loops that the moves from one tie can be expected to cover
_SOLVED_KICKS_PER_TIE = 8
_DISPATCHED_KICKS_PER_TIE = 2
_REDISPATCHED_STATES = 3
_WANDERING_WORK = 1.5e6  # bus solutions


def refine(bench: Workbench, scope: Scope, kicked: Ints, rng: np.random.Generator) -> bool:
    """Improve the plan within `scope`, by moves that start at the ties in `kicked`."""
    home, bench.cheapest_ruled_out_kw = bench.plan, math.inf
    reach = min(_REACH * len(kicked), len(scope.ties))
    explore(bench, scope.ties, kicked, _ESTIMATED_KICKS_PER_TIE * reach, rng)
    alternate(bench, scope)
    if len(scope.units) and len(kicked):
        rivals = single_exchanges(bench, kicked)
        if redispatch(bench, scope, rivals, _REDISPATCHED_STATES):
            alternate(bench, scope)
        wander(bench, scope, kicked, _DISPATCHED_KICKS_PER_TIE * len(kicked), _WANDERING_WORK, rng)
    elif bench.breaks_limits_in(scope) or bench.cheapest_ruled_out_kw < bench.score.cost_kw:
        wander(bench, scope, kicked, _SOLVED_KICKS_PER_TIE * len(kicked), _WANDERING_WORK, rng)
    return bench.plan is not home
