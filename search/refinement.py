"""The local searches put together, with an effort that follows the size of the scope."""

import math

import numpy as np

from ..powerflow.kernels.arrays import Ints
from .local import alternate, descend_with_dispatch, explore, scatter_with_dispatch, wander
from .workbench import Scope, Workbench

_ESTIMATED_KICKS_PER_TIE = 30
_REACH = 3  # loops that the moves from one tie can be expected to cover
_SOLVED_KICKS_PER_TIE = 20
_DISPATCHED_KICKS_PER_TIE = 4
_MAX_WORK = 5e6  # bus solutions


def refine(bench: Workbench, scope: Scope, kicked: Ints, rng: np.random.Generator) -> bool:
    """Improve the plan within `scope`, by moves that start at the ties in `kicked`."""
    if bench.problem.is_plain:
        return refine_radially(bench, scope, kicked, rng)
    from .looping import local

    return local.refine(local.as_loop_bench(bench), scope, rng)


def polish(bench: Workbench, scope: Scope) -> bool:
    """Switch and dispatch in turn, until no single change helps."""
    if bench.problem.is_plain:
        return alternate(bench, scope)
    from .looping import local

    return local.alternate(local.as_loop_bench(bench), scope)


def refine_radially(bench: Workbench, scope: Scope, kicked: Ints, rng: np.random.Generator) -> bool:
    home, bench.cheapest_ruled_out_kw = bench.plan, math.inf
    reach = min(_REACH * len(kicked), len(scope.ties))
    explore(bench, scope.ties, kicked, _ESTIMATED_KICKS_PER_TIE * reach, rng)
    alternate(bench, scope)
    if len(scope.units) and len(kicked):
        descend_with_dispatch(bench, scope, _MAX_WORK)
        kicks = _DISPATCHED_KICKS_PER_TIE * len(kicked) * (len(scope.ties) > 1)
        if scatter_with_dispatch(bench, scope, kicked, kicks, _MAX_WORK, rng):
            descend_with_dispatch(bench, scope, _MAX_WORK)
    if len(scope.ties) > 1 and _estimate_misleads(bench, scope) and bench.flows_are_cheap(scope):
        # A limit can couple loops that share no bus, so that none of them is on a border.
        kicked, reach = (kicked, reach) if reach else (scope.ties, len(scope.ties))
        if wander(bench, scope, kicked, _SOLVED_KICKS_PER_TIE * reach, _MAX_WORK, rng):
            alternate(bench, scope)
    return bench.plan is not home


def _estimate_misleads(bench: Workbench, scope: Scope) -> bool:
    """The estimate knows of no limits, and of no generator that answers a change of voltage."""
    limit_binds = bench.breaks_limits_in(scope) or bench.cheapest_ruled_out_kw < bench.score.cost_kw
    return limit_binds or bool(bench.problem.grid.devices.legs.held_pu.any())
