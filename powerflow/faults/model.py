"""What a network is during a fault: its branches, its sources' impedances and its generators.

Loads and capacitors are left out. A synchronous machine stands behind its subtransient reactance
and carries nothing before the fault. An inverter gives a fixed current, 90 degrees behind the
voltage that it had before the fault.
"""

import math
from typing import Literal

import numpy as np

from ...network.elements import PHASES, Generator
from ...network.errors import InputError
from ..grid import Grid
from ..kernels.arrays import Complexes
from ..two_ports import embed

FaultKind = Literal["three_phase", "line_to_line", "line_to_ground"]
SHAPES: dict[FaultKind, tuple[int, ...]] = {
    "three_phase": (0b111,),
    "line_to_line": (0b011, 0b110, 0b101),
    "line_to_ground": (0b001, 0b010, 0b100),
}
"""A fault's shape is the mask of the phases that it joins. Two phases do not touch the ground."""
KIND_OF_SHAPE: dict[int, FaultKind] = {s: kind for kind, shapes in SHAPES.items() for s in shapes}
LINE_TO_LINE_SHARE = math.sqrt(3) / 2  # of the three-phase current, where one phase stands for all


class FaultModel:
    """Per-unit arrays, `width` phases wide: 1 if the phases are alike and uncoupled, or else 3."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        network, bus_count = grid.network, grid.topology.bus_count
        source_z = _source_impedances(grid)
        machines, inverters = np.zeros((2, bus_count, 3, 3), complex)
        for unit in network.generators:
            bus = network.bus_index[unit.bus]
            if unit.subtransient_pu:
                machines[bus] += _rated_admittance(unit) / unit.subtransient_pu
            elif unit.fault_current_pu:
                inverters[bus] += _rated_admittance(unit) * unit.fault_current_pu * unit.rated_pu
        is_symmetric = (
            not (len(grid.links.two_ports) or inverters.any())
            and grid.topology.is_three_phase
            and len({(source.voltage_pu, source.angle_deg) for source in network.sources}) == 1
            and all(map(_is_uncoupled, (grid.links.impedance, source_z, machines)))
        )
        self.width = width = 1 if is_symmetric else 3
        self.source_z = source_z[:, :width, :width].copy()
        """[source], behind each of the topology's source buses."""
        self.machines = machines[:, :width, :width].copy()
        """[bus]: the admittance of its synchronous machines."""
        self.drive = (machines + inverters)[:, :width, :width].copy()
        """[bus]: times the voltage before the fault, the Norton current of all its generators."""
        self.has_infeed = np.asarray(self.drive.any(axis=(1, 2)))

    def shapes(self, *kinds: FaultKind) -> list[int]:
        """The faults of these kinds that differ from one another."""
        return [shape for kind in kinds for shape in SHAPES[kind][: self.width]]


def _source_impedances(grid: Grid) -> Complexes:
    """What to add to the impedance that the load flow already has."""
    sources = grid.network.sources
    if stiff := [s.bus for s in sources if s.is_stiff and not np.any(s.fault_z_ohm)]:
        raise InputError(
            *(
                f"{grid.network.name}: fault currents need the impedance of the source at bus "
                f"'{bus}'. Give fault_r_ohm and fault_x_ohm, in buses.csv or a study's [[sources]]"
                for bus in stiff
            )
        )
    ohms = np.zeros((len(sources), 3, 3), complex)
    for added, source in zip(ohms, sources, strict=True):
        if np.any(source.fault_z_ohm):
            added += embed(source.fault_z_ohm, PHASES) - embed(source.z_ohm, PHASES)
    ohms /= 1000 * grid.phase_kv[grid.topology.source_buses, None, None] ** 2
    return ohms


def _rated_admittance(unit: Generator) -> Complexes:
    """That of a reactance of 1 pu on the unit's own rating."""
    kva = unit.rating_kva if math.isfinite(unit.rating_kva) else abs(unit.p_kw)
    legs = np.eye(3)[[PHASES.index(leg) for leg in unit.phases]]
    if unit.connection == "delta":
        legs = (legs - np.roll(legs, 1, axis=1)) / math.sqrt(3)
    return np.asarray(-1j * kva / len(legs) / unit.rated_pu**2 * (legs.T @ legs), complex)


def _is_uncoupled(matrices: Complexes) -> bool:
    return bool((matrices == matrices[:, :1, :1] * np.eye(3)).all())
