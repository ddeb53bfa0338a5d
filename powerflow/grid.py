"""The one conversion from a network in user units to the kernels' per-unit arrays."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..network.conditions import SOURCE_PU, Conditions, Powers
from ..network.model import Network
from ..network.soft_points import install_converters
from ..network.topology import ALL_PHASES, Topology
from .devices import Devices
from .kernels.arrays import NONE, Bounds, Complexes, Floats, Ints, Loading, Wiring
from .kernels.unbalanced_sweep import as_lanes
from .links import Links
from .positions import Positions

TOLERANCE_PU = 1e-8


@dataclass(frozen=True)
class Operation:
    """A grid's loads, sources and generators under one window's conditions."""

    conditions: Conditions
    loading: Loading
    load_kva: Complexes
    """[load, leg], at rated voltage."""
    generation_kva: Complexes
    """[generator, leg]: the output, or for a dispatchable unit the power available."""


class Grid:
    """A network made ready to solve. It holds no switch state and never changes."""

    def __init__(self, network: Network, tolerance_pu: float = TOLERANCE_PU) -> None:
        self.network = network = install_converters(network)
        self.topology = topology = Topology(network)
        self.powers = Powers(network)
        self.devices = Devices(topology, self.powers)

        self.phase_kv = np.ones(topology.bus_count)
        """[bus]: the voltage to ground that is 1 pu."""
        self.phase_kv[: len(network.buses)] = [bus.base_kv / math.sqrt(3) for bus in network.buses]
        self._source_voltage = np.zeros(topology.bus_count, complex)
        for source, bus in zip(network.sources, topology.source_buses, strict=True):
            self.phase_kv[bus] = self.phase_kv[network.bus_index[source.bus]]
            angle = math.radians(source.angle_deg)
            self._source_voltage[bus] = cmath.rect(source.voltage_pu, angle)

        self.links = Links(topology, self.phase_kv)
        self.positions = Positions(topology, self.links)
        self.generator_bus = self.devices.bus[self.devices.generator_rows]
        self.dispatchable = np.flatnonzero([u.control == "dispatch" for u in network.generators])
        """The generators whose output a search sets."""
        self.soft_points = [point for point in network.soft_open_points if point.branch is not None]
        self.converters = self._find_converters()
        """[soft open point, end]: positions in `dispatchable`."""
        self.wiring = self._make_wiring(tolerance_pu)

    def _find_converters(self) -> Ints:
        generators = self.network.generators
        unit_of = {generators[index].name: unit for unit, index in enumerate(self.dispatchable)}
        pairs = [[unit_of[name] for name in point.converter_names] for point in self.soft_points]
        return np.array(pairs, np.intp).reshape(-1, 2)

    def _make_wiring(self, tolerance_pu: float) -> Wiring:
        topology, buses, is_plain = self.topology, self.network.buses, self._is_plain()
        grounded = np.ones(topology.bus_count, bool)
        grounded[: len(buses)] = [bus.grounded for bus in buses]
        return Wiring(
            arc_start=topology.arc_start.astype(np.uint32),
            arcs=topology.arcs.astype(np.uint32),
            arc_to=topology.arc_to.astype(np.uint32),
            is_source=topology.is_source,
            grounded=grounded,
            feeds=topology.feeds,
            backwards=topology.backwards,
            required=topology.required,
            impedance=self.links.impedance,
            impedance_lanes=as_lanes(self.links.impedance) if is_plain else np.zeros(0),
            two_port_row=self.links.two_port_row,
            lossy=np.array([bool(members) for members in topology.members], bool),
            balanced=is_plain and self._is_balanced(),
            general=None if is_plain else True,
            tolerance=tolerance_pu,
        )

    def _is_plain(self) -> bool:
        """Whether it has only bare lines, and loads and generators at wye constant power."""
        legs = self.devices.legs
        has_others = legs.is_delta.any() or legs.held_pu.any() or len(legs.responses)
        return not (has_others or len(self.links.two_ports) or (legs.generator == NONE).any())

    def _is_balanced(self) -> bool:
        """Whether phase a of a plain grid stands for all three, under any conditions."""
        impedance, legs = self.links.impedance, self.devices.legs
        nominal = self.powers.nominal
        demand, _ = self.devices.split(nominal)
        return bool(
            self.topology.is_three_phase
            and (impedance == np.roll(impedance, 1, axis=(1, 2))).all()
            and (impedance[:, 0, 1] == impedance[:, 0, 2]).all()
            and (nominal == nominal[:, :1]).all()
            and (demand == demand[:, :1]).all()
            and (legs.generator_legs == ALL_PHASES).all()
        )

    def operate(self, conditions: Conditions) -> Operation:
        """The powers, taps and source voltages under these conditions."""
        power = self.powers.under(conditions)
        positions = conditions.positions
        self.positions.check(positions)
        demand, leg_power = self.devices.split(power, self.positions.in_service(positions))
        two_ports = self.positions.two_ports(positions)
        loading = Loading(demand, leg_power, self._source_voltages(conditions), two_ports)
        generators = self.devices.generator_rows
        return Operation(conditions, loading, power[: generators.start], power[generators])

    def _source_voltages(self, conditions: Conditions) -> Complexes:
        if not (levels := conditions.levels):
            return self._source_voltage
        voltage = self._source_voltage.copy()
        for source, bus in zip(self.network.sources, self.topology.source_buses, strict=True):
            own = levels.get(f"{SOURCE_PU}:{source.bus}", levels.get(SOURCE_PU, source.voltage_pu))
            voltage[bus] *= own / source.voltage_pu
        return voltage

    @cached_property
    def ratings(self) -> Floats:
        """The most per-unit current [arc, phase] at the end that each arc points to."""
        return self.links.ratings()

    def no_bounds(self) -> Bounds:
        """New bounds that every state keeps, for limits to tighten."""
        buses, arcs = self.topology.bus_count, len(self.topology.arcs)
        return Bounds(
            min_voltage=np.zeros(buses),
            max_voltage=np.full(buses, np.inf),
            max_unbalance=np.full(buses, np.inf),
            max_current=np.full((arcs, 3), np.inf),
        )
