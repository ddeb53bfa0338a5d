"""Restoration, against trying every tree."""

import json
from dataclasses import replace

import needs
import pytest
from all_trees import best_restoration
from generated import random_network
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import study_of
from typer.testing import CliRunner

import tieswitch
from tieswitch.cli import app
from tieswitch.scenarios.analyses.restoration import contingencies, restore


def locked(network, *names):
    branches = (replace(b, switchable=b.name not in names) for b in network.branches)
    return study_of(replace(network, branches=tuple(branches)))


def test_every_fault_of_baran33_equals_exhaustive_search():
    study = tieswitch.load("baran33")
    faults = contingencies(study).faults
    assert len(faults) == 32
    for found in faults:
        best = best_restoration(study.network, found.fault)
        assert (found.unserved_kw, found.switch_operations, found.loss_kw) == pytest.approx(best)
        assert not found.violations
    assert [fault.fault for fault in faults if fault.unserved_kw] == ["1", "2", "29"]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.integers(1, 4))
def test_priorities_and_ratings_equal_exhaustive_search(seed, fault):
    network = random_network(seed, buses=13, ties=3, balanced=True, ratings=True, load_scale=1.1)
    start = tieswitch.flow(study_of(network))
    v_min_pu, urgent = start.min_voltage_pu - 0.003, {"d7": 1000, "d12": 1000}
    found = restore(
        study_of(network), fault=f"l{fault}", priorities=dict.fromkeys(urgent, 1), v_min_pu=v_min_pu
    )
    dead = [load for load in network.loads if load.name in found.unserved_loads]
    weight = sum(sum(load.p_kw) * urgent.get(load.name, 1) for load in dead)
    best = best_restoration(network, f"l{fault}", v_min_pu, urgent)
    assert not start.feasible or (weight, len(found.steps), found.loss_kw) == pytest.approx(best)


def test_a_priority_changes_who_is_left_out():
    assert "25" in restore("baran33", fault="2").unserved_loads
    assert "25" not in restore("baran33", fault="2", priorities={"25": 1}).unserved_loads


@pytest.mark.parametrize("fault", ["2", "3", "7", "29"])
def test_steps_isolate_first_and_never_cut_anyone_off_after(fault):
    result, study = restore("baran33", fault=fault), tieswitch.load("baran33")
    assert (result.steps[0].action, result.steps[0].switch) == ("open", fault)
    opened, dead = set(study.network.normally_open), None
    for step in result.steps:
        opened ^= {step.switch}
        now = set(tieswitch.flow(study, open=opened).dead_buses)
        assert fault in opened and step.checked and (dead is None or now <= dead)
        dead = now
    assert opened == set(result.open)
    assert f"Fault on {fault}" in result.switching_sheet()


def test_a_fault_between_switches_takes_out_its_whole_section():
    result = restore(locked(tieswitch.load("baran33").network, "9", "10"), fault="10")
    assert set(result.isolated_by) == {"8", "11", "34"}
    assert result.unserved_loads == ("9", "10", "11")
    assert [step.switch for step in result.steps[:2]] == ["8", "11"]


def test_a_fault_with_no_switch_before_it_opens_its_own_feeder_alone():
    result = restore(locked(tieswitch.load("tpc84").network, "1", "2"), fault="2")
    assert result.isolated_by == ("1", "3")
    assert "breaker" in result.steps[0].warnings[0]
    assert set(result.unserved_loads) <= {"1", "2", "3"} and result.restored_kw > 1000


def test_a_limit_broken_beforehand_costs_nobody_their_supply():
    result = restore("baran33", fault="21", v_min_pu=0.95)
    assert result.unserved_kw == 0 and not result.feasible
    assert result.min_voltage_pu >= tieswitch.flow("baran33").min_voltage_pu - 1e-6


def test_it_starts_from_the_state_given():
    result = restore("baran33", fault="33", open=["7", "9", "14", "32", "37"])
    assert result.interrupted_kw > 0 and result.unserved_kw == 0


def test_three_phase_load_is_not_restored_through_one_phase():
    study = tieswitch.load(needs.shared("data/outside/opendss/ieee123/123Bus/IEEE123Switches.dss"))
    for found in contingencies(study).faults[::12]:
        flow = tieswitch.flow(study, open=found.open, hold_controls=True)
        normal = tieswitch.flow(study).buses.live_phases
        assert ((flow.buses.live_phases == normal) | (flow.buses.live_phases == "")).all()
        assert flow.unserved_kw == pytest.approx(found.unserved_kw)


def test_bad_names_are_refused():
    with pytest.raises(tieswitch.InputError, match="no branch '99'"):
        restore("baran33", fault="99")
    with pytest.raises(tieswitch.InputError, match=r"(?s)no load or group 'x'.*whole number"):
        restore("baran33", fault="2", priorities={"x": 1, "5": 0.5})


def test_an_overloaded_spur_does_not_stop_its_feeder_from_being_restored():
    network = tieswitch.load("tpc84").network
    branches = (replace(b, max_a=1.0) if b.name == "10" else b for b in network.branches)
    result = restore(study_of(replace(network, branches=tuple(branches))), fault="1")
    assert result.unserved_kw == 0
    assert [violation.elements for violation in result.violations] == [("10",)]


def test_the_command_takes_priorities_from_a_study_and_writes_a_sheet(tmp_path):
    study, sheet = tmp_path / "study.toml", tmp_path / "sheet.txt"
    study.write_text('network = "baran33"\n[priorities]\n30 = 1\n')

    def invoke(*arguments):
        return CliRunner().invoke(app, ["restore", *map(str, arguments)])

    printed = json.loads(invoke(study, "--fault", 29, "--sheet", sheet, "--json").stdout)
    assert printed["steps"][0].items() >= {"action": "open", "switch": "29"}.items()
    assert printed["unserved_loads"] == [
        *restore("baran33", fault="29", priorities={"30": 1}).unserved_loads
    ]
    assert "Fault on 29" in sheet.read_text()
    assert invoke(study, "--fault", 29, "--sheet", sheet).exit_code == 2
    assert invoke(study, "--fault", 29, "--priority", "30").exit_code == 2
    assert "11 of 83 faults leave load unserved" in invoke("tpc84").stdout
