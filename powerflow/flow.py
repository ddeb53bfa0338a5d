"""A solved state of the whole network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .grid import Grid, Operation
from .kernels.arrays import NONE, Complexes, Flags, Floats, Ints, Masks


def phase_flags(masks: Masks) -> Flags:
    """Bit masks as an array [row, phase]."""
    return (masks[:, None] >> np.arange(3) & 1).astype(bool)


def live_legs(live: Flags, is_delta: Flags) -> Flags:
    """[row, leg] from the live nodes [row, phase]. A delta leg needs the next phase too."""
    return live & (~is_delta[:, None] | live[:, [1, 2, 0]])


@dataclass(frozen=True, eq=False)
class RadialStates:
    """Many converged radial states of the whole network, one per row."""

    grid: Grid
    operation: Operation
    feeding_arc: Ints
    """[row, bus]; NONE for a source, and for a bus that is cut off."""
    voltage_pu: Complexes
    """[row, bus, phase]."""
    current_pu: Complexes
    """[row, bus, phase], delivered to the bus by its feeding arc."""
    produced_kva: Complexes
    """[row, generator, leg]."""


@dataclass(frozen=True, eq=False)
class Flow:
    """Voltages and currents by the buses and arcs of `grid.topology`.

    They mean nothing unless `converged`.
    """

    grid: Grid
    operation: Operation
    closed: Flags
    radial: bool
    converged: bool
    live: Masks
    voltage_pu: Complexes
    """[bus, phase]; 0 where dead."""
    current_pu: Complexes
    """[arc, phase], delivered to the bus that the arc points to."""
    feeding_arc: Ints
    """[bus]; NONE for a source, for a bus that is cut off, and throughout a meshed state."""
    produced_kva: Complexes
    """[generator, leg]."""

    @cached_property
    def fed_along(self) -> Flags:
        """[arc]: whether it supplies the bus it points to. All False in a meshed state."""
        fed_along = np.zeros(len(self.current_pu), bool)
        fed_along[self.feeding_arc[self.feeding_arc != NONE]] = True
        return fed_along

    @cached_property
    def link_loss_kw(self) -> Floats:
        delivered = self.voltage_pu[self.grid.topology.arc_to] * self.current_pu.conj()
        return -delivered.real.reshape(-1, 6).sum(axis=1) * self.grid.wiring.lossy

    @property
    def converter_loss_kw(self) -> float:
        converters = self.grid.dispatchable[self.grid.converters]
        return 0.0 - float(self.produced_kva[converters].real.sum())  # never -0.0

    @property
    def loss_kw(self) -> float | None:
        return float(self.link_loss_kw.sum()) + self.converter_loss_kw if self.converged else None

    @cached_property
    def magnitude_pu(self) -> Floats:
        """[bus, phase] for the user's buses; nan where dead. Line to line if ungrounded."""
        count = len(self.grid.network.buses)
        voltage, live = self.voltage_pu[:count], phase_flags(self.live[:count])
        magnitude = np.abs(voltage)
        if (ungrounded := ~self.grid.wiring.grounded[:count]).any():
            across = np.abs(voltage - np.roll(voltage, -1, axis=1)) / np.sqrt(3)
            magnitude[ungrounded], live = across[ungrounded], live_legs(live, ungrounded)
        return np.where(live, magnitude, np.nan)

    @property
    def min_voltage_pu(self) -> float | None:
        return float(np.nanmin(self.magnitude_pu)) if self.converged else None

    @property
    def max_voltage_pu(self) -> float | None:
        return float(np.nanmax(self.magnitude_pu)) if self.converged else None

    @cached_property
    def unbalance(self) -> Floats:
        """Each phase's departure from its bus's mean (Wang et al. 2022, eq. 14), as a fraction.

        nan where a bus has fewer than three live phases.
        """
        mean = self.magnitude_pu.mean(axis=1, keepdims=True)
        return np.abs(self.magnitude_pu - mean) / mean

    @property
    def max_unbalance_percent(self) -> float | None:
        return 100 * float(np.nanmax(self.unbalance, initial=0)) if self.converged else None

    @property
    def current_a(self) -> Floats:
        """[arc, phase], at the bus that the arc points to."""
        return np.abs(self.current_pu) / self.grid.phase_kv[self.grid.topology.arc_to, None]

    @cached_property
    def unserved_by_load_kw(self) -> Floats:
        """The stated power of each load's legs that touch a dead node."""
        load_kw, devices = self.operation.load_kva.real, self.grid.devices
        loads = slice(len(load_kw))
        live = live_legs(phase_flags(self.live[devices.bus[loads]]), devices.is_delta[loads])
        return (load_kw * ~live).sum(axis=1)

    @property
    def unserved_kw(self) -> float:
        return float(self.unserved_by_load_kw.sum())
