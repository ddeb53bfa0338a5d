"""The problem of finding one switch state for all of a study's scenarios."""

from collections.abc import Sequence
from dataclasses import replace

from ...network.conditions import Window
from ...network.errors import InputError, some_of
from ...search.problem import Problem
from ..nominal import at_rest
from ..studies.study import Study

MAX_SCENARIOS = 500


def scenario_problem(study: Study) -> Problem:
    """Each scenario's taps and capacitors are held where they rest in the normal state."""
    problem, grid = study.problem, study.problem.grid
    scenarios = [
        replace(window, conditions=at_rest(grid, window.conditions, grid.topology.normally_closed))
        for window in _scenarios(study)
    ]
    return Problem(grid, problem.limits, problem.objective, scenarios)


def _scenarios(study: Study) -> Sequence[Window]:
    assert study.settings.scenarios
    windows, count = study.windows, study.settings.scenarios.count
    if not windows:
        raise InputError(f"{study.name} has no profile to take scenarios from: give one")
    if min(count or len(windows), len(windows)) > MAX_SCENARIOS:
        raise InputError(
            f"{study.name} would have {count or len(windows):,} scenarios, and the most is "
            f"{MAX_SCENARIOS}: set a smaller scenarios.count, and k-means will find that many"
        )
    if count and count < len(windows):
        from .clustering import cluster  # scipy.cluster is slow to import

        windows = cluster(windows, count)
    negative = [window.label for window in windows if window.conditions.price < 0]
    if negative or not any(window.conditions.price for window in windows):
        where = f"is negative in {some_of(negative, 3)}" if negative else "is always 0"
        raise InputError(
            f"{study.name}: the price {where}, where there is no gain in cutting losses. "
            "Raise it, or leave the price column out"
        )
    return windows
