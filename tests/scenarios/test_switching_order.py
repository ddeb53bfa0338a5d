"""Switching steps, replayed in OpenDSS and on networks where the plain order would do harm."""

import cmath
from dataclasses import replace

import needs
import numpy as np
import pytest
from dss_oracle import Oracle, network_script
from generated import random_network
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import study_of

import tieswitch
from tieswitch.network.conditions import Conditions
from tieswitch.network.elements import Bus, Line, Load, Source, TwoPort, balanced
from tieswitch.network.model import Network
from tieswitch.network.switching import order_steps
from tieswitch.powerflow.solve import solve_state, undispatched
from tieswitch.scenarios.switching import order as switching_order
from tieswitch.scenarios.switching.order import Sequencer
from tieswitch.scenarios.switching.sheet import sheet_lines
from tieswitch.search.limits.faults import FaultLevel


def steps_to(study, open_names, **options):
    grid = study.problem.grid
    operation = grid.operate(Conditions())
    output = undispatched(grid, operation)
    goal = solve_state(grid, operation, grid.topology.closed_links(open_names), output)
    return Sequencer(grid, study.limits).steps(
        grid.topology.normally_closed, goal, output, **options
    )


def replay(oracle, plan, grid, element):
    """Each step's figures are OpenDSS's, every load stays supplied, and the plan is reached."""
    for step in plan.steps:
        oracle.run(
            "\n".join(f"{step.action} {element(step.switch)} {end}" for end in (1, 2))
        ).solve()
        voltage = np.abs(oracle.voltage_pu(grid))
        for load in grid.network.loads:
            assert voltage[grid.network.bus_index[load.bus]][np.array(load.p_kw) > 0].min() > 0.85
        assert step.checked and not step.interrupted_kw
        assert step.min_voltage_pu == pytest.approx(voltage[voltage > 0.5].min(), abs=1e-4)
        if step.action == "close":
            oracle.dss.Circuit.SetActiveElement(element(step.switch))
            amps = max(oracle.dss.CktElement.CurrentsMagAng()[::2])
            assert step.current_a == pytest.approx(amps, rel=5e-3)
    assert plan.steps and oracle.loss_kw == pytest.approx(plan.loss_kw, rel=1e-4)


@pytest.mark.parametrize("name", ["baran33", "tpc84"])
def test_replayed_in_opendss(name):
    study = tieswitch.load(name)
    oracle = Oracle().run(network_script(study.network, open_names=()))
    oracle.run("\n".join(f"open line.{tie} 1" for tie in study.network.normally_open))
    replay(oracle, tieswitch.optimize(study), study.problem.grid, "line.{}".format)


def test_ieee123_replayed_in_opendss():
    master = needs.shared("data/outside/opendss/ieee123/123Bus/IEEE123Switches.dss")
    oracle, study = Oracle().compile(master), tieswitch.load(master)
    plan = tieswitch.optimize(study)
    replay(oracle, plan, study.problem.grid, lambda name: name if "." in name else f"line.{name}")


def line(name, ends, **fields):
    return Line(name=name, from_bus=ends[0], to_bus=ends[1], z_ohm=0.5 + 0.8j, **fields)


def small(branches, sources=(Source("s"),), **tables):  # noqa: B008
    names = dict.fromkeys(bus for branch in branches for bus in (branch.from_bus, branch.to_bus))
    network = Network(
        name="small",
        buses=tuple(Bus(name, 12.47) for name in names),
        branches=tuple(branches),
        sources=sources,
        loads=tuple(Load(name=bus, bus=bus, p_kw=balanced(300)) for bus in "xy"),
    )
    return study_of(network, **tables)


def two_feeders(first, second="sy", **tie):
    return [first, line("feed", second), line("tie", "xy", normally_open=True, **tie)]


def test_a_loop_across_a_phase_shift_is_broken_before_it_is_made():
    y, turn = np.eye(3) / (0.2 + 2j), cmath.rect(1, np.pi / 6)
    matrix = np.block([[y, -y / turn], [-y * turn, y]])
    shifter = TwoPort(
        name="t", from_bus="s", to_bus="x", y_siemens=tuple(map(tuple, matrix.tolist()))
    )
    study = small(two_feeders(shifter))
    first, second = steps = steps_to(study, ["feed"])
    assert [(step.action, step.switch) for step in steps] == [("open", "feed"), ("close", "tie")]
    assert "Break before make" in first.warnings[0] and "30 degrees" in first.warnings[0]
    assert (first.interrupted_kw, second.interrupted_kw) == (pytest.approx(300), 0)
    assert "! Interrupts 300.0 kW" in "".join(sheet_lines(study.network, [("Now", steps)]))


