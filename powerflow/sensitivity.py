"""How the loss answers power injected at each node (Wang et al. 2022, eq. 22).

The load flow's equations are differentiated and solved backwards once, from the loss, which gives
every node's figure at the price of one more flow. A gradient is held as a complex array g, for
which a small change dx of the unknowns changes the quantity by Re(conj(g) . dx).
"""

# numpy's stubs take one entry of an array for another array.
# pyright: reportArgumentType=false

import numpy as np

from .flow import Flow, live_legs, phase_flags
from .kernels.arrays import SHUNT, TRANSFER, Complexes, Flags, Floats
from .kernels.convergence import MAX_ITERATIONS
from .kernels.devices import add_leg_currents
from .kernels.voltage_control import held_voltage
from .nodal import NodalEquations

_PROBE_PU = 1e-6
_TOLERANCE = 1e-9
_HOLDING_PU = 1e-6  # a generator any further from its set point is at a reactive limit


class LossSensitivity:
    """For flows that share this one's switch state and taps, so that one factorisation serves."""

    def __init__(self, flow: Flow) -> None:
        self._grid, self._legs = flow.grid, flow.grid.devices.legs
        self._equations = NodalEquations(flow.grid, flow.operation.loading.two_ports, flow.closed)

    def at(self, flow: Flow) -> Complexes:
        """[bus, leg] of a converged flow: kW of loss per kW injected, plus j times that per kvar.

        On an ungrounded bus the legs are ab, bc and ca. A leg that is not live has nan.
        """
        slopes = self._device_slopes(flow)
        response = self._response(flow, slopes, self._loss_gradient(flow))
        if holders := self._active_holders(flow):
            response = self._with_voltages_held(flow, slopes, response, holders)
        is_delta = ~self._grid.wiring.grounded
        by_leg = _per_kva(response, flow.voltage_pu, is_delta[:, None])
        by_leg[~live_legs(self._equations.is_live, is_delta)] = np.nan
        return by_leg[: len(self._grid.network.buses)]

    def _loss_gradient(self, flow: Flow) -> Complexes:
        """By every node's voltage, and then by every closed link's current."""
        links, blocks = self._equations.links, self._equations.blocks
        near, far = self._grid.topology.ends[links].T
        lossy = self._grid.wiring.lossy[links, None]
        near_voltage, far_voltage = flow.voltage_pu[near] * lossy, flow.voltage_pu[far] * lossy
        through = np.einsum("lbij,li->blj", blocks.conj(), near_voltage)
        by_voltage = np.zeros_like(flow.voltage_pu)
        np.add.at(by_voltage, near, through[SHUNT] - flow.current_pu[2 * links + 1] * lossy)
        np.add.at(by_voltage, far, -flow.current_pu[2 * links] * lossy)
        return np.vstack([by_voltage, through[TRANSFER] - far_voltage])

    def _device_slopes(self, flow: Flow) -> Complexes:
        """[part, bus, i, j]: the current drawn from node i, by that part of node j's voltage.

        Exact for wye constant power. Other devices' curves are probed, each at its own bus alone.
        """
        voltage, loading = flow.voltage_pu, flow.operation.loading
        placed = self._equations.placed_legs
        squared = np.where(self._equations.is_live, voltage**2, np.inf)
        by_real = -(loading.demand / squared).conj()[:, :, None] * np.eye(3)
        slopes = np.array([by_real, -1j * by_real])
        if not len(placed):
            return slopes
        for part, phase in np.ndindex(2, 3):
            probe = _PROBE_PU * 1j**part * np.eye(3)[phase]
            ahead, behind = drawn = np.zeros((2, *voltage.shape), complex)
            for current, probed in zip(drawn, (voltage + probe, voltage - probe), strict=True):
                add_leg_currents(self._legs, loading, flow.produced_kva, placed, probed, current)
            slopes[part, :, :, phase] += (ahead - behind) / (2 * _PROBE_PU)
        return slopes

    def _response(self, flow: Flow, slopes: Complexes, gradient: Complexes) -> Complexes:
        """A quantity's gradient by the current injected at each node."""
        buses = len(flow.voltage_pu)
        response, right_side = np.zeros((buses, 3), complex), gradient.copy()
        for _ in range(MAX_ITERATIONS):
            by_real, by_imaginary = np.einsum("bi,pbij->pbj", response.conj(), slopes).real
            right_side[:buses] = gradient[:buses] - (by_real + 1j * by_imaginary)
            solved = self._equations.factors.solve(right_side.ravel(), "H").reshape(-1, 3)
            previous, response = response, solved[:buses] * self._equations.is_unknown
            if np.abs(response - previous).max() <= _TOLERANCE * np.abs(response).max():
                break
        return response

    def _active_holders(self, flow: Flow) -> list[tuple[int, int]]:
        """Each generator that is at its voltage set point, and its bus."""
        legs, voltage = self._legs, flow.voltage_pu
        return [
            (unit, bus)
            for unit, bus in self._equations.holders.tolist()
            if abs(held_voltage(legs, unit, flow.live[bus], voltage[bus]) - legs.held_pu[unit])
            < _HOLDING_PU
        ]

    def _with_voltages_held(
        self, flow: Flow, slopes: Complexes, loss: Complexes, holders: list[tuple[int, int]]
    ) -> Complexes:
        """Add the effect of the reactive power with which generators undo a change of voltage."""
        units, buses = np.array(holders).T
        has_leg = phase_flags(self._legs.generator_legs[units] & flow.live[buses])
        is_delta, voltage = self._legs.generator_is_delta[units, None], flow.voltage_pu[buses]

        def by_reactive_power(response: Complexes) -> Floats:
            return (_per_kva(response[buses], voltage, is_delta).imag * has_leg).sum(axis=1)

        held = []
        for bus, legs, own in zip(buses, has_leg, voltage, strict=True):
            gradient = np.zeros((len(flow.live) + len(self._equations.links), 3), complex)
            gradient[bus, legs] = own[legs] / np.abs(own[legs])
            held.append(self._response(flow, slopes, gradient))
        coupling = np.array([by_reactive_power(response) for response in held])
        weights = np.linalg.lstsq(coupling.T, by_reactive_power(loss), rcond=None)[0]
        return loss - np.tensordot(weights, held, axes=1)


def _per_kva(response: Complexes, voltage: Complexes, is_delta: Flags) -> Complexes:
    """From a gradient by each node's current to one by each leg's power."""
    across = voltage - is_delta * np.roll(voltage, -1, axis=1)
    between = response - is_delta * np.roll(response, -1, axis=1)
    return (between / np.where(across == 0, np.inf, across)).conj()
