"""What the conic model cannot express, named before any work is done."""

from collections.abc import Iterator

import numpy as np

from ...network.elements import CONSTANT_IMPEDANCE, CONSTANT_POWER, PHASES, Line
from ...network.errors import UnsupportedError, some_of
from ...powerflow.grid import Operation
from ...powerflow.two_ports import embed
from ..limits import Ratings, SwitchingLimit, Unbalance, VoltageBand
from ..limits.closed_ties import SourceCapacity
from ..problem import Problem

_KNOWN_LIMITS = (VoltageBand, Ratings, Unbalance)  # a balanced plan keeps any limit on unbalance

Obstacles = Iterator[tuple[str, list[str]]]
"""What cannot be modelled, each with the names of any elements that have it."""


def require_supported(problem: Problem, operation: Operation) -> None:
    obstacles = [*_in_branches(problem), *_in_devices(problem, operation), *_in_limits(problem)]
    problems = [
        f"the exact method cannot model {what} ({some_of(names)}): use another method"
        for what, names in obstacles
        if names
    ]
    if not problem.bounds.min_voltage.any():
        problems.append("the exact method needs a voltage band whose lower limit is above 0")
    if problems:
        raise UnsupportedError(*problems)


def _in_branches(problem: Problem) -> Obstacles:
    network = problem.grid.network
    lines = [branch for branch in network.branches if isinstance(branch, Line)]
    yield "soft open points", [point.name for point in network.soft_open_points]
    yield "transformers", [b.name for b in network.branches if not isinstance(b, Line)]
    yield "line charging", [line.name for line in lines if np.any(line.shunt_siemens)]
    series = [(line.name, embed(line.z_ohm, line.phases), line.phases) for line in lines]
    series += [(f"source {s.bus}", embed(s.z_ohm, PHASES), PHASES) for s in network.sources]
    yield (
        "unbalanced lines",
        [name for name, z, phases in series if len(phases) < 3 or not _is_transposed(z)],
    )
    yield "negative resistance", [name for name, z, _ in series if (z[0, 0] - z[0, 1]).real < 0]
    if len(problem.grid.dispatchable) and not problem.grid.wiring.balanced:
        # Phases are then dispatched apart. Equal shares are sure to be best only if none couple.
        devices = *network.loads, *network.capacitors, *network.generators
        coupling = [name for name, z, _ in series if z[0, 1] and _is_transposed(z)]
        coupling += [device.name for device in devices if device.connection == "delta"]
        coupling += [bus.name for bus in network.buses if not bus.grounded]
        yield "dispatch phase by phase where the phases are coupled", coupling


def _is_transposed(impedance: np.ndarray) -> bool:
    equal_phases = np.where(np.eye(3), impedance[0, 0], impedance[0, 1])
    return np.allclose(impedance, equal_phases, rtol=1e-9, atol=0)


def _in_devices(problem: Problem, operation: Operation) -> Obstacles:
    network = problem.grid.network
    units, passive = network.generators, (*network.loads, *network.capacitors)
    powers = [*operation.load_kva, *(capacitor.q_kvar for capacitor in network.capacitors)]
    uneven = [d.name for d, legs in zip(passive, powers, strict=True) if len(set(legs)) > 1]
    yield "unbalanced loads or capacitors", uneven
    yield "generators on fewer than three phases", [u.name for u in units if len(u.phases) < 3]
    yield "generators that hold their voltage", [u.name for u in units if u.control == "voltage"]
    responsive = [d.name for d in passive if d.response not in (CONSTANT_POWER, CONSTANT_IMPEDANCE)]
    responsive += [unit.name for unit in units if unit.response != CONSTANT_POWER]
    yield "ZIP or other voltage-dependent power", responsive


def _in_limits(problem: Problem) -> Obstacles:
    others = [x for x in problem.limits if not isinstance(x, SwitchingLimit | SourceCapacity)]
    unknown = [type(limit) for limit in others if type(limit) not in _KNOWN_LIMITS]
    yield "these limits", [kind.__name__ for kind in unknown]
