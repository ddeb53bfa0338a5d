"""Where to put generators, and how large to make them (Wang et al. 2022, section 3)."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import count as numbers_from
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from ...network.conditions import Conditions
from ...network.elements import Generator
from ...network.errors import InputError, did_you_mean, warn
from ...powerflow.flow import Flow
from ...powerflow.grid import Grid
from ...powerflow.kernels.arrays import Complexes
from ...powerflow.solve import solve_state
from ...search.dispatch import optimise_dispatch
from ...search.limits import Violation
from ...search.problem import Objective, Problem
from ...search.workbench import new_workbench
from ..nominal import as_names, solve_nominal
from ..planning.plan_result import PerLeg
from ..results import data_frame, jsonable
from ..studies.loading import Overrides, Source, load
from ..studies.study import Study
from ..studies.writing import write_study_with
from .bus_ranking import BusSensitivity, rank_buses

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_UNITS, MAX_SAMPLES = 30, 100_000
_SIZING_PASSES = 4


@dataclass(frozen=True, slots=True)
class SizedUnit:
    generator: str
    bus: str
    connection: str
    p_kw: PerLeg
    q_kvar: PerLeg


@dataclass(frozen=True, kw_only=True)
class SiteResult:
    """The buses ranked, the units sized, and the network's flow with those units running."""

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
        return jsonable(self)

    @property
    def buses(self) -> DataFrame:
        return data_frame(jsonable(self.sensitivities)).set_index("bus")

    def write_study(self, path: str | os.PathLike[str]) -> Path:
        """Write a new study: the source's, with these units added as dispatchable generators."""
        return write_study_with(self.study, Path(path), [_study_entry(unit) for unit in self.units])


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
    _check_request(count if buses is None else len(as_names(buses)), max_kw, max_kvar, samples)
    study = load(source, **overrides)
    grid = study.problem.grid
    initial = solve_nominal(grid)
    sensitivities, solved = rank_buses(initial, study.settings.seed, samples)
    ranking = [entry.bus for entry in sensitivities]
    units = _new_units(grid, _choose(ranking, count, buses), max_kw, max_kvar)
    sized = _size(study, units, initial.operation.conditions)
    violations = study.problem.check(sized)
    return SiteResult(
        name=study.name,
        seed=study.settings.seed,
        samples=solved,
        ranking=tuple(ranking),
        sensitivities=sensitivities,
        units=tuple(map(_sized_unit, units, sized.produced_kva[-len(units) :])),
        loss_kw=sized.loss_kw,
        initial_loss_kw=initial.loss_kw,
        min_voltage_pu=sized.min_voltage_pu,
        max_voltage_pu=sized.max_voltage_pu,
        feasible=not violations,
        violations=tuple(violations),
        study=study,
    )


def _check_request(count: int, max_kw: float, max_kvar: float, samples: int) -> None:
    soundness = {
        f"the number of units must be from 1 to {MAX_UNITS}, not {count}": 1 <= count <= MAX_UNITS,
        f"the most kW per phase must be above 0, not {max_kw}": 0 < max_kw < math.inf,
        f"the most kvar per phase must be 0 or more, not {max_kvar}": 0 <= max_kvar < math.inf,
        f"samples must be from 0 to {MAX_SAMPLES:,}, not {samples}": 0 <= samples <= MAX_SAMPLES,
    }
    if problems := [problem for problem, is_sound in soundness.items() if not is_sound]:
        raise InputError(*problems)


def _choose(ranking: list[str], count: int, buses: Sequence[str] | None) -> list[str]:
    if buses is None:
        if count > len(ranking):
            raise InputError(
                f"only {len(ranking)} buses have three phases, too few for {count} units"
            )
        return ranking[:count]
    chosen = list(dict.fromkeys(as_names(buses)))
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
        warn(note)
    bench = new_workbench(problem)
    bench.enter(conditions, problem.start)
    for _ in range(_SIZING_PASSES):
        if not optimise_dispatch(bench, bench.everything.units[-len(units) :]):
            break
    output = problem.output(bench.operation, bench.plan)
    return solve_state(grid, bench.operation, grid.topology.normally_closed, output)


def _sized_unit(unit: Generator, kva_by_leg: Complexes) -> SizedUnit:
    p_kw, q_kvar = tuple(kva_by_leg.real.tolist()), tuple(kva_by_leg.imag.tolist())
    return SizedUnit(unit.name, unit.bus, unit.connection, p_kw, q_kvar)


def _study_entry(unit: SizedUnit) -> dict[str, Any]:
    q_kvar = _capacity(unit.q_kvar)
    return {
        "name": unit.generator,
        "bus": unit.bus,
        "connection": unit.connection,
        "control": "dispatch",
        "p_kw": _capacity(unit.p_kw),
        "min_q_kvar": -q_kvar,
        "max_q_kvar": q_kvar,
    }


def _capacity(by_leg: PerLeg) -> float:
    """A study shares a limit equally among the legs, so the largest sets it; rounded up to 0.1."""
    return math.ceil(30 * max(map(abs, by_leg))) / 10
