"""Loads, capacitors and generators as the legs that the kernels read."""

import math

import numpy as np

from ..network.conditions import Powers
from ..network.elements import CONSTANT_POWER, Device, Generator, VoltageResponse, phase_mask
from ..network.topology import Topology
from .kernels.arrays import NONE, Complexes, Floats, Legs


class Devices:
    """Rows are loads, then generators, then capacitors.

    Wye constant power is summed into each bus's demand, which is quicker; the rest become legs.
    """

    def __init__(self, topology: Topology, powers: Powers) -> None:
        network = topology.network
        devices: list[Device] = [*network.loads, *network.generators, *network.capacitors]
        self.generator_rows = slice(len(network.loads), len(powers.nominal))
        self.bus = np.array([network.bus_index[device.bus] for device in devices], np.intp)
        self.is_delta = np.array([device.connection == "delta" for device in devices], bool)
        self._bus_count = topology.bus_count
        self._capacitor_power = -1j * np.reshape([c.q_kvar for c in network.capacitors], (-1, 3))

        responses: dict[VoltageResponse, int] = {CONSTANT_POWER: NONE}
        response = np.array(
            [responses.setdefault(device.response, len(responses) - 1) for device in devices],
            np.intp,
        )
        generator = np.full(len(devices), NONE)
        generator[self.generator_rows] = np.arange(len(network.generators))
        self._is_demand = (response == NONE) & ~self.is_delta & (generator == NONE)

        has_leg = np.vstack([powers.has_leg, self._capacitor_power != 0])
        rows, phases = np.nonzero(has_leg & ~self._is_demand[:, None])
        by_bus = np.argsort(self.bus[rows], kind="stable")
        self._leg_row, self._leg_phase = rows[by_bus], phases[by_bus]
        starts = np.searchsorted(self.bus[self._leg_row], np.arange(topology.bus_count + 1))
        units = network.generators
        self.legs = Legs(
            start=starts.astype(np.uint32),
            phase=self._leg_phase.astype(np.uint32),
            is_delta=self.is_delta[self._leg_row],
            generator=generator[self._leg_row],
            response=response[self._leg_row],
            rated_pu=np.array([device.rated_pu for device in devices], float)[self._leg_row],
            responses=np.array([_shares(r) for r in responses][1:], float).reshape(-1, 2, 4),
            ranges=np.array([_ranges(r) for r in responses][1:], float).reshape(-1, 6),
            held_pu=np.array([u.voltage_pu * (u.control == "voltage") for u in units], float),
            generator_legs=np.array([phase_mask(unit.phases) for unit in units], np.uint8),
            generator_is_delta=self.is_delta[self.generator_rows],
            q_range=np.array([_reactive_range(unit) for unit in units], float).reshape(-1, 2),
        )

    def split(
        self, power: Complexes, in_service: Floats | float = 1.0
    ) -> tuple[Complexes, Complexes]:
        """The demand [bus, 3] and the power of each leg, from what `Powers.under` gave.

        `in_service` is the share of each capacitor [capacitor, 1] that is switched on.
        """
        power = np.vstack([power, self._capacitor_power * in_service])
        demand = np.zeros((self._bus_count, 3), complex)
        np.add.at(demand, self.bus[self._is_demand], power[self._is_demand])
        return demand, power[self._leg_row, self._leg_phase]


def _shares(response: VoltageResponse) -> tuple[float, ...]:
    return *response.p_zip, response.p_exponent, *response.q_zip, response.q_exponent


def _ranges(response: VoltageResponse) -> tuple[float, ...]:
    edges = response.low_pu, response.min_pu, response.max_pu, response.cutoff_pu
    return *edges, response.current_limited, response.positive_sequence


def _reactive_range(unit: Generator) -> tuple[float, float]:
    """Per leg: its own limits, and what its rating leaves at full output."""
    headroom = math.sqrt(max(unit.rating_kva**2 - unit.p_kw**2, 0))
    if unit.min_power_factor:
        headroom = min(headroom, abs(unit.p_kw) * math.tan(math.acos(unit.min_power_factor)))
    least, most = np.clip([unit.min_q_kvar, unit.max_q_kvar], -headroom, headroom)
    return least / len(unit.phases), most / len(unit.phases)
