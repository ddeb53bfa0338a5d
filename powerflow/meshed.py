"""The load flow of a state with loops, by sparse nodal analysis.

The unknowns are the voltage of every node and the current that every link delivers, so ideal
switches need no admittance. Row `3 * bus + phase` balances a node's currents; the rows after
those state each link's voltage drop.
"""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .flow import Flow, phase_flags
from .grid import Grid, Operation
from .kernels.arrays import (
    GAIN,
    IMPEDANCE,
    NONE,
    ROTATION,
    SHUNT,
    TRANSFER,
    Complexes,
    Flags,
    Ints,
)
from .kernels.convergence import MAX_ITERATIONS
from .kernels.devices import add_leg_currents
from .kernels.holding import PROBE_KVAR, add_reactive, held_voltage, hold_voltages

_LEAST_RESISTANCE_PU = 1e-14  # shares the current round a loop of ideal switches


def solve_meshed(grid: Grid, operation: Operation, closed: Flags, output: Complexes) -> Flow:
    mesh = _Mesh(grid, operation, closed, output)
    with np.errstate(all="ignore"):
        voltage, delivered, converged = mesh.iterate()
    current = np.zeros((len(grid.topology.arcs), 3), complex)
    near_voltage = voltage[grid.topology.ends[mesh.links, 0]]
    current[2 * mesh.links] = delivered
    current[2 * mesh.links + 1] = -np.einsum("lij,lj->li", mesh.blocks[:, SHUNT], near_voltage)
    current[2 * mesh.links + 1] -= np.einsum("lij,lj->li", mesh.blocks[:, TRANSFER], delivered)
    return Flow(
        grid=grid,
        operation=operation,
        closed=closed.copy(),
        radial=False,
        converged=converged,
        live=mesh.live,
        voltage_pu=voltage,
        current_pu=current,
        fed_along=np.zeros(len(current), bool),
        produced_kva=mesh.produced,
    )


class _Mesh:
    def __init__(self, grid: Grid, operation: Operation, closed: Flags, output: Complexes) -> None:
        topology = grid.topology
        self.grid, self.loading, self.legs = grid, operation.loading, grid.devices.legs
        self.live = topology.live_nodes(closed)
        self.links = np.flatnonzero(closed)
        self._is_live = phase_flags(self.live)
        self._is_unknown = self._is_live & ~topology.is_source[:, None]
        near_live = self.live[topology.ends[self.links, 0]]
        self._carries = phase_flags(topology.feeds[2 * self.links, near_live])
        self.blocks = self._live_blocks(phase_flags(near_live))
        self._factors = splu(self._matrix())

        legs = self.legs
        leg_bus = np.repeat(np.arange(topology.bus_count), np.diff(legs.start))
        is_live = self._is_live[leg_bus, legs.phase]
        is_live &= ~legs.is_delta | self._is_live[leg_bus, (legs.phase + 1) % 3]
        self._placed = np.column_stack([np.arange(len(leg_bus)), leg_bus])[is_live].astype(
            np.uint32
        )
        live_legs = self._is_live[grid.generator_bus]
        live_legs &= ~legs.generator_is_delta[:, None] | live_legs[:, [1, 2, 0]]
        self.produced = output * live_legs
        holding = np.flatnonzero((legs.held_pu > 0) & (self.live[grid.generator_bus] > 0))
        self._holders = np.column_stack([holding, grid.generator_bus[holding]]).astype(np.uint32)

    def _live_blocks(self, near: Flags) -> Complexes:
        blocks = np.zeros((len(self.links), 4, 3, 3), complex)
        blocks[:, GAIN] = blocks[:, TRANSFER] = np.eye(3)
        blocks[:, IMPEDANCE] = self.grid.wiring.impedance[self.links]
        rows = self.grid.wiring.two_port_row[self.links]
        blocks[rows != NONE] = self.loading.two_ports[rows[rows != NONE], 0]
        ideal = ~blocks[:, IMPEDANCE].any(axis=(1, 2))
        blocks[ideal, IMPEDANCE] = _LEAST_RESISTANCE_PU * np.eye(3)
        far = self._carries
        sides = {GAIN: (far, near), IMPEDANCE: (far, far), SHUNT: (near, near)}
        for block, (row_live, column_live) in (sides | {TRANSFER: (near, far)}).items():
            blocks[:, block] *= row_live[:, :, None] & column_live[:, None, :]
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
        solved_for = np.concatenate([self._is_unknown, self._carries]).ravel().astype(float)
        kept = sparse.diags_array(solved_for) @ equations
        return sparse.csc_array(kept + sparse.diags_array(1 - solved_for))

    def _solve(self, drawn: Complexes) -> tuple[Complexes, Complexes]:
        known = np.where(self._is_unknown, -drawn, np.outer(self.loading.source_voltage, ROTATION))
        right_side = np.concatenate([known, np.zeros((len(self.links), 3))]).ravel()
        solution = self._factors.solve(right_side).reshape(-1, 3)
        return solution[: len(self.live)], solution[len(self.live) :]

    def _step(self, voltage: Complexes) -> tuple[Complexes, Complexes]:
        drawn = np.where(self._is_live, self.loading.demand / voltage, 0).conj()
        add_leg_currents(self.legs, self.loading, self.produced, self._placed, voltage, drawn)
        return self._solve(drawn)

    def _sensitivity(self, unloaded: Complexes) -> np.ndarray:
        def held() -> np.ndarray:
            voltage, _ = self._step(unloaded)
            return np.array(
                [held_voltage(self.legs, g, self.live[b], voltage[b]) for g, b in self._holders]
            )

        before = held()
        sensitivity = np.zeros((len(before), len(before)))
        for column, (generator, bus) in enumerate(self._holders):
            add_reactive(self.legs, generator, self.live[bus], PROBE_KVAR, self.produced)
            sensitivity[:, column] = (held() - before) / PROBE_KVAR
            add_reactive(self.legs, generator, self.live[bus], -PROBE_KVAR, self.produced)
        return sensitivity

    def iterate(self) -> tuple[Complexes, Complexes, bool]:
        """The voltages, the currents that the links deliver, and whether they converged."""
        voltage, delivered = self._solve(np.zeros_like(self.loading.demand))
        sensitivity, scratch = self._sensitivity(voltage), np.zeros((len(self._holders), 2))
        change = math.inf
        for _ in range(MAX_ITERATIONS):
            previous = voltage
            voltage, delivered = self._step(previous)
            expected = hold_voltages(
                self.legs, self._holders, sensitivity, self.live, voltage, scratch, self.produced
            )
            change = max(np.abs(voltage - previous).max(), expected)
            if not change >= self.grid.wiring.tolerance:
                break
        return voltage, delivered, bool(change < self.grid.wiring.tolerance)


def _place(blocks: np.ndarray, rows: Ints, columns: Ints, size: int) -> sparse.csr_array:
    """A sparse matrix with each 3 by 3 block at its block row and block column."""
    row_index, column_index = np.broadcast_arrays(
        3 * rows[:, None, None] + np.arange(3)[:, None], 3 * columns[:, None, None] + np.arange(3)
    )
    entries = (blocks.ravel(), (row_index.ravel(), column_index.ravel()))
    return sparse.csr_array(entries, shape=(size, size), dtype=complex)
