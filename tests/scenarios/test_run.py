"""Running studies over time."""

import json
import math

import mesa
import pandas as pd
import pytest
from searching import solve, study

import tieswitch
from tieswitch.search.exhaustive import count_states
from tieswitch.search.problem import Problem


def profile(*loads):
    return pd.DataFrame({"hour": range(len(loads)), "load": loads})


def free_switching(source="unbalanced25-day"):
    return tieswitch.load(source, min_saving_percent=0)


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return tieswitch.run(out=tmp_path_factory.mktemp("day"))


def test_every_window_of_the_bundled_day_is_radial_and_within_limits(day):
    assert len(day.plans) == 24
    units = {unit.name: unit for unit in study("unbalanced25-day").network.generators}
    for plan in day.plans:
        assert plan.feasible
        assert 0.95 <= plan.min_voltage_pu <= plan.max_voltage_pu <= 1.05
        assert plan.max_unbalance_percent <= 3
        switched = tieswitch.flow(study("unbalanced25"), open=plan.open)
        assert switched.radial
        assert not switched.dead_buses
    for leg in day.dispatch.itertuples():
        unit, kva = units[leg.generator], math.hypot(leg.p_kw, leg.q_kvar)
        assert 0 <= leg.p_kw <= leg.available_kw
        assert kva <= unit.rating_kva / 3 + 1e-6
        assert leg.p_kw >= unit.min_power_factor * kva - 1e-6


def test_the_bundled_day_is_within_half_a_percent_of_trying_every_topology():
    bundled, plans = study("unbalanced25-day"), tieswitch.run(free_switching()).plans
    assert count_states(bundled.problem) == 349
    unlimited = Problem(bundled.problem.grid, (), bundled.problem.objective)
    for plan, window in zip(plans, bundled.windows, strict=True):
        # Without limits the search is quicker, and its best is the best if it keeps them.
        best = solve(unlimited, "exhaustive", conditions=window.conditions)
        if bundled.problem.check(best.flow()):
            best = solve(bundled.problem, "exhaustive", conditions=window.conditions)
        assert plan.cost_kw == pytest.approx(best.score.cost_kw, rel=0.005)


def test_the_same_seed_gives_the_same_plan(day):
    again = tieswitch.run()
    assert again.windows.equals(day.windows)
    assert again.dispatch.equals(day.dispatch)


def test_the_run_folder_holds_what_the_result_does(day):
    summary = json.loads((day.folder / "summary.json").read_text())
    assert summary == json.loads(json.dumps(day.to_dict()))
    assert (summary["format_version"], summary["seed"], len(summary["fingerprint"])) == (1, 0, 64)
    table = pd.read_csv(day.folder / "plan.csv")
    assert (table.loss_kw * table.hours).sum() == pytest.approx(summary["energy_loss_kwh"])
    assert table.switch_operations.sum() == summary["switch_operations"]
    assert len(pd.read_csv(day.folder / "dispatch.csv")) == 24 * 2 * 3
    trace = [json.loads(line) for line in (day.folder / "trace.jsonl").read_text().splitlines()]
    assert {"window", "round", "from", "to", "type", "payload", "id", "reply_to"} <= set(trace[0])
    assert [line["window"] for line in trace if line["type"] == "decision"] == list(range(24))


def test_the_savings_add_up(day):
    saved_kwh = day.initial_energy_loss_kwh - day.energy_loss_kwh
    assert day.switching_saving_kwh + day.generation_saving_kwh == pytest.approx(saved_kwh)
    assert min(day.switching_saving_kwh, day.generation_saving_kwh) > 0


