"""The sparse nodal equations of one switch state, radial or meshed, and their factors.

The unknowns are the voltage of every node and the current that every closed link delivers, so
ideal switches need no admittance. Row `3 * bus + phase` balances a node's currents; the rows after
those state each link's voltage drop.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from .flow import live_legs, phase_flags
from .grid import Grid
from .kernels.arrays import GAIN, IMPEDANCE, SHUNT, TRANSFER, Complexes, Flags, Indices, Ints
from .two_ports import link_blocks


class NodalEquations:
    """They hold for any loads and set points, with these switches and taps."""

    def __init__(self, grid: Grid, two_ports: Complexes, closed: Flags) -> None:
        self.grid, topology = grid, grid.topology
        self.links = np.flatnonzero(closed)
        self.live = topology.live_nodes(closed)
        self.is_live = phase_flags(self.live)
        self.is_unknown = self.is_live & ~topology.is_source[:, None]
        near_live = self.live[topology.ends[self.links, 0]]
        self._carries = phase_flags(topology.feeds[2 * self.links, near_live])
        self.blocks = self._live_blocks(two_ports, phase_flags(near_live))
        """[closed link, block, 3, 3]."""
        self.placed_legs = self._placed_legs()
        """[count, (leg, bus)] of the live legs."""
        is_holding = (grid.devices.legs.held_pu > 0) & (self.live[grid.generator_bus] > 0)
        self.holders = _with_buses(is_holding, grid.generator_bus)
        """[count, (generator, bus)] of the live generators that hold their voltage."""

    @cached_property
    def factors(self) -> SuperLU:
        try:
            return splu(self._matrix())
        except RuntimeError as error:
            raise np.linalg.LinAlgError("the nodal equations are singular") from error

    def _placed_legs(self) -> Indices:
        legs = self.grid.devices.legs
        bus = np.repeat(np.arange(len(self.live)), np.diff(legs.start))
        is_live = live_legs(self.is_live[bus], legs.is_delta)[np.arange(len(bus)), legs.phase]
        return _with_buses(is_live, bus)

    def _live_blocks(self, two_ports: Complexes, near: Flags) -> Complexes:
        blocks, far = link_blocks(self.grid.wiring, two_ports)[self.links], self._carries
        for block, rows, columns in (
            (GAIN, far, near),
            (IMPEDANCE, far, far),
            (SHUNT, near, near),
            (TRANSFER, near, far),
        ):
            blocks[:, block] *= rows[:, :, None] & columns[:, None, :]
        return blocks

    def _matrix(self) -> sparse.csc_array:
        near, far = self.grid.topology.ends[self.links].T
        own = len(self.live) + np.arange(len(self.links))
        size = 3 * (len(self.live) + len(self.links))
        identity = np.broadcast_to(np.eye(3), (len(own), 3, 3))
        equations = (
            _place(self.blocks[:, SHUNT], near, near, size)
            + _place(self.blocks[:, TRANSFER], near, own, size)
            - _place(identity, far, own, size)
            + _place(identity, own, far, size)
            - _place(self.blocks[:, GAIN], own, near, size)
            + _place(self.blocks[:, IMPEDANCE], own, own, size)
        )
        # Sources, dead nodes and idle conductors are simply set to their known values.
        solved_for = np.concatenate([self.is_unknown, self._carries]).ravel().astype(float)
        kept = sparse.diags_array(solved_for) @ equations
        return sparse.csc_array(kept + sparse.diags_array(1 - solved_for))


def _with_buses(chosen: Flags, bus: Ints) -> Indices:
    return np.column_stack([np.flatnonzero(chosen), bus[chosen]]).astype(np.uint32)


def _place(blocks: np.ndarray, rows: Ints, columns: Ints, size: int) -> sparse.csr_array:
    """A sparse matrix with each 3 by 3 block at its block row and block column."""
    row_index, column_index = np.broadcast_arrays(
        3 * rows[:, None, None] + np.arange(3)[:, None], 3 * columns[:, None, None] + np.arange(3)
    )
    entries = (blocks.ravel(), (row_index.ravel(), column_index.ravel()))
    return sparse.csr_array(entries, shape=(size, size), dtype=complex)
