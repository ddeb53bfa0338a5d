"""Random loads from Gaussian mixtures (Wang et al. 2022, eq. 31).

The paper gives no parameters. These three are SYNTHETIC, and each has a mean of 1.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import overload

import numpy as np
from numpy.typing import NDArray

from ...network.conditions import Conditions, Window
from ...network.model import Network

MIXTURES = np.array(
    [  # each component's weight, mean and standard deviation
        [(0.50, 0.88, 0.06), (0.35, 1.06, 0.07), (0.15, 1.26, 0.09)],  # a tail of peaks
        [(0.30, 0.84, 0.05), (0.50, 1.04, 0.05), (0.20, 1.14, 0.06)],  # quiet or busy
        [(0.10, 0.82, 0.06), (0.80, 1.01, 0.04), (0.10, 1.10, 0.05)],  # steady
    ]
)
_STREAM = 31  # keeps these draws apart from the agents', which have the same seed


class LoadNoise:
    """Each load is given one mixture at random, and then draws from it independently."""

    def __init__(self, network: Network, seed: int, strength: float = 1.0) -> None:
        """`strength` multiplies every departure from 1."""
        self._seed, self._strength = seed, strength
        self._targets = [f"load:{load.name}" for load in network.loads]
        kinds = np.random.default_rng([seed, _STREAM]).integers(
            len(MIXTURES), size=len(self._targets)
        )
        self._mixtures = MIXTURES[kinds]

    def factors(self, sample: int) -> NDArray[np.float64]:
        """One for each load, never below 0. A sample does not depend on those before it."""
        rng = np.random.default_rng([self._seed, _STREAM, sample + 1])
        edges = self._mixtures[:, :-1, 0].cumsum(axis=1)
        component = (rng.random((len(edges), 1)) > edges).sum(axis=1)
        _, mean, deviation = self._mixtures[np.arange(len(edges)), component].T
        return (1 + self._strength * (rng.normal(mean, deviation) - 1)).clip(0)

    def disturb(self, conditions: Conditions, sample: int) -> Conditions:
        """Scale each load's active and reactive power alike."""
        factors = dict(zip(self._targets, self.factors(sample).tolist(), strict=True))
        p_scale = {key: factor * conditions.p_scale.get(key, 1) for key, factor in factors.items()}
        q_scale = {key: own * factors.get(key, 1) for key, own in conditions.q_scale.items()}
        return replace(conditions, p_scale=conditions.p_scale | p_scale, q_scale=q_scale)


class NoisyWindows(Sequence[Window]):
    """Windows with noise on every load, drawn when asked for so that a year takes no room."""

    def __init__(self, windows: Sequence[Window], noise: LoadNoise) -> None:
        self._windows, self._noise = windows, noise

    def __len__(self) -> int:
        return len(self._windows)

    @overload
    def __getitem__(self, index: int) -> Window: ...
    @overload
    def __getitem__(self, index: slice) -> list[Window]: ...
    def __getitem__(self, index: int | slice) -> Window | list[Window]:
        number = range(len(self))[index]
        if isinstance(number, range):
            return [self[each] for each in number]
        window = self._windows[number]
        return replace(window, conditions=self._noise.disturb(window.conditions, number))
