"""Loss sensitivities, against finite differences of the load flow."""

from dataclasses import replace

import needs
import numpy as np
import pytest
from generated import random_network

import tieswitch
from tieswitch.network.conditions import Conditions
from tieswitch.network.elements import Generator
from tieswitch.network.topology import ALL_PHASES
from tieswitch.powerflow.grid import Grid
from tieswitch.powerflow.sensitivity import LossSensitivity
from tieswitch.powerflow.solve import solve_state, undispatched


def assert_matches_differences(network, every=1, meshed=False, tolerance_pu=1e-12):
    live = Grid(network).topology.normally_live
    probes = tuple(
        Generator(name=f"probe{bus.name}", bus=bus.name, p_kw=0, connection=kind)
        for bus in network.buses[1::every]
        for kind in ["wye" if bus.grounded else "delta"]
        if live[network.bus_index[bus.name]] == ALL_PHASES
    )
    grid = Grid(replace(network, generators=network.generators + probes), tolerance_pu)
    grid.wiring = grid.wiring._replace(balanced=False)
    operation = grid.operate(Conditions())
    closed = grid.topology.normally_closed | meshed
    output = undispatched(grid, operation)
    flow = solve_state(grid, operation, closed, output)
    slopes = LossSensitivity(flow).at(flow)
    assert probes
    for unit, probe in enumerate(probes, len(network.generators)):
        for leg, kva in [(unit % 3, 0.5), ((unit + 1) % 3, 0.5j)]:
            change = np.zeros_like(output)
            change[unit, leg] = kva
            ahead, behind = (
                solve_state(grid, operation, closed, output + s * change) for s in (1, -1)
            )
            slope = (slopes[network.bus_index[probe.bus], leg] * np.conj(2 * kva)).real
            assert slope == pytest.approx(ahead.loss_kw - behind.loss_kw, rel=2e-4, abs=2e-6)


@pytest.mark.parametrize("name", ["unbalanced25", "baran33"])
def test_bundled_networks(name):
    assert_matches_differences(tieswitch.load(name).network)


@pytest.mark.parametrize("seed", range(8))
def test_every_kind_of_device_radial_and_meshed(seed):
    kinds = {"missing_phases": True, "delta_loads": True, "zip_loads": True, "charging": True}
    network = random_network(seed, **kinds, capacitors=1, fixed_generators=1, voltage_generators=2)
    assert_matches_differences(network, meshed=seed % 2 == 1)


@pytest.mark.parametrize("master", ["ieee13/13Bus/IEEE13Nodeckt.dss", "ieee37/37Bus/ieee37.dss"])
def test_transformers_regulators_and_a_three_wire_feeder(master):
    needs.module("dss", "OpenDSSDirect.py")
    network = tieswitch.load(needs.shared(f"data/outside/opendss/{master}")).network
    assert_matches_differences(network, every=3, tolerance_pu=1e-9)
