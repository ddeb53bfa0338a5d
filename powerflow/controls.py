"""Letting regulators and capacitor controls act until they rest."""

from ..network.conditions import Conditions
from .grid import Grid
from .kernels.arrays import Complexes, Flags


def settle(grid: Grid, conditions: Conditions, closed: Flags, output: Complexes) -> Conditions:
    """The conditions, with the positions at which the controls rest in this switch state."""
    if not grid.network.controls:
        return conditions
    raise NotImplementedError
