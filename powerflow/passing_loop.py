"""The load flow while one tie of a radial state is closed, as it is between two switching steps.

The tie's current is drawn at one end and injected at the other, and corrected until the voltage
across it is right. That needs the radial sweep alone, so nothing more is compiled or factorised.
"""

from dataclasses import replace

import numpy as np

from ..network.topology import ALL_PHASES
from .flow import Flow, phase_flags
from .kernels.arrays import NONE, Complexes
from .radial import RadialSolver

_MAX_CORRECTIONS = 25
_TOLERANCE_PU = 1e-8


def close_tie(solver: RadialSolver, radial: Flow, output: Complexes, tie: int) -> Flow | None:
    """None if this method does not suit the tie, or does not settle: use `solve_meshed` then."""
    grid, operation = radial.grid, radial.operation
    ends, carried = grid.topology.ends[tie], grid.topology.feeds[[2 * tie], ALL_PHASES]
    is_bare = grid.wiring.two_port_row[tie] == NONE and grid.wiring.grounded[ends].all()
    if not (is_bare and radial.radial and radial.converged) or (carried & ~radial.live[ends]).any():
        return None
    phases, impedance = phase_flags(carried)[0], grid.wiring.impedance[tie]
    loop_impedance = _loop_impedance(radial, tie) * np.outer(phases, phases)
    if not loop_impedance.diagonal()[phases].all():  # no voltage tells what such a loop carries
        return None
    admittance = np.linalg.pinv(loop_impedance)
    voltage, current = radial.voltage_pu[ends], np.zeros(3, complex)
    for correction in range(_MAX_CORRECTIONS):
        mismatch = (voltage[0] - voltage[1] - impedance @ current) * phases
        if correction and np.abs(mismatch).max() < _TOLERANCE_PU:
            return _with_tie(replace(solver.flow(), operation=operation), tie, current)
        current = current + admittance @ mismatch
        demand = operation.loading.demand.copy()
        demand[ends] += voltage * current.conj() * [[1], [-1]]
        loading = operation.loading._replace(demand=demand)
        solver.reset(replace(operation, loading=loading), radial.closed, output)
        voltage = solver.state.voltage[ends]
        if solver.state.feeder_diverged.any():
            break
    return None


def _loop_impedance(radial: Flow, tie: int) -> Complexes:
    """That of the tie, and of the links that lie between the source and just one of its ends."""
    topology = radial.grid.topology
    links = {tie}
    for bus in topology.ends[tie]:
        while (arc := int(radial.feeding_arc[bus])) != NONE:
            links ^= {arc >> 1}
            bus = topology.arc_from[arc]
    return radial.grid.wiring.impedance[sorted(links)].sum(axis=0)


def _with_tie(flow: Flow, tie: int, current: Complexes) -> Flow:
    """It takes over the arrays of `flow`, which must be a fresh snapshot."""
    flow.closed[tie], flow.feeding_arc[:] = True, NONE
    flow.current_pu[[2 * tie, 2 * tie + 1]] = current, -current
    return replace(flow, radial=False)
