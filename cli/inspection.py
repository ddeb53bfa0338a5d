"""The commands that look at a network without changing anything."""

from typing import Annotated

from typer import Option

import tieswitch

from . import summaries
from .options import Json, MaxLoops, Ratings, Source, Threshold, VMax, VMin
from .terminal import finish, reporting


def flow(
    source: Source,
    open_switches: Annotated[
        str | None,
        Option("--open", metavar="A,B,C", help="Every open switch; by default the normal ones."),
    ] = None,
    hold_controls: Annotated[
        bool,
        Option("--hold-controls", help="Keep taps and capacitors as in the normal state."),
    ] = False,
    v_min: VMin = None,
    v_max: VMax = None,
    ratings: Ratings = None,
    max_loops: MaxLoops = None,
    as_json: Json = False,
) -> None:
    """Solve one switch state, and check it against the limits."""
    names = None if open_switches is None else [n.strip() for n in open_switches.split(",")]
    with reporting(as_json):
        result = tieswitch.flow(
            source,
            open=names and [name for name in names if name],
            hold_controls=hold_controls,
            v_min_pu=v_min,
            v_max_pu=v_max,
            ratings=ratings,
            max_loops=max_loops,
        )
    finish(as_json, result.to_dict, lambda: summaries.show_flow(result), result.feasible)


def decompose(source: Source, threshold: Threshold = None, as_json: Json = False) -> None:
    """Show the hierarchy of agents, and the ties that each one owns."""
    with reporting(as_json):
        hierarchy = tieswitch.decompose(source, threshold=threshold)
    finish(as_json, hierarchy.to_dict, lambda: summaries.show_hierarchy(hierarchy))
