"""What tap positions and capacitor states do to the kernels' arrays."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ..network.controls import CapacitorControl, Regulator
from ..network.errors import InputError, did_you_mean
from ..network.topology import Topology
from .kernels.arrays import Complexes, Floats
from .links import Links
from .two_ports import from_admittances


class Positions:
    """Every method takes positions by control name; those left out are the model's own."""

    def __init__(self, topology: Topology, links: Links) -> None:
        network = topology.network
        self._topology, self._links = topology, links
        self._controls = {control.name: control for control in network.controls}
        self._capacitor_row = {unit.name: row for row, unit in enumerate(network.capacitors)}
        self._regulators: dict[int, list[Regulator]] = defaultdict(list)
        for control in network.controls:
            if isinstance(control, Regulator):
                self._regulators[topology.link_of[control.branch]].append(control)
        self._as_given: dict[int, dict[str, Complexes]] = {}

    def check(self, positions: Mapping[str, int]) -> None:
        problems = []
        for name, position in positions.items():
            control = self._controls.get(name)
            if control is None:
                problems.append(f"there is no control '{name}'{did_you_mean(name, self._controls)}")
            elif position not in range(control.min_position, control.max_position + 1):
                problems.append(
                    f"control '{name}' has no position {position}: "
                    f"it runs from {control.min_position} to {control.max_position}"
                )
        if problems:
            raise InputError(*problems)

    def in_service(self, positions: Mapping[str, int]) -> Floats:
        """The share of each capacitor [capacitor, 1] that is switched on."""
        shares = np.ones((len(self._capacitor_row), 1))
        for control in self._controls.values():
            if isinstance(control, CapacitorControl):
                steps = positions.get(control.name, control.position)
                shares[self._capacitor_row[control.capacitor]] = control.shares[int(steps)]
        return shares

    def two_ports(self, positions: Mapping[str, int]) -> Complexes:
        moved = [
            link
            for link, regulators in self._regulators.items()
            if any(positions.get(unit.name, unit.position) != unit.position for unit in regulators)
        ]
        if not moved:
            return self._links.two_ports
        totals = np.array([sum(self.admittances(link, positions).values()) for link in moved])
        two_ports = self._links.two_ports.copy()
        two_ports[self._links.two_port_row[moved]] = from_admittances(totals)
        return two_ports

    def admittances(self, link: int, positions: Mapping[str, int]) -> dict[str, Complexes]:
        """The per-unit admittance of each of a link's branches, turned the way the link runs."""
        if link not in self._as_given:
            names = (branch.name for branch, _ in self._topology.oriented(link))
            members = self._links.member_admittances(link)
            self._as_given[link] = dict(zip(names, members, strict=True))
        admittances = dict(self._as_given[link])
        for unit in self._regulators.get(link, ()):
            turns = unit.ratio(unit.position) / unit.ratio(positions.get(unit.name, unit.position))
            tapped = self._topology.ends[link] == self._topology.network.bus_index[unit.tapped_bus]
            scale = np.where(tapped, turns, 1.0).repeat(3)
            admittances[unit.branch] = admittances[unit.branch] * np.outer(scale, scale)
        return admittances
