"""The hierarchy of agents, under the user's names."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

from ...decomposition import hierarchy
from ..results import data_frame, jsonable
from ..studies.loading import Overrides, Source, load

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class AgentSummary:
    name: str
    level: int
    """0 at the bottom."""
    parent: str | None
    ties: tuple[str, ...]
    buses: tuple[str, ...]
    generators: tuple[str, ...]
    """The dispatchable ones that it sets, converters included."""


@dataclass(frozen=True)
class Hierarchy:
    name: str
    threshold: float
    agents: tuple[AgentSummary, ...]
    """Parents before their children."""

    @property
    def table(self) -> DataFrame:
        return data_frame(jsonable(self.agents)).set_index("name")

    def to_dict(self) -> dict[str, Any]:
        return jsonable(self)


def decompose(source: Source, **overrides: Unpack[Overrides]) -> Hierarchy:
    """Split a network into the subsystems that agents would be given."""
    study = load(source, **overrides)
    problem, threshold = study.problem, study.settings.agents.threshold
    grid, topology, network = problem.grid, problem.grid.topology, study.network
    root = hierarchy.decompose(topology, problem.tree(problem.start), problem.ties, threshold)

    def summarise(part: hierarchy.Subsystem) -> AgentSummary:
        below = [unit for child in part.children for unit in problem.units_at(child.buses)]
        own = grid.dispatchable[[u for u in problem.units_at(part.buses) if u not in below]]
        return AgentSummary(
            name=part.name,
            level=part.level,
            parent=part.parent,
            ties=topology.branch_names(problem.ties[part.ties].tolist()),
            buses=tuple(network.buses[bus].name for bus in part.buses),
            generators=tuple(grid.network.generators[index].name for index in own),
        )

    return Hierarchy(study.name, threshold, tuple(map(summarise, root.walk())))
