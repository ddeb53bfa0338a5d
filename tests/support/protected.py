"""Seeded synthetic networks with fault data and protective devices."""

from dataclasses import replace

import numpy as np
from generated import random_network

from tieswitch.formats.sequences import transposed
from tieswitch.network.protection import ProtectiveDevice


def with_fault_data(network, coupled=True, inverters=False):
    """Sources get an impedance, and generators become machines or, every other one, inverters."""
    z_ohm = transposed(0.9 + 3.1j, 0.3 + 1.2j) if coupled else 0.3 + 1.2j
    infeeds = [{"subtransient_pu": 0.18}, {"fault_current_pu": 1.3}][: 1 + inverters]
    return replace(
        network,
        sources=tuple(replace(source, fault_z_ohm=z_ohm) for source in network.sources),
        generators=tuple(
            replace(unit, rating_kva=3 * unit.p_kw, **infeeds[number % len(infeeds)])
            for number, unit in enumerate(network.generators)
        ),
    )


def with_devices(network, seed, count):
    """Devices of every kind and setting, at either end of any branch."""
    rng = np.random.default_rng(seed)
    kinds = [
        {"kind": "fuse", "curve": "t-link"},
        {"kind": "relay", "curve": "iec-standard-inverse", "time_dial": 0.2},
        {"kind": "recloser", "curve": "ieee-very-inverse", "fast_time_dial": 0.1},
    ]
    devices = (
        ProtectiveDevice(
            name=f"p{number}",
            branch=branch.name,
            bus=branch.to_bus if rng.random() < 0.3 else None,
            pickup_a=float(rng.uniform(10, 300)),
            **kinds[rng.integers(3)],
        )
        for number, index in enumerate(rng.integers(len(network.branches), size=count))
        for branch in [network.branches[index]]
    )
    return replace(network, protection=tuple(devices))


def protected_network(seed, coupled=True, inverters=False, devices=7, **options):
    network = with_fault_data(random_network(seed, **options), coupled, inverters)
    return with_devices(network, seed, devices)
