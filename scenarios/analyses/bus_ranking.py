"""Ranking buses by how much generation there lowers the loss (Wang et al. 2022, eq. 22)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...network.errors import InputError, warn
from ...network.topology import ALL_PHASES
from ...powerflow.flow import Flow
from ...powerflow.sensitivity import LossSensitivity
from ...powerflow.solve import state_solver, undispatched
from ..studies.load_noise import LoadNoise


@dataclass(frozen=True, slots=True)
class BusSensitivity:
    """The change of loss for power injected equally on three phases: a mean over the samples."""

    bus: str
    kw_per_kw: float
    kw_per_kvar: float
    best_rank: int
    worst_rank: int
    """The bus's place, from 1, in the samples that treat it best and worst."""


class Ranking(NamedTuple):
    buses: tuple[BusSensitivity, ...]
    """Every supplied three-phase bus but the sources, the best first."""
    samples: int
    """The random loads whose flow converged."""


def rank_buses(nominal: Flow, seed: int, samples: int) -> Ranking:
    """By the mean over so many random loads, or with 0 `samples` at nominal load."""
    grid, buses = nominal.grid, nominal.grid.network.buses
    if not nominal.converged:
        raise InputError(f"the load flow of {grid.network.name} does not converge at nominal load")
    is_site = (nominal.live == ALL_PHASES) & ~grid.topology.is_source
    sites, sensitivity = np.flatnonzero(is_site[: len(buses)]), LossSensitivity(nominal)
    total, solved = np.zeros(len(sites), complex), 0
    best, worst = np.full(len(sites), len(sites)), np.zeros(len(sites), int)
    for flow in _converged_samples(nominal, seed, samples) if samples else [nominal]:
        slopes = sensitivity.at(flow)[sites].mean(axis=1)
        places = 1 + slopes.real.argsort(kind="stable").argsort()
        best, worst = np.minimum(best, places), np.maximum(worst, places)
        total, solved = total + slopes, solved + 1
    _check_solved(solved, samples)
    mean: list[complex] = (total / solved).tolist()
    ranked = (
        BusSensitivity(
            buses[sites[at]].name, mean[at].real, mean[at].imag, int(best[at]), int(worst[at])
        )
        for at in np.argsort(np.real(total), kind="stable")
    )
    return Ranking(tuple(ranked), min(solved, samples))


def _converged_samples(nominal: Flow, seed: int, samples: int) -> Iterator[Flow]:
    grid, output = nominal.grid, undispatched(nominal.grid, nominal.operation)
    noise, solve = LoadNoise(grid.network, seed), state_solver(grid)
    for sample in range(samples):
        operation = grid.operate(noise.disturb(nominal.operation.conditions, sample))
        if (flow := solve(operation, nominal.closed, output)).converged:
            yield flow


def _check_solved(solved: int, samples: int) -> None:
    if not solved:
        raise InputError(
            "no random load has a converged flow: rank at nominal load, with 0 samples"
        )
    if solved < samples:
        note = f"{samples - solved} of {samples} random loads did not converge, and were left out"
        warn(note)
