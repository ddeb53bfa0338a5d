"""A rough dispatch for many switch states at once, so that they can be compared fairly."""

import numpy as np

from ...powerflow.kernels.arrays import Complexes, Floats, Ints
from ..candidates import Candidates, Scope
from ..workbench import Workbench
from .coordinates import coordinates_of

_PROBE = 0.05  # of a leg's size
_STRIDES = np.array([0, 0.25, 0.5, 0.75, 1])  # units that share a path each need only a part
_STEPS = 2
_LONGEST_STEP = 2  # legs' sizes: from one end of a range to the other
_LEAST_CURVATURE = 1e-12


def rate_with_rough_dispatch(bench: Workbench, scope: Scope, openings: Ints) -> Candidates:
    """Score each opening after a few diagonal Newton steps from the current dispatch.

    The steps follow the cost alone; `optimise_dispatch` is what respects the network's limits.
    """
    space, count = coordinates_of(bench.capability, scope.units), len(openings)
    probes = _PROBE * np.vstack([np.zeros(space.size), np.eye(space.size), -np.eye(space.size)])
    outputs = np.repeat(bench.plan.dispatch[scope.units][None], count, axis=0)

    def costs_kw(tried: Complexes) -> Floats:
        """[opening, trial], for outputs [opening, trial, unit, leg]."""
        repeated = np.repeat(openings, tried.shape[1], axis=0)
        flat = tried.reshape(len(repeated), len(scope.units), 3)
        return bench.rate_by_kernels(scope, repeated, flat).cost_kw.reshape(count, -1)

    for _ in range(_STEPS if count else 0):
        points = space.points(outputs)[:, None]
        around = costs_kw(space.outputs(points + probes))
        centre, ahead, behind = np.split(around, [1, 1 + space.size], axis=1)
        curvature = np.maximum(ahead + behind - 2 * centre, _LEAST_CURVATURE)
        newton = np.clip(_PROBE * (behind - ahead) / (2 * curvature), -_LONGEST_STEP, _LONGEST_STEP)
        tried = space.allowed_outputs(points + _STRIDES[:, None] * newton[:, None])
        outputs = tried[np.arange(count), costs_kw(tried).argmin(axis=1)]
    return bench.rate(scope, openings, outputs)
