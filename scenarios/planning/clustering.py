"""A long series of windows as a few weighted scenarios, by k-means."""

import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.cluster.vq import kmeans2

from ...network.conditions import V_MAX_PU, V_MIN_PU, Conditions, Window
from ...powerflow.kernels.arrays import Floats, Ints

_TABLES = "p_scale", "q_scale", "p_kw", "q_kvar", "levels"
_RESTARTS, _ITERATIONS = 8, 30
_Column = tuple[str, str]
"""A table of `Conditions`, and a key in it."""


def cluster(windows: Sequence[Window], count: int) -> tuple[Window, ...]:
    """At most `count` scenarios, longest first. Each is the mean of its windows, and lasts as long
    as they do together; its voltage band is the narrowest of theirs."""
    columns = list(dict.fromkeys(column for window in windows for column in _columns(window)))
    values = np.array([_values(window, columns) for window in windows])
    hours = np.array([window.hours for window in windows])
    labels = _labels(_features(values, columns), count)
    groups = [labels == label for label in np.unique(labels)]
    groups.sort(key=lambda group: -hours[group].sum())
    return tuple(
        Window(
            f"scenario {number}",
            float(hours[rows].sum()),
            _mean(values[rows], hours[rows], columns),
        )
        for number, rows in enumerate(groups, 1)
    )


def _columns(window: Window) -> list[_Column]:
    return [(table, key) for table in _TABLES for key in getattr(window.conditions, table)]


def _values(window: Window, columns: list[_Column]) -> list[float]:
    return [getattr(window.conditions, table).get(key, 1.0) for table, key in columns]


def _features(values: Floats, columns: list[_Column]) -> Floats:
    """Each kind of column counts equally, so that a hundred loads do not drown one price."""
    kinds = [
        key.partition(":")[0] if key.startswith(("load", "gen")) else key for _, key in columns
    ]
    sizes, spread = Counter(kinds), values.std(axis=0)
    return values / np.where(spread > 1e-12, spread, np.inf) / np.sqrt([sizes[k] for k in kinds])


def _labels(features: Floats, count: int) -> Ints:
    distinct, labels = np.unique(features, axis=0, return_inverse=True)
    if len(distinct) <= count:
        return labels.ravel()
    # The scenarios must not depend on a search's seed.
    options: dict[str, Any] = {"minit": "++", "seed": np.random.default_rng(0)}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        tries = [kmeans2(features, count, _ITERATIONS, **options) for _ in range(_RESTARTS)]
    errors = [((features - centres[labels]) ** 2).sum() for centres, labels in tries]
    return tries[int(np.argmin(errors))][1]


def _mean(values: Floats, hours: Floats, columns: list[_Column]) -> Conditions:
    conditions = Conditions()
    for (table, key), series in zip(columns, values.T, strict=True):
        strictest = {V_MIN_PU: series.max(), V_MAX_PU: series.min()}
        getattr(conditions, table)[key] = float(strictest.get(key, hours @ series / hours.sum()))
    return conditions
