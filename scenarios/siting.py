"""Where to put generators, and how large to make them (Wang et al. 2022, section 3)."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import count as numbers_from
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ..network.conditions import Conditions
from ..network.elements import Generator
from ..network.errors import InputError, TieswitchWarning, did_you_mean
from ..network.topology import ALL_PHASES
from ..powerflow.controls import settle
from ..powerflow.flow import Flow
from ..powerflow.grid import Grid
from ..powerflow.sensitivity import LossSensitivity
from ..powerflow.solve import solve_state, state_solver, undispatched
from ..search.dispatch import optimise_dispatch
from ..search.limits import Violation
from ..search.problem import Objective, Problem
from ..search.workbench import Workbench
from .mixtures import LoadNoise
from .plan_result import PerLeg, plain, table
from .study import Overrides, Source, Study, load
from .study_writing import write_study_with

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_UNITS, MAX_SAMPLES = 30, 100_000
_SIZING_PASSES = 4


@dataclass(frozen=True, slots=True)
class BusSensitivity:
    """The change of loss for power injected equally on three phases: a mean over the samples."""

    bus: str
    kw_per_kw: float
    kw_per_kvar: float
    best_rank: int
    worst_rank: int
    """The bus's place, from 1, in the samples that treat it best and worst."""


@dataclass(frozen=True, slots=True)
class SizedUnit:
    generator: str
    bus: str
    connection: str
    p_kw: PerLeg
    q_kvar: PerLeg


@dataclass(frozen=True, kw_only=True)
class SiteResult:
    name: str
    seed: int
    samples: int
    """Those whose load flow converged."""
    ranking: tuple[str, ...]
    """Every three-phase bus, the one where generation lowers the loss most first."""
    sensitivities: tuple[BusSensitivity, ...]
    units: tuple[SizedUnit, ...]
    loss_kw: float | None
    initial_loss_kw: float | None
    min_voltage_pu: float | None
    max_voltage_pu: float | None
    feasible: bool
    violations: tuple[Violation, ...]
    study: Study = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return plain(self)

    @property
    def buses(self) -> DataFrame:
        return table(plain(self.sensitivities)).set_index("bus")

    def write_study(self, path: str | os.PathLike[str]) -> Path:
        """Write a new study: the source's, with these units added as dispatchable generators."""
        return write_study_with(self.study, Path(path), [_capacity(unit) for unit in self.units])


def site(
    source: Source,
    *,
    count: int = 1,
    buses: Sequence[str] | None = None,
    max_kw: float = 500.0,
    max_kvar: float = 500.0,
    samples: int = 200,
    **overrides: Unpack[Overrides],
) -> SiteResult:
    """Put a unit on each of the `count` most sensitive buses, or on `buses`, and size them.

    Each phase gets the output, up to `max_kw` and `max_kvar`, that gives the least loss within
    the limits, at nominal load and with the switches as normal. With 0 `samples`, buses are
    ranked at nominal load alone.
    """
    _check_request(len(buses) if buses is not None else count, max_kw, max_kvar, samples)
    study = load(source, **overrides)
    grid = study.problem.grid
    closed, output = grid.topology.normally_closed, undispatched(grid, grid.operate(Conditions()))
    conditions = settle(grid, Conditions(), closed, output)
    initial = solve_state(grid, grid.operate(conditions), closed, output)
    sensitivities, solved = _rank(initial, study.settings.seed, samples)
    ranking = [entry.bus for entry in sensitivities]
    units = _new_units(grid, _choose(ranking, count, buses), max_kw, max_kvar)
    sized = _size(study, units, conditions)
    violations = study.problem.check(sized)
    return SiteResult(
        name=study.name,
        seed=study.settings.seed,
        samples=solved,
        ranking=tuple(ranking),
        sensitivities=sensitivities,
        units=tuple(
            SizedUnit(
                unit.name, unit.bus, unit.connection, (*kva.real.tolist(),), (*kva.imag.tolist(),)
            )
            for unit, kva in zip(units, sized.produced_kva[-len(units) :], strict=True)
        ),
        loss_kw=sized.loss_kw,
        initial_loss_kw=initial.loss_kw,
        min_voltage_pu=sized.min_voltage_pu,
        max_voltage_pu=sized.max_voltage_pu,
        feasible=not violations,
        violations=tuple(violations),
        study=study,
    )


def _check_request(count: int, max_kw: float, max_kvar: float, samples: int) -> None:
    faults = {
        f"the number of units must be from 1 to {MAX_UNITS}, not {count}": 1 <= count <= MAX_UNITS,
        f"the most kW per phase must be above 0, not {max_kw}": 0 < max_kw < math.inf,
        f"the most kvar per phase must be 0 or more, not {max_kvar}": 0 <= max_kvar < math.inf,
        f"samples must be from 0 to {MAX_SAMPLES:,}, not {samples}": 0 <= samples <= MAX_SAMPLES,
    }
    if problems := [problem for problem, is_sound in faults.items() if not is_sound]:
        raise InputError(*problems)


