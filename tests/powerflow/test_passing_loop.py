"""One closed tie by compensation, against the sparse nodal load flow."""

from dataclasses import replace

import numpy as np
import pytest
from generated import random_network

from tieswitch.network.conditions import Conditions
from tieswitch.powerflow.grid import Grid
from tieswitch.powerflow.passing_loop import close_tie
from tieswitch.powerflow.radial import RadialSolver
from tieswitch.powerflow.solve import solve_state, undispatched

MIXED = {"missing_phases": True, "delta_loads": True, "zip_loads": True, "ideal_switches": True}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", [{"balanced": True}, {"fixed_generators": 2}, MIXED])
def test_it_agrees_with_the_nodal_flow(seed, kind):
    grid = Grid(random_network(seed, sources=1 + seed % 2, **kind))
    operation, normal = grid.operate(Conditions()), grid.topology.normally_closed
    output = undispatched(grid, operation)
    radial = solve_state(grid, operation, normal, output)
    for tie in np.flatnonzero(~normal).tolist():
        flow = close_tie(RadialSolver(grid, grid.no_bounds()), radial, output, tie)
        nodal = solve_state(grid, operation, normal | (np.arange(len(normal)) == tie), output)
        assert (flow.closed == nodal.closed).all() and not flow.radial
        assert flow.voltage_pu == pytest.approx(nodal.voltage_pu, abs=1e-6)
        assert flow.current_a == pytest.approx(nodal.current_a, abs=0.01)
        assert flow.loss_kw == pytest.approx(nodal.loss_kw, rel=1e-5)


def test_a_loop_of_ideal_switches_is_left_to_the_nodal_flow():
    network = random_network(0, ties=1)
    grid = Grid(replace(network, branches=tuple(replace(b, z_ohm=0j) for b in network.branches)))
    operation, normal = grid.operate(Conditions()), grid.topology.normally_closed
    output = undispatched(grid, operation)
    radial, tie = solve_state(grid, operation, normal, output), grid.topology.link_of["t1"]
    assert close_tie(RadialSolver(grid, grid.no_bounds()), radial, output, tie) is None
