"""The load flow of any switch state, loops included, by iterating on its nodal equations."""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

import math

import numpy as np

from .flow import Flow, live_legs
from .grid import Grid, Operation
from .kernels.arrays import NONE, ROTATION, SHUNT, TRANSFER, Complexes, Flags, Floats, Loading
from .kernels.convergence import MAX_ITERATIONS
from .kernels.devices import add_leg_currents
from .kernels.voltage_control import PROBE_KVAR, add_reactive, held_voltage, hold_voltages
from .nodal import NodalEquations


def solve_meshed(grid: Grid, operation: Operation, closed: Flags, output: Complexes) -> Flow:
    equations = NodalEquations(grid, operation.loading.two_ports, closed)
    iteration = _Iteration(equations, operation.loading, output)
    with np.errstate(all="ignore"):
        voltage, delivered, converged = iteration.run()
    links, blocks = equations.links, equations.blocks
    current = np.zeros((len(grid.topology.arcs), 3), complex)
    near_voltage = voltage[grid.topology.ends[links, 0]]
    current[2 * links] = delivered
    current[2 * links + 1] = -np.einsum("lij,lj->li", blocks[:, SHUNT], near_voltage)
    current[2 * links + 1] -= np.einsum("lij,lj->li", blocks[:, TRANSFER], delivered)
    return Flow(
        grid=grid,
        operation=operation,
        closed=closed.copy(),
        radial=False,
        converged=converged,
        live=equations.live,
        voltage_pu=voltage,
        current_pu=current,
        feeding_arc=np.full(len(voltage), NONE),
        produced_kva=iteration.produced,
    )


class _Iteration:
    """Finds the devices' currents from the voltages, and the voltages from those, in turn."""

    def __init__(self, equations: NodalEquations, loading: Loading, output: Complexes) -> None:
        grid = equations.grid
        self._equations, self._loading, self._legs = equations, loading, grid.devices.legs
        at_generators = equations.is_live[grid.generator_bus]
        self.produced = output * live_legs(at_generators, self._legs.generator_is_delta)

    def run(self) -> tuple[Complexes, Complexes, bool]:
        """The voltages, the currents that the links deliver, and whether they converged."""
        holders, live = self._equations.holders, self._equations.live
        change, tolerance = math.inf, self._equations.grid.wiring.tolerance
        nothing = np.zeros_like(self._loading.demand)
        try:
            voltage, delivered = self._solve(nothing)
        except np.linalg.LinAlgError:  # as when the reactances round a loop cancel
            return nothing, np.zeros((len(self._equations.links), 3), complex), False
        sensitivity, corrections = self._sensitivity(voltage), np.zeros((len(holders), 2))
        for _ in range(MAX_ITERATIONS):
            previous = voltage
            voltage, delivered = self._step(previous)
            expected = hold_voltages(
                self._legs, holders, sensitivity, live, voltage, corrections, self.produced
            )
            change = max(np.abs(voltage - previous).max(), expected)
            if change < tolerance or math.isnan(change):
                break
        return voltage, delivered, bool(change < tolerance)

    def _solve(self, drawn: Complexes) -> tuple[Complexes, Complexes]:
        equations, at_sources = self._equations, np.outer(self._loading.source_voltage, ROTATION)
        known = np.where(equations.is_unknown, -drawn, at_sources)
        right_side = np.concatenate([known, np.zeros((len(equations.links), 3))]).ravel()
        solution = equations.factors.solve(right_side).reshape(-1, 3)
        return solution[: len(drawn)], solution[len(drawn) :]

    def _step(self, voltage: Complexes) -> tuple[Complexes, Complexes]:
        equations, loading = self._equations, self._loading
        drawn = np.where(equations.is_live, loading.demand / voltage, 0).conj()
        add_leg_currents(self._legs, loading, self.produced, equations.placed_legs, voltage, drawn)
        return self._solve(drawn)

    def _sensitivity(self, unloaded: Complexes) -> Floats:
        """[holder, holder]: the first one's pu per kvar of the second."""
        legs, holders, live = self._legs, self._equations.holders, self._equations.live

        def held() -> Floats:
            voltage, _ = self._step(unloaded)
            return np.array([held_voltage(legs, g, live[bus], voltage[bus]) for g, bus in holders])

        before = held()
        sensitivity = np.zeros((len(holders), len(holders)))
        for column, (generator, bus) in enumerate(holders):
            add_reactive(legs, generator, live[bus], PROBE_KVAR, self.produced)
            sensitivity[:, column] = (held() - before) / PROBE_KVAR
            add_reactive(legs, generator, live[bus], -PROBE_KVAR, self.produced)
        return sensitivity
