"""What the one-line diagram shows in every window: buses, links, equipment and subsystems."""

import numpy as np

from ..network.elements import TwoPort
from ..powerflow.grid import Grid
from ..scenarios.analyses.hierarchy import decompose
from ..scenarios.studies.study import Study
from .layout import lay_out
from .page import Content


def drawn_links(grid: Grid) -> int:
    """How many links are the user's. Those to hidden source buses come after them."""
    return int(grid.wiring.lossy.sum())


def describe_network(study: Study) -> Content:
    """Buses and links are columns, and everything else refers to them by position."""
    grid = study.problem.grid
    network, topology, count = grid.network, grid.topology, drawn_links(grid)
    layout, bus_of, link_of = lay_out(topology), network.bus_index, topology.link_of
    converters = {name for point in grid.soft_points for name in point.converter_names}
    agents = decompose(study).agents
    owner = {bus: index for index, agent in enumerate(agents) for bus in agent.buses}
    return {
        "schematic": layout.schematic,
        "guessed": layout.guessed,
        "rated": bool(np.isfinite(grid.ratings).any()),
        "buses": {
            "name": [bus.name for bus in network.buses],
            "point": layout.points,
            "parent": layout.parent,
            "agent": [owner.get(bus.name, 0) for bus in network.buses],
        },
        "links": {
            "name": ["+".join(topology.branch_names([link])) for link in range(count)],
            "ends": topology.ends[:count].tolist(),
            "switchable": topology.switchable[:count].astype(int).tolist(),
        },
        "sources": [bus_of[source.bus] for source in network.sources],
        "generators": [
            [unit.name, bus_of[unit.bus]]
            for unit in network.generators
            if unit.name not in converters
        ],
        "capacitors": [[unit.name, bus_of[unit.bus]] for unit in network.capacitors],
        "transformers": sorted(
            {link_of[branch.name] for branch in network.branches if isinstance(branch, TwoPort)}
        ),
        "soft_points": [[point.name, link_of[str(point.branch)]] for point in grid.soft_points],
        "devices": [[d.name, link_of[d.branch], d.kind] for d in network.protection],
        "agents": [
            {
                "name": agent.name,
                "level": agent.level,
                "parent": agent.parent,
                "ties": agent.ties,
                "buses": len(agent.buses),
                "generators": agent.generators,
            }
            for agent in agents
        ],
    }
