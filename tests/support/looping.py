"""Small problems with fault data, for the searches with loops and scenarios."""

from generated import random_network
from protected import with_fault_data

from tieswitch.network.conditions import Conditions, Window
from tieswitch.powerflow.grid import Grid
from tieswitch.search.problem import Problem

SCENARIOS = (
    Window("day", 2, Conditions(p_scale={"group:homes": 0.3}, levels={"price": 2})),
    Window("evening", 1, Conditions(p_scale={"group:shops": 0.4}, levels={"source_pu": 1.02})),
)


def small_problem(seed, limits, scenarios=(), **options):
    network = with_fault_data(random_network(seed, **options), not options.get("balanced"))
    return Problem(Grid(network), limits, scenarios=scenarios)
