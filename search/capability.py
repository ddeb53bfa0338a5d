"""What each dispatchable generator may produce in a window."""

import math
from typing import NamedTuple

import numpy as np

from ..powerflow.grid import Grid, Operation
from ..powerflow.kernels.arrays import Complexes, Floats, Ints

_ALL = slice(None)
_BALANCING_PASSES = 12


class ConverterPair(NamedTuple):
    """A soft open point. Its ends are positions in some list of units."""

    first: int
    second: int
    loss_factor: float


class Capability:
    """Limits per leg, as arrays [dispatchable unit, leg]; all 0 on a leg that a unit lacks."""

    def __init__(self, grid: Grid, operation: Operation) -> None:
        units = [grid.network.generators[index] for index in grid.dispatchable]
        self.has_leg = grid.powers.has_leg[grid.devices.generator_rows][grid.dispatchable]
        self._legs_move_together = grid.wiring.balanced

        def per_leg(totals: list[float]) -> Floats:
            return np.where(self.has_leg, (totals / self.has_leg.sum(axis=1))[:, None], 0.0)

        self.rating_kva = per_leg([unit.rating_kva for unit in units])
        available_kw = operation.generation_kva[grid.dispatchable].real
        self.max_p_kw = np.clip(available_kw, 0, self.rating_kva)
        self.min_p_kw = np.minimum(per_leg([unit.min_p_kw for unit in units]), self.max_p_kw)
        self._converters = grid.converters
        self._loss_factors = [point.loss_factor for point in grid.soft_points]
        for (first, second), loss_factor in zip(grid.converters, self._loss_factors, strict=True):
            self.min_p_kw[[first, second]] = -self.rating_kva[first]
            self.max_p_kw[first] *= 1 - 2 * loss_factor  # the other end also carries the losses
        self._min_q_kvar = per_leg([unit.min_q_kvar for unit in units])
        self._max_q_kvar = per_leg([unit.max_q_kvar for unit in units])
        ratios = [_kvar_per_kw(unit.min_power_factor) for unit in units]
        self.kvar_per_kw = np.reshape(ratios, (-1, 1)) * np.ones(3)
        """Infinite where the power factor is free."""
        with np.errstate(invalid="ignore"):  # no rating, and no power-factor limit
            corner_kw = np.nan_to_num(
                self.rating_kva / np.hypot(1, self.kvar_per_kw), posinf=np.inf
            )
        self.min_q_kvar, self.max_q_kvar = self.q_range(
            np.clip(corner_kw, np.maximum(self.min_p_kw, 0), self.max_p_kw)
        )
        """The widest reactive range at any output."""

    def q_range(self, p_kw: Floats, units: Ints | slice = _ALL) -> tuple[Floats, Floats]:
        """The least and the most kvar at this active power."""
        most = np.sqrt(np.maximum(self.rating_kva[units] ** 2 - p_kw**2, 0))
        with np.errstate(invalid="ignore"):  # 0 kW at a free power factor
            most = np.fmin(most, np.abs(p_kw) * self.kvar_per_kw[units])
        return np.maximum(self._min_q_kvar[units], -most), np.minimum(self._max_q_kvar[units], most)

    def clip(self, output: Complexes, units: Ints | slice = _ALL) -> Complexes:
        """The allowed output nearest in P, and then in Q."""
        p_kw = np.clip(output.real, self.min_p_kw[units], self.max_p_kw[units])
        output = p_kw + 1j * np.clip(output.imag, *self.q_range(p_kw, units))
        return self.balance(output, units, within_rating=True)

    def converter_pairs(self, units: Ints | slice) -> list[ConverterPair]:
        """The soft open points that have both ends among these units."""
        if not self._loss_factors:
            return []
        place = {unit: at for at, unit in enumerate(np.arange(len(self.has_leg))[units].tolist())}
        return [
            ConverterPair(place[first], place[second], factor)
            for (first, second), factor in zip(self._converters, self._loss_factors, strict=True)
            if first in place and second in place
        ]

    def balance(
        self, output: Complexes, units: Ints | slice, within_rating: bool = False
    ) -> Complexes:
        """Set, in place, the P at each soft open point's second end (Azizi et al. 2023, eq. 1)."""
        for first, second, loss_factor in self.converter_pairs(units):
            near, wanted_kvar = output[..., first, :], output[..., second, :].imag
            far, rating = -near.real + 1j * wanted_kvar, self.rating_kva[units][second]
            for _ in range(_BALANCING_PASSES if loss_factor else 1):
                p_kw = -near.real - loss_factor * (np.abs(near) + np.minimum(np.abs(far), rating))
                room = np.sqrt(np.maximum(rating**2 - p_kw**2, 0)) if within_rating else np.inf
                far = p_kw + 1j * np.clip(wanted_kvar, -room, room)
            output[..., second, :] = far
        return output

    def free_legs(self, units: Ints) -> tuple[Ints, Floats]:
        """Their flat indices, and the matrix that spreads their values over [unit * leg].

        In a balanced network only leg a is free, and the other two follow it.
        """
        free = self.has_leg[units] & [True, *[not self._legs_move_together] * 2]
        legs = np.flatnonzero(free)
        if self._legs_move_together:
            return legs, np.repeat(np.eye(len(units)), 3, axis=1)
        return legs, np.eye(free.size)[legs]

    def from_shares(self, p_share: Floats, q_share: Floats, units: Ints) -> Complexes:
        """Outputs from shares between 0 and 1 of their ranges; all of them are allowed."""
        p_kw = self.min_p_kw[units] + p_share * (self.max_p_kw - self.min_p_kw)[units]
        least, most = self.q_range(p_kw, units)
        return self.balance(
            p_kw + 1j * (least + q_share * (most - least)), units, within_rating=True
        )

    def to_shares(self, output: Complexes, units: Ints) -> tuple[Floats, Floats]:
        p_share = _share(output.real, self.min_p_kw[units], self.max_p_kw[units])
        return p_share, _share(output.imag, *self.q_range(output.real, units))


def _kvar_per_kw(min_power_factor: float) -> float:
    return math.tan(math.acos(min_power_factor)) if min_power_factor else math.inf


def _share(value: Floats, least: Floats, most: Floats) -> Floats:
    return np.divide(value - least, most - least, out=np.full_like(value, 0.5), where=most > least)
