"""Some units' outputs as a vector of comparable numbers, for the methods that need slopes."""

from functools import lru_cache

import numpy as np

from ...powerflow.kernels.arrays import Complexes, Floats, Ints
from ..capability import Capability

_LEAST_LEG_KVA = 1e-6


class Coordinates:
    """A point is every free leg's P, then every Q, each over the size of its leg."""

    def __init__(self, capability: Capability, units: Ints) -> None:
        self.capability, self.units = capability, units
        self.legs, spread = capability.free_legs(units)
        least = self._pack(capability.min_p_kw[units] + 1j * capability.min_q_kvar[units])
        most = self._pack(capability.max_p_kw[units] + 1j * capability.max_q_kvar[units])
        self.leg_kva = np.maximum(
            np.maximum(-least, most).reshape(2, -1).max(axis=0), _LEAST_LEG_KVA
        )
        self._scale = np.concatenate([self.leg_kva, self.leg_kva])
        self.least, self.most = least / self._scale, most / self._scale
        self.size = len(self._scale)
        self._to_output = np.vstack([spread, 1j * spread]) * self._scale[:, None]

    @property
    def is_movable(self) -> bool:
        return bool((self.most > self.least).any())

    def per_leg(self, values: Floats) -> Floats:
        """The free legs' entries of one of the capability's arrays."""
        return values[self.units].ravel()[self.legs]

    def _pack(self, outputs: np.ndarray) -> Floats:
        chosen = outputs.reshape(*outputs.shape[:-2], -1)[..., self.legs]
        return np.concatenate([np.real(chosen), np.imag(chosen)], axis=-1)

    def points(self, outputs: Complexes) -> Floats:
        return self._pack(outputs) / self._scale

    def outputs(self, points: Floats) -> Complexes:
        """[..., unit, leg]: not clipped, but with every soft open point in balance."""
        outputs: np.ndarray = (points @ self._to_output).reshape(*points.shape[:-1], -1, 3)
        return self.capability.balance(outputs, self.units)

    def allowed_outputs(self, points: Floats) -> Complexes:
        return self.capability.clip(self.outputs(points), self.units)


def coordinates_of(capability: Capability, units: Ints) -> Coordinates:
    """A search asks for the same ones many times in a window, so they are remembered."""
    return _remembered(capability, tuple(units.tolist()))


@lru_cache(maxsize=32)
def _remembered(capability: Capability, units: tuple[int, ...]) -> Coordinates:
    return Coordinates(capability, np.array(units, np.intp))
