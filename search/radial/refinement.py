"""The radial searches put together, with an effort that follows the size of the scope."""

import math

import numpy as np

from ...powerflow.kernels.arrays import Ints
from ..candidates import Scope
from ..shortlist import ESTIMATED_KICKS_PER_TIE
from ..workbench import Workbench
from .by_flows import explore_by_flows
from .switching import explore
from .with_dispatch import alternate, descend_with_dispatch, explore_with_dispatch

_REACH = 3  # loops that the moves from one tie can be expected to cover
_SOLVED_KICKS_PER_TIE = 20


def refine_radially(bench: Workbench, scope: Scope, kicked: Ints, rng: np.random.Generator) -> bool:
    """Improve the plan within `scope`, by kicks that start at the ties in `kicked`."""
    home, bench.cheapest_ruled_out_kw = bench.plan, math.inf
    reach, has_several = min(_REACH * len(kicked), len(scope.ties)), len(scope.ties) > 1
    explore(bench, scope.ties, kicked, ESTIMATED_KICKS_PER_TIE * reach, rng)
    alternate(bench, scope)
    if len(scope.units) and len(kicked):
        descend_with_dispatch(bench, scope)
        if has_several and explore_with_dispatch(bench, scope, kicked, rng):
            descend_with_dispatch(bench, scope)
    if has_several and bench.estimate_misleads(scope) and bench.flows_are_cheap(scope):
        # A limit can couple loops that share no bus, so that none of them is on a border.
        kicked, reach = (kicked, reach) if reach else (scope.ties, len(scope.ties))
        kicks = _SOLVED_KICKS_PER_TIE * reach
        if explore_by_flows(bench, scope.ties, kicked, kicks, rng):
            alternate(bench, scope)
    return bench.plan is not home
