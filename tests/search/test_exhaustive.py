import logging
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from flows import solve_flow
from generated import random_network
from hypothesis import given, settings
from hypothesis import strategies as st
from searching import start_bench, study

from tieswitch.network.elements import Bus, Line
from tieswitch.network.errors import InputError
from tieswitch.powerflow.grid import Grid
from tieswitch.search.dispatch import optimise_dispatch
from tieswitch.search.enumeration.listing import radial_states
from tieswitch.search.enumeration.switch_graph import SwitchGraph
from tieswitch.search.exhaustive import count_states, search_exhaustively
from tieswitch.search.limits import VoltageBand
from tieswitch.search.problem import Plan, Problem

RNG = np.random.default_rng(0)


def bench_for(network, **options):
    return start_bench(Problem(Grid(network), **options))


def open_names(bench):
    return set(bench.problem.grid.topology.branch_names(bench.plan.open.tolist()))


def trees_by_brute_force(network):
    """The open branches of every radial state, as networkx sees them."""
    sources = {source.bus for source in network.sources}
    ends = {
        branch.name: [
            "source" if bus in sources else bus for bus in (branch.from_bus, branch.to_bus)
        ]
        for branch in network.branches
    }
    switches = [branch.name for branch in network.branches if branch.switchable]
    for opened in combinations(switches, len(network.normally_open)):
        graph = nx.MultiGraph(list(ends.values()))
        graph.remove_edges_from(ends[name] for name in opened)
        if nx.is_tree(graph):
            yield frozenset(opened)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    ties=st.integers(0, 4),
    sources=st.integers(1, 3),
    locked=st.sampled_from([0, 0.4, 1]),
    parallel=st.booleans(),
)
def test_every_state_is_counted_and_listed_once(seed, ties, sources, locked, parallel):
    network = random_network(seed, buses=9, ties=ties, sources=sources, locked=locked)
    if parallel:
        twin = replace(network.branches[2], name="twin", normally_open=True, switchable=True)
        network = replace(network, branches=(*network.branches, twin))
    problem = Problem(Grid(network))
    listed = [
        frozenset(problem.grid.topology.branch_names(state))
        for batch in radial_states(SwitchGraph(problem).loops(problem.ties), 7)
        for state in batch.tolist()
    ]
    assert count_states(problem) == len(listed) == len(set(listed))
    assert set(listed) == set(trees_by_brute_force(network))


def test_count_of_a_complete_graph_is_cayleys():
    for buses, tolerance in (20, 0), (60, 1e-9):
        problem = Problem(Grid(random_network(0, buses=buses, ties=buses**2, balanced=True)))
        assert abs(count_states(problem) - buses ** (buses - 2)) <= tolerance * buses ** (buses - 2)


def test_an_island_that_no_switch_reaches_adds_no_states():
    network = random_network(1, balanced=True)
    names = ["x", "y", "z"]
    ring = [Line(name=a + b, from_bus=a, to_bus=b, z_ohm=1) for a, b in combinations(names, 2)]
    with_island = replace(
        network,
        buses=(*(Bus(name, 12.47) for name in names), *network.buses),
        branches=(*network.branches, *ring),
    )
    assert count_states(Problem(Grid(with_island))) == count_states(Problem(Grid(network)))


@pytest.mark.parametrize(
    ("case", "count", "opened", "loss_kw"),
    [
        ("baran33", "50,751", {"7", "9", "14", "32", "37"}, 139.55),
        ("unbalanced25", "349", {"15", "17", "22"}, 133.50),
    ],
)
def test_published_optimum(case, count, opened, loss_kw, caplog):
    bench = bench_for(study(case).network)
    with caplog.at_level(logging.INFO, "tieswitch"):
        search_exhaustively(bench, RNG)
    assert f"{count} radial states" in caplog.text
    assert open_names(bench) == opened
    assert bench.score.loss_kw == pytest.approx(loss_kw, abs=0.005)


@pytest.mark.parametrize("seed", range(3))
def test_agrees_with_one_flow_per_state(seed):
    network = random_network(seed, buses=9, sources=2, zip_loads=True, locked=0.2)
    bench = bench_for(network, limits=(VoltageBand(0, 2),))
    search_exhaustively(bench, RNG)
    losses = [solve_flow(network, opened).loss_kw for opened in trees_by_brute_force(network)]
    assert bench.score.loss_kw == pytest.approx(min(filter(None, losses)), rel=1e-7)


def test_each_state_gets_its_own_dispatch():
    network = random_network(4, buses=8, ties=2, balanced=True, dispatchable_generators=2)
    bench, costs = bench_for(network), []
    link_of = bench.problem.grid.topology.link_of
    for opened in trees_by_brute_force(network):
        bench.visit(Plan(np.array([link_of[n] for n in opened]), bench.problem.start.dispatch))
        optimise_dispatch(bench, bench.everything.units)
        costs.append(bench.score)
    bench.visit(bench.problem.start)
    search_exhaustively(bench, RNG)
    assert bench.score.cost_kw == pytest.approx(min(costs).cost_kw, rel=1e-4)


def test_a_hopeless_count_is_refused_with_both_figures():
    bench = bench_for(study("tpc84").network)
    with pytest.raises(InputError, match=r"351,963,077,184 radial states.* at most 20,000,000"):
        search_exhaustively(bench, RNG)


def test_dispatch_lowers_the_limit():
    bench = bench_for(random_network(0, buses=40, ties=10, dispatchable_generators=1))
    with pytest.raises(InputError, match="at most 100,000 when each needs its own dispatch"):
        search_exhaustively(bench, RNG)


def test_a_spent_budget_leaves_the_start():
    bench = bench_for(study("baran33").network)
    bench.budget.interrupted = True
    search_exhaustively(bench, RNG)
    assert open_names(bench) == set(bench.problem.grid.network.normally_open)
