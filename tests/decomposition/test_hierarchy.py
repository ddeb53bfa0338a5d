"""Loops against networkx, and what every hierarchy of subsystems must satisfy."""

import networkx as nx
import numpy as np
import pytest
from generated import random_network
from hypothesis import given, settings
from hypothesis import strategies as st
from searching import OPTIMUM_KW, study

import tieswitch
from tieswitch.decomposition.hierarchy import decompose
from tieswitch.decomposition.loops import connectivity, feeding_arcs, loop_buses
from tieswitch.network.spanning import make_radial
from tieswitch.network.topology import Topology

quick = settings(max_examples=30, deadline=None, derandomize=True)


def loops_of(network):
    topology = Topology(network)
    closed, ties = make_radial(topology, topology.normally_closed)
    return topology, closed, ties, loop_buses(topology, feeding_arcs(topology, closed), ties)


@quick
@given(st.integers(0, 10**6), st.integers(1, 3))
def test_loops_and_their_connectivity_agree_with_networkx(seed, sources):
    topology, closed, ties, loops = loops_of(
        random_network(seed, buses=30, ties=8, sources=sources)
    )
    tree = nx.Graph(topology.ends[closed].tolist())
    tree.add_edges_from(("grid", bus) for bus in topology.source_buses)
    not_counted = {"grid", *topology.source_buses}
    paths = [
        set(nx.shortest_path(tree, *topology.ends[tie].tolist())) - not_counted for tie in ties
    ]
    assert [set(np.flatnonzero(row)) for row in loops.toarray()] == paths
    expected = [
        [0 if a is b else len(a & b) / max(min(len(a), len(b)), 1) for b in paths] for a in paths
    ]
    assert connectivity(loops).toarray() == pytest.approx(np.array(expected))


@quick
@given(st.integers(0, 10**6), st.sampled_from([0, 0.2, 0.5, 1]))
def test_siblings_are_never_tightly_connected(seed, threshold):
    topology, closed, ties, loops = loops_of(random_network(seed, buses=80, ties=20, sources=4))
    root, measure = decompose(topology, closed, ties, threshold), connectivity(loops).toarray()
    assert root.all_ties == list(range(len(ties)))
    assert root.buses == list(range(80))
    for parent in root.walk():
        for index, one in enumerate(parent.children):
            assert one.level < parent.level
            for other in parent.children[:index]:
                assert measure[np.ix_(one.all_ties, other.all_ties)].max() <= threshold


@pytest.mark.parametrize("name", OPTIMUM_KW)
def test_each_tie_has_one_owner(name):
    agents = tieswitch.decompose(study(name)).agents
    owned = [tie for agent in agents for tie in agent.ties]
    assert sorted(owned) == sorted(study(name).network.normally_open)
    assert [agent.name for agent in agents if agent.parent is None] == ["root"]


@pytest.mark.parametrize("name", ["zhang119", "mantovani136"])
def test_tightly_connected_systems_are_still_split(name):
    table = tieswitch.decompose(name).table
    assert (table.level == 0).sum() >= 3
    assert table.level.max() >= 2


def test_a_higher_threshold_leaves_fewer_ties_to_upper_agents():
    def shared(threshold):
        agents = tieswitch.decompose("mantovani136", threshold=threshold).agents
        return sum(len(agent.ties) for agent in agents if agent.level)

    assert shared(1.0) == 0 < shared(0.2)