def _rank(initial: Flow, seed: int, samples: int) -> tuple[tuple[BusSensitivity, ...], int]:
    grid, buses = initial.grid, initial.grid.network.buses
    if not initial.converged:
        raise InputError(f"the load flow of {grid.network.name} does not converge at nominal load")
    is_site = (initial.live == ALL_PHASES) & ~grid.topology.is_source
    sites = np.flatnonzero(is_site[: len(buses)])
    sensitivity, noise, solve = (
        LossSensitivity(initial),
        LoadNoise(grid.network, seed),
        state_solver(grid),
    )
    output = undispatched(grid, initial.operation)
    draws = (grid.operate(noise.disturb(initial.operation.conditions, n)) for n in range(samples))
    flows = (
        (solve(operation, initial.closed, output) for operation in draws) if samples else [initial]
    )
    total, solved = np.zeros(len(sites), complex), 0
    best, worst = np.full(len(sites), len(sites)), np.zeros(len(sites), int)
    for flow in filter(lambda flow: flow.converged, flows):
        slopes = sensitivity.at(flow)[sites].mean(axis=1)
        places = 1 + slopes.real.argsort(kind="stable").argsort()
        best, worst = np.minimum(best, places), np.maximum(worst, places)
        total, solved = total + slopes, solved + 1
    if not solved:
        raise InputError(
            "no random load has a converged flow: rank at nominal load, with 0 samples"
        )
    if solved < samples:
        note = f"{samples - solved} of {samples} random loads did not converge, and were left out"
        warnings.warn(note, TieswitchWarning, stacklevel=3)
    mean: list[complex] = (total / solved).tolist()
    ranked = (
        BusSensitivity(
            buses[sites[at]].name, mean[at].real, mean[at].imag, int(best[at]), int(worst[at])
        )
        for at in np.argsort(np.real(total), kind="stable")
    )
    return tuple(ranked), min(solved, samples)


def _choose(ranking: list[str], count: int, buses: Sequence[str] | None) -> list[str]:
    if buses is None:
        if count > len(ranking):
            raise InputError(
                f"only {len(ranking)} buses have three phases, too few for {count} units"
            )
        return ranking[:count]
    chosen = list(dict.fromkeys([buses] if isinstance(buses, str) else map(str, buses)))
    if problems := [
        f"'{bus}' is not a supplied three-phase bus{did_you_mean(bus, ranking)}"
        for bus in chosen
        if bus not in ranking
    ]:
        raise InputError(*problems)
    return chosen


def _new_units(grid: Grid, buses: list[str], max_kw: float, max_kvar: float) -> list[Generator]:
    network, units = grid.network, []
    taken = {device.name for device in (*network.generators, *network.loads)}
    for bus in buses:
        names = (f"dg{bus}" if n == 1 else f"dg{bus}-{n}" for n in numbers_from(1))
        taken.add(name := next(name for name in names if name not in taken))
        units.append(
            Generator(
                name=name,
                bus=bus,
                connection="wye" if network.buses[network.bus_index[bus]].grounded else "delta",
                control="dispatch",
                p_kw=3 * max_kw,
                min_q_kvar=-3 * max_kvar,
                max_q_kvar=3 * max_kvar,
            )
        )
    return units


def _size(study: Study, units: list[Generator], conditions: Conditions) -> Flow:
    """Eq. 23 by BFGS steps (eq. 27), with the limits as constraints in place of penalties."""
    network = study.problem.grid.network
    grid = Grid(replace(network, generators=(*network.generators, *units)))
    problem = Problem(grid, study.problem.limits, Objective(curtailment_weight=0))
    if (problem.closed(problem.start) < grid.topology.normally_closed).any():
        note = f"{study.name} is meshed: the units are sized with its loops open, and solved closed"
        warnings.warn(note, TieswitchWarning, stacklevel=3)
    bench = Workbench(problem)
    bench.enter(conditions, problem.start)
    for _ in range(_SIZING_PASSES):
        if not optimise_dispatch(bench, bench.everything.units[-len(units) :]):
            break
    output = problem.output(bench.operation, bench.plan)
    return solve_state(grid, bench.operation, grid.topology.normally_closed, output)


def _capacity(unit: SizedUnit) -> dict[str, Any]:
    """A study's limits are shared equally among the legs, so the largest leg sets them."""
    p_kw, q_kvar = (math.ceil(30 * max(map(abs, legs))) / 10 for legs in (unit.p_kw, unit.q_kvar))
    place = {"name": unit.generator, "bus": unit.bus, "connection": unit.connection}
    return place | {
        "control": "dispatch",
        "p_kw": p_kw,
        "min_q_kvar": -q_kvar,
        "max_q_kvar": q_kvar,
    }