@pytest.mark.parametrize(("ratings", "first"), [(True, "open"), (False, "close")])
def test_a_loop_that_would_overload_its_tie_is_not_closed(ratings, first):
    branches = two_feeders(line("other", "sx"), "ry", max_a=40)
    study = small(branches, (Source("s", 1.04), Source("r", 0.98)), limits={"ratings": ratings})
    steps = steps_to(study, ["feed"])
    assert steps[0].action == first
    assert ("branch tie" in steps[0].warnings[0]) if ratings else steps[0].current_a > 100


def test_a_one_phase_tie_is_not_left_to_carry_three_phase_load():
    study = small(
        [
            line("thin", "xw", normally_open=True, phases="a"),
            line("tie", "xy", normally_open=True),
            *(line(ends, ends) for ends in ("sx", "sy")),
            line("sw", "sw", phases="a"),
        ]
    )
    topology, steps = study.problem.grid.topology, steps_to(study, ["sx", "sw"])
    assert len(steps) == 4 and not any(step.interrupted_kw for step in steps)
    assert [step.switch for step in steps].index("tie") < [step.switch for step in steps].index(
        "sx"
    )
    plain = order_steps(topology, topology.normally_closed, topology.closed_links(["sx", "sw"]))
    assert [topology.link_names[step.link] for step in plain] == [step.switch for step in steps]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.integers(1, 2))
def test_any_two_states_are_joined_without_losing_what_both_supply(seed, sources):
    network = random_network(seed, buses=14, ties=5, sources=sources, missing_phases=True)
    topology = study_of(network).problem.grid.topology
    closed, after = np.random.default_rng(seed).random((2, topology.link_count)) < 0.75
    kept = topology.live_nodes(closed) & topology.live_nodes(after) & topology.required
    steps = order_steps(topology, closed.copy(), after)
    assert len(steps) == (closed != after).sum()
    for action, link in steps:
        closed[link] = action == "close"
        assert not (kept & ~topology.live_nodes(closed)).any()
    assert (closed == after).all()


def test_steps_past_the_size_limit_say_that_they_were_not_checked(monkeypatch):
    monkeypatch.setattr(switching_order, "MAX_CHECKED_SIZE", 100)
    study, best = tieswitch.load("baran33"), ["7", "9", "14", "32", "37"]
    steps = steps_to(study, best)
    assert len(steps) == 8 and not any(step.checked for step in steps)
    assert "NOT CHECKED" in "".join(sheet_lines(study.network, [("Now", steps)]))
    assert all(step.checked for step in steps_to(study, best, check_all=True))


def test_a_name_cannot_add_a_line_to_the_sheet():
    network = replace(tieswitch.load("baran33").network, name="x\x1b[2J")
    sheet = "".join(
        sheet_lines(network, [("a\n1 OPEN", [switching_order.SwitchStep("open", "7")])])
    )
    assert "\x1b" not in sheet and "\n1 OPEN" not in sheet


def test_a_loop_that_would_raise_the_fault_level_too_far_is_not_closed():
    branches = [*two_feeders(line("other", "sx"), "ry"), line("spur", "xz")]
    grid = small(branches, tuple(Source(bus, z_ohm=0.1 + 1j) for bus in "sr")).problem.grid
    for max_a, first in [(2800, "open"), (4000, "close")]:  # the spur has 2,550 A when radial
        limit = FaultLevel(max_by_branch_a={"spur": max_a})
        operation, output = grid.operate(Conditions()), np.zeros((0, 3), complex)
        goal = solve_state(grid, operation, grid.topology.closed_links(["feed"]), output)
        steps = Sequencer(grid, (limit,)).steps(grid.topology.normally_closed, goal, output)
        assert steps[0].action == first


def test_a_loop_is_held_to_pickup_currents_but_not_to_grading():
    plan = tieswitch.optimize("baran33-protected")
    assert plan.steps and all(step.checked for step in plan.steps)
    reasons = [text for step in plan.steps for text in step.warnings]
    assert all("overload" in text or "pu" in text for text in reasons)
