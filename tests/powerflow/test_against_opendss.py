"""Generated unbalanced networks, solved by us and by OpenDSS."""

import numpy as np
import pytest
from dss_oracle import Oracle, network_script
from flows import solve_flow
from generated import random_network

UNBALANCED = {"missing_phases": True, "delta_loads": True, "zip_loads": True}
EVERYTHING = UNBALANCED | {"capacitors": 2, "fixed_generators": 2, "sources": 2, "charging": True}


def assert_agrees(network, opened=None):
    flow = solve_flow(network, opened)
    oracle = Oracle().run(network_script(network, opened, flow.produced_kva)).solve()
    assert flow.converged
    assert oracle.voltage_error_pu(flow) < 1e-6
    assert flow.loss_kw == pytest.approx(oracle.loss_kw, abs=2e-3)
    return flow


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "options",
    [
        UNBALANCED,
        EVERYTHING,
        {"ideal_switches": True},
        {"voltage_generators": 2},
        {"balanced": True},
    ],
    ids=["unbalanced", "everything", "ideal switches", "voltage held", "balanced"],
)
def test_radial_voltages(seed, options):
    assert assert_agrees(random_network(seed, buses=24, **options)).radial


@pytest.mark.parametrize("seed", range(6))
def test_meshed_voltages(seed):
    network = random_network(seed, buses=24, voltage_generators=1, **EVERYTHING)
    assert not assert_agrees(network, opened=()).radial


@pytest.mark.parametrize("seed", range(3))
def test_generators_give_their_set_points(seed):
    network = random_network(seed, fixed_generators=3, missing_phases=True)
    oracle = Oracle().run(network_script(network)).solve()
    assert oracle.voltage_error_pu(solve_flow(network)) < 1e-6


def test_dead_buses_have_no_voltage():
    network = random_network(1, buses=24, **UNBALANCED)
    flow = assert_agrees(network, (*network.normally_open, "l9"))
    assert np.isnan(flow.magnitude_pu[9]).all()
    assert flow.unserved_kw >= sum(network.loads[8].p_kw) > 0
