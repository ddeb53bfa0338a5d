"""Protection for the user: one switch state's devices, their margins and the rules broken."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ...network.errors import InputError
from ...powerflow.faults.model import SHAPES
from ...powerflow.flow import Flow
from ...powerflow.grid import Grid
from ...protection.checks import Check, DeviceDuty, checks, duties
from ...protection.judge import Judge
from ...search.limits import Violation, structural_violations
from ...search.limits.protection import NoExport, Protection
from ..nominal import solve_nominal
from ..results import data_frame, jsonable
from ..studies.loading import Overrides, Source, load

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, kw_only=True)
class ProtectionResult:
    """It has no devices or checks if the load flow did not converge."""

    name: str
    open: tuple[str, ...]
    converged: bool
    radial: bool
    feasible: bool
    enforced: bool
    """Whether these rules bind the study's plans."""
    devices: tuple[DeviceDuty, ...]
    checks: tuple[Check, ...]
    """The least margin first."""
    violations: tuple[Violation, ...]
    _flow: Flow = field(repr=False, compare=False)
    _judge: Judge = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return jsonable(self)

    @property
    def buses(self) -> DataFrame:
        """The current into each kind of fault; nan where a bus cannot have that kind."""
        faults = self._judge.fault_solver.solve(self._flow.operation, self._flow.closed)
        columns: dict[str, Any] = {"bus": [bus.name for bus in self._flow.grid.network.buses]}
        columns |= {f"{kind}_a": faults.at_buses_a(kind) for kind in SHAPES}
        return data_frame(columns).set_index("bus")

    @property
    def branches(self) -> DataFrame:
        """The most that each carries at its to bus, for each kind of fault at any bus."""
        grid = self._flow.grid
        faults = self._judge.fault_solver.solve(self._flow.operation, self._flow.closed)
        links = np.flatnonzero(grid.wiring.lossy).tolist()
        names = ["+".join(grid.topology.branch_names([link])) for link in links]
        columns = {f"{kind}_a": faults.largest_by_link_a(kind)[links] for kind in SHAPES}
        return data_frame({"branch": names} | columns).set_index("branch")


def protect(
    source: Source, *, open: Collection[str] | None = None, **overrides: Unpack[Overrides]
) -> ProtectionResult:
    """Check the protection at nominal load, with dispatchable generators connected but idle.

    `open` names every open switch; by default, the normal ones.
    """
    study = load(source, **overrides)
    if not study.network.protection:
        raise InputError(
            f"{study.name} has no fuses, relays or reclosers. Give them in protection.csv, or in "
            "a study's [[protection.devices]]; the bundled baran33-protected is an example"
        )
    solved, protection = solve_nominal(Grid(study.network), open), Protection(study.margins)
    judge, violations = protection.judge(solved.grid), structural_violations(solved)
    if solved.converged:
        violations += protection.violations(solved)
        if study.settings.protection and not study.settings.protection.allow_export:
            violations += NoExport().violations(solved)
    return ProtectionResult(
        name=study.name,
        open=solved.grid.topology.open_names(solved.closed),
        converged=solved.converged,
        radial=solved.radial,
        feasible=not violations,
        enforced=study.is_protected,
        devices=tuple(duties(judge, solved)) if solved.converged else (),
        checks=tuple(checks(judge, solved)) if solved.converged else (),
        violations=tuple(violations),
        _flow=solved,
        _judge=judge,
    )
