"""Validation, links, spanning forests, and the powers under a window's conditions."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from generated import random_network
from hypothesis import given, settings
from hypothesis import strategies as st

from tieswitch import InputError, UnsupportedError
from tieswitch.network.conditions import Conditions, Powers
from tieswitch.network.elements import Bus, Generator, Line, Load, Source, TwoPort, balanced
from tieswitch.network.model import Network
from tieswitch.network.spanning import make_radial
from tieswitch.network.topology import Topology


def triangle(*branches, **others):
    return Network(
        name="triangle",
        buses=tuple(Bus(name, 11) for name in ("sub", "mill", "farm")),
        branches=(Line(name="L1", from_bus="sub", to_bus="mill", switchable=False), *branches),
        sources=(Source("sub"),),
        **others,
    )


def test_every_problem_of_a_network_is_reported_at_once():
    with pytest.raises(InputError) as caught:
        triangle(
            Line(name="L1", from_bus="mill", to_bus="fram"),
            Line(name="L3", from_bus="sub", to_bus="farm", z_ohm=-1 + 0j),
            generators=(Generator(name="g", bus="farm", p_kw=5, control="dispatch"),),
        )
    assert len(caught.value.problems) == 4
    for cause in ("defined 2 times", "did you mean 'farm'", "negative", "reactive power"):
        assert cause in str(caught.value)


def test_the_far_side_of_a_transformer_is_checked_too():
    ends = {"name": "T", "from_bus": "mill", "to_bus": "farm"}
    with pytest.raises(InputError) as caught:
        triangle(TwoPort(**ends, y_siemens=(), to_phases="ax", to_max_a=-5))
    assert "to_max_a must be positive" in str(caught.value)
    assert "not 'ax'" in str(caught.value)


def test_one_phase_switches_side_by_side_are_one_link_and_no_loop():
    bank = [Line(name=phase, from_bus="mill", to_bus="farm", phases=phase) for phase in "abc"]
    topology = Topology(triangle(*bank))
    assert (topology.link_count, list(topology.normally_live)) == (2, [7, 7, 7])
    with pytest.raises(InputError, match="a, b, c open together"):
        topology.closed_links(["a"])


def test_a_loop_without_a_switch_is_named():
    locked = [
        Line(name="L2", from_bus="mill", to_bus="farm", switchable=False),
        Line(name="L3", from_bus="sub", to_bus="farm", switchable=False),
    ]
    topology = Topology(triangle(*locked))
    with pytest.raises(UnsupportedError, match="no switch opens the loop through L2"):
        make_radial(topology, topology.normally_closed)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_any_state_is_made_a_spanning_forest(seed):
    topology = Topology(random_network(seed, buses=25, ties=6, sources=2, locked=0.3))
    drawn = np.random.default_rng(seed).random(topology.link_count) < 0.7
    closed, ties = make_radial(topology, drawn | ~topology.switchable)
    graph = nx.MultiGraph([*topology.ends[closed].tolist(), topology.source_buses])
    assert nx.is_tree(graph)
    assert len(graph) == 25
    assert topology.switchable[ties].all()
    assert (make_radial(topology, closed)[0] == closed).all()


def test_totals_are_set_first_and_then_every_factor_applies():
    mill = Load(name="mill", bus="mill", p_kw=balanced(90), q_kvar=balanced(30), group="works")
    network = triangle(loads=(mill, replace(mill, name="farm", bus="farm", group=None)))
    conditions = Conditions(p_scale={"load": 0.5, "group:works": 3}, p_kw={"load:farm": 30})
    assert Powers(network).under(conditions).sum(axis=1) == pytest.approx([135 + 45j, 15 + 5j])


@pytest.mark.parametrize(("connection", "legs_kw"), [("wye", [0, 30, 30]), ("delta", [0, 60, 0])])
def test_a_load_with_no_power_of_its_own_takes_a_total_on_the_phases_it_has(connection, legs_kw):
    lateral = Line(name="L2", from_bus="mill", to_bus="farm", phases="bc")
    pump = Load(name="pump", bus="farm", p_kw=balanced(0), connection=connection)
    powers = Powers(triangle(lateral, loads=(pump,)))
    assert powers.under(Conditions(p_kw={"load:pump": 60}))[0] == pytest.approx(legs_kw)
