"""What switching costs, how much of it is allowed, and when a change is worth making."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...powerflow.kernels.arrays import Flags, Floats, Ints
from ..candidates import coarse


@dataclass(frozen=True)
class Rules:
    """With these defaults switching is free."""

    cost_kwh: float = 0.0
    """The energy that one operation has to save."""
    max_per_day: int | None = None
    max_per_switch: int | None = None
    min_saving_kw: float = 0.0
    min_saving_percent: float = 0.0
    """Of the loss; both minimums are for a whole change, in the window in which it is made."""

    def least_saving_kw(self, present_kw: Floats | float) -> Floats:
        return np.maximum(self.min_saving_kw, self.min_saving_percent / 100 * np.abs(present_kw))


STEADY = Rules(min_saving_percent=0.3)
"""The default. It is there only to stop chatter, so the first plan of a run is made in full."""


class Allowance(NamedTuple):
    """What is left of the day's caps."""

    operations: float
    by_link: Floats
    weights: Ints
    """The operations that each link takes: one for each branch of a bank."""

    @classmethod
    def after(cls, rules: Rules, spent: Ints, weights: Ints) -> "Allowance":
        """`spent` is how often each link has been operated today."""
        total, each = (
            math.inf if cap is None else cap for cap in (rules.max_per_day, rules.max_per_switch)
        )
        left = np.maximum(each - spent, 0).astype(float)
        return cls(max(total - int(spent @ weights), 0), left, weights)

    def permits(self, changed: Flags) -> Flags:
        """Whether each row of changed links fits."""
        return (changed @ self.weights <= self.operations) & (changed <= self.by_link).all(axis=-1)


def choose_now(
    violation: Floats,
    cost_kw: Floats,
    changed: Flags,
    hours: float,
    rules: Rules,
    allowance: Allowance,
) -> int:
    """The row to move to, knowing nothing of later windows. Row 0 is the present state.

    A change has to repay its operations within `hours`, and stops where the rest of it would save
    less than the minimum. Mending a limit is worth any price, but the caps always hold.
    """
    violation, saving_kw = coarse(violation), cost_kw[0] - cost_kw
    operations = changed @ allowance.weights
    is_allowed = allowance.permits(changed)
    is_allowed[0] = True
    net_kw = rules.cost_kwh * operations / hours - saving_kw
    best = np.lexsort((net_kw, violation, ~is_allowed))[0]
    is_near = net_kw < net_kw[best] + rules.least_saving_kw(cost_kw[best])
    is_near[best] = True
    is_as_good = is_allowed & is_near & (violation == violation[best])
    return int(np.where(is_as_good, operations, np.inf).argmin())
