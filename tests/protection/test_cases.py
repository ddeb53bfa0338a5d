"""The cases of Azizi et al. 2023, and protection as a user meets it."""

import json
from dataclasses import replace

import pytest
import typer
from typer.testing import CliRunner

import tieswitch
from tieswitch.cli.protection import protect as protect_command
from tieswitch.network.conditions import Conditions
from tieswitch.scenarios.analyses.protection import protect
from tieswitch.search.problem import Plan
from tieswitch.search.protection_cost import protection_cost
from tieswitch.search.workbench import new_workbench

BEST_PROTECTED = ("10", "12", "32", "33", "37")
LEAST_LOSS = ("7", "9", "14", "32", "37")


def max_fault_a(result):
    return {device.name: device.max_fault.current_a for device in result.devices}


def test_table_1():
    result = protect("baran33-protected")
    paper = {"relay": 5200, "F1": 4870, "F2": 3619, "F3": 1081, "F4": 1914}
    assert max_fault_a(result) == pytest.approx(paper, rel=0.02)
    loads_a = [device.load_a for device in result.devices]
    assert loads_a == pytest.approx([210.35, 18.10, 48.49, 50.58, 58.39], abs=0.03)
    clearing_s = [device.max_fault.clearing_s for device in result.devices[1:]]
    assert clearing_s == pytest.approx([0.0168, 0.0522, 0.4457, 0.2411], rel=0.1)
    assert result.feasible


def test_tables_11_and_12():
    study = tieswitch.load("baran69-dg-sop-protected")
    result = protect(replace(study, network=replace(study.network, generators=())))
    paper = {"F1": 4557, "F2": 4553, "F3": 4557, "F4": 2909, "F5": 2848, "recloser": 2848}
    paper |= {"F6": 2019, "F7": 1674, "F8": 1674}
    assert {name: max_fault_a(result)[name] for name in paper} == pytest.approx(paper, rel=0.02)
    assert result.feasible


def test_the_papers_own_case_2_overloads_a_fuse():
    (broken,) = protect("baran33-protected", open=["11", "13", "32", "33", "37"]).violations
    assert (broken.limit, broken.elements) == ("overload", ("F1",))
    assert (broken.value, broken.bound) == pytest.approx((24.52, 24.0), abs=0.01)


@pytest.mark.parametrize("method", ["agents", "central", "exhaustive"])
def test_the_best_protected_plan(method):
    result = tieswitch.optimize("baran33-protected", method=method)
    assert (result.open, result.feasible) == (BEST_PROTECTED, True)
    assert result.loss_kw == pytest.approx(183.83, abs=0.005)


def test_the_swarm_keeps_the_rules():
    result = tieswitch.optimize("baran33-protected", method="pso")
    assert protect("baran33-protected", open=result.open).feasible


@pytest.mark.parametrize(
    ("case", "most_kw"),
    [
        ("baran33-sop", 94.1),
        ("baran33-sop-protected", 114.5),
        ("baran33-dg-sop-protected", 36.05),
        ("baran69-dg-sop", 20.8),
        ("baran69-dg-sop-protected", 21.35),
    ],
)
def test_cases_with_a_soft_open_point(case, most_kw):
    result = tieswitch.optimize(case)
    assert result.feasible
    assert 0.99 * most_kw < result.loss_kw <= most_kw


def test_protection_can_be_switched_off():
    assert tieswitch.optimize("baran33-protected", protection=False).open == LEAST_LOSS


def test_the_cost_of_protection_names_the_fuse():
    problem = tieswitch.load("baran33-protected").problem
    bench, closed = new_workbench(problem), problem.grid.topology.closed_links(BEST_PROTECTED)
    bench.enter(Conditions(), Plan((~closed).nonzero()[0], problem.start.dispatch))
    cost = protection_cost(bench)
    assert cost.cost_kw == pytest.approx(183.83 - 139.55, abs=0.01)
    assert cost.unprotected_open == LEAST_LOSS
    assert (cost.binding[0].limit, cost.binding[0].elements) == ("overload", ("F1",))


def test_tables_of_buses_and_branches():
    result = protect("baran33-protected", open=[])
    assert not result.radial
    levels = result.buses.loc["1"]
    assert levels["three_phase_a"] == pytest.approx(12660 / 3**0.5 / abs(0.666 + 1.247j))
    assert levels["line_to_line_a"] == pytest.approx(levels["three_phase_a"] * 3**0.5 / 2)
    assert result.branches.loc["1", "three_phase_a"] == pytest.approx(result.buses.iloc[1, 0])


def command(*arguments):
    app = typer.Typer()
    app.command()(protect_command)
    return CliRunner().invoke(app, list(arguments))


def test_the_command_names_the_broken_rule():
    assert command("baran33-protected").exit_code == 0
    shown = command("baran33-protected", "--open", ",".join(LEAST_LOSS))
    assert shown.exit_code == 3
    assert "BROKEN: overload: fuse F1 carries 67.8 A" in shown.stdout


def test_the_command_prints_json_even_for_devices_that_are_cut_off():
    content = json.loads(
        command("baran33-protected", "--open", "5,33,34,35,36,37", "--json").stdout
    )
    assert [v["limit"] for v in content["violations"]] == ["supply"]
    assert content["devices"][4]["max_fault"] is None


def test_a_network_with_no_devices_is_bad_input():
    shown = command("baran33")
    assert shown.exit_code == 2
    assert "no fuses, relays or reclosers" in shown.stderr


def test_the_rules_bind_window_by_window(tmp_path):
    """At a third of the load, F1 can carry the plan of least loss."""
    (profile := tmp_path / "day.csv").write_text("hour,load\n0,0.3\n1,1.0\n")
    light, heavy = tieswitch.run("baran33-protected", profile=profile, out=tmp_path / "run").plans
    assert (light.open, heavy.open) == (LEAST_LOSS, BEST_PROTECTED)
    assert light.feasible
    assert heavy.feasible


def test_a_protected_day_is_the_same_over_mqtt_and_says_what_protection_cost(tmp_path):
    (tmp_path / "day.csv").write_text("hour,load\n0,1\n1,0.2\n")
    alone, deployed = (
        tieswitch.run("baran33-protected", profile=tmp_path / "day.csv", broker=broker)
        for broker in (None, "embedded")
    )
    assert deployed.windows.equals(alone.windows)
    assert deployed.feasible
    peak = deployed.plans[0]
    assert peak.open == BEST_PROTECTED
    assert peak.to_dict()["protection"]["binding"][0]["elements"] == ["F1"]
    assert peak.protection.cost_kw == pytest.approx(183.83 - 139.55, abs=0.01)
