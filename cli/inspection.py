"""The commands that look at a network without changing anything."""

from typing import Annotated

from typer import Option

import tieswitch

from ..network.errors import some_of
from .grouping import Values, with_groups
from .option_groups import Limits, LoopLimits
from .options import Json, OpenSwitches, Source, Threshold, split_names
from .phrases import counted, kw, limit_rows, listed, voltage_rows
from .terminal import finish, reporting, say, say_table


@with_groups(settings=[Limits, LoopLimits])
def flow(
    source: Source,
    *,
    open_switches: OpenSwitches = None,
    hold_controls: Annotated[
        bool,
        Option("--hold-controls", help="Keep taps and capacitors as in the normal state."),
    ] = False,
    settings: Values,
    as_json: Json = False,
) -> None:
    """Solve one switch state, and check its limits."""
    with reporting(as_json):
        result = tieswitch.flow(
            source, open=split_names(open_switches), hold_controls=hold_controls, **settings
        )
    finish(as_json, result.to_dict, lambda: _show_flow(result), result.feasible)


def decompose(source: Source, threshold: Threshold = None, as_json: Json = False) -> None:
    """Show the agents, and the ties that each owns."""
    with reporting(as_json):
        hierarchy = tieswitch.decompose(source, threshold=threshold)
    finish(as_json, hierarchy.to_dict, lambda: _show_hierarchy(hierarchy))


def _show_flow(result: "tieswitch.FlowResult") -> None:
    say(f"{result.name}: {'radial' if result.radial else 'meshed'}")
    rows = [("Open", listed(result.open)), ("Loss", kw(result.loss_kw))]
    rows += voltage_rows(result.min_voltage_pu, result.max_voltage_pu)
    if result.max_unbalance_percent is not None:
        rows.append(("Unbalance", f"{result.max_unbalance_percent:.2f} % at most"))
    if result.dead_buses:
        rows.append(("Dead buses", listed(result.dead_buses)))
    say_table(rows + limit_rows(result.violations))


def _show_hierarchy(hierarchy: "tieswitch.Hierarchy") -> None:
    agents = hierarchy.agents
    say(f"{hierarchy.name}: {len(agents)} agents at threshold {hierarchy.threshold:g}")
    last_child = {agent.parent: agent.name for agent in agents}
    indent: dict[str | None, str] = {}
    rows = []
    for agent in agents:
        is_last, above = last_child[agent.parent] == agent.name, indent.get(agent.parent, "")
        branch, below = ("`-- ", "    ") if is_last else ("|-- ", "|   ")
        indent[agent.name] = above + below if agent.parent else ""
        owned = f"ties {listed(agent.ties)}" if agent.ties else "no ties"
        if agent.generators:
            owned += f"; generators {some_of(agent.generators)}"
        label = above + branch + agent.name if agent.parent else agent.name
        rows.append((label, f"level {agent.level}", counted(len(agent.buses), "bus"), owned))
    say_table(rows)