def test_switching_is_not_credited_with_generation_nor_the_reverse(tmp_path):
    unswitched = tmp_path / "locked.toml"
    unswitched.write_text(
        'network = "unbalanced25"\n[switches]\nlock = [25, 26, 27]\n'
        '[[generators]]\nname = "g"\nbus = 12\np_kw = 900\nrating_kva = 1200\n'
    )
    with pytest.warns(tieswitch.TieswitchWarning, match="no ties"):
        generating = tieswitch.run(unswitched, profile=profile(0.6, 1))
    assert generating.switching_saving_kwh == pytest.approx(0, abs=0.02)
    assert generating.generation_saving_kwh > 80
    switching = tieswitch.run("unbalanced25", profile=profile(1, 1))
    assert switching.generation_saving_kwh == 0
    assert switching.switching_saving_kwh == pytest.approx(2 * (150.12 - 133.50), abs=0.02)


def test_a_day_on_tpc84_from_a_csv_starts_each_window_where_the_last_ended(tmp_path):
    loads = [1.0, *(0.7 + 0.25 * math.sin(hour / 4) for hour in range(23))]
    profile(*loads).to_csv(tmp_path / "day.csv", index=False)
    result = tieswitch.run("tpc84", profile=tmp_path / "day.csv")
    assert result.feasible
    assert result.plans[0].loss_kw == pytest.approx(469.88, abs=0.006)
    state = set(study("tpc84").network.normally_open)
    for plan in result.plans:
        state ^= {step.switch for step in plan.steps}
        assert state == set(plan.open)
    assert sum(result.plans[0].saving_by_level_kw.values()) == pytest.approx(62.12, abs=0.01)


def test_a_window_that_cannot_be_solved_is_flagged_and_spoils_no_later_one():
    result = tieswitch.run(
        "baran33", profile=pd.DataFrame({"hour": [0, 1, 2], "load_pu": [1, 40, 1]})
    )
    before, lost, after = result.plans
    assert (lost.converged, lost.feasible, lost.loss_kw, lost.steps) == (False, False, None, ())
    assert [violation.limit for violation in lost.violations] == ["convergence"]
    assert (after.open, after.feasible) == (before.open, True)
    assert result.unsolved_windows == [1]
    assert result.energy_loss_kwh == pytest.approx(2 * 139.55, abs=0.02)


def test_running_twice_into_one_folder_destroys_nothing(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    tieswitch.run("baran33", profile=profile(1, 1), out=tmp_path)
    first = (tmp_path / "summary.json").read_text()
    tieswitch.run("baran33", profile=profile(1, 1, 1), out=tmp_path)
    assert (tmp_path / "earlier-1" / "summary.json").read_text() == first
    assert len(json.loads((tmp_path / "summary.json").read_text())["windows"]) == 3
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_file_of_the_users_is_never_replaced(tmp_path):
    (tmp_path / "plan.csv").write_text("mine")
    with pytest.raises(tieswitch.InputError, match=r"plan\.csv, which no run wrote"):
        tieswitch.run("baran33", profile=profile(1, 1), out=tmp_path)
    assert (tmp_path / "plan.csv").read_text() == "mine"


def test_the_simulation_is_a_mesa_model_with_a_step_per_window():
    simulation = tieswitch.Simulation("baran33", profile=profile(0.5, 1), rng=3)
    simulation.run_model()
    collected = simulation.datacollector.get_model_vars_dataframe()
    assert (simulation.steps, simulation.study.settings.seed) == (2, 3)
    assert list(collected.loss_kw) == [plan.loss_kw for plan in simulation.plans]
    agents = simulation.datacollector.get_table_dataframe("agents")
    assert len(agents) == 2 * len(simulation.agents)
    assert (agents.messages_sent > 0).all()


def test_batch_run_varies_a_parameter(tmp_path):
    profile(0.5, 1).to_csv(tmp_path / "day.csv", index=False)
    parameters = {"source": ["baran33", "baran69"], "profile": str(tmp_path / "day.csv")}
    rows = mesa.batch_run(tieswitch.Simulation, parameters, display_progress=False)
    losses = {row["source"]: row["loss_kw"] for row in rows}
    assert losses == pytest.approx({"baran33": 139.55, "baran69": 99.62}, abs=0.006)
