"""Runs under switching rules and scheduled outages."""

import itertools
import json
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import numpy as np
import pandas as pd
import pytest
from days import with_shifting_day
from generated import random_network
from studies import study_of
from typer.testing import CliRunner

import tieswitch
from tieswitch.cli import app
from tieswitch.powerflow.solve import state_solver
from tieswitch.scenarios.deployment.serving import LivePlanner


def day(name, hours=range(24), peak=1.0, **tables):
    return with_shifting_day(study_of(tieswitch.load(name).network, **tables), hours, peak)


@cache
def small_day(seed):
    network = random_network(seed, buses=12, ties=3, sources=2)
    return with_shifting_day(study_of(network), hours=(2, 8, 14, 20))


@cache
def every_schedule(seed):
    """The energy and the operations of every sequence of radial states, on a grid of four axes."""
    study = small_day(seed)
    grid, topology = study.problem.grid, study.problem.grid.topology
    states = [
        closed
        for opened in itertools.combinations(range(topology.link_count), 3)
        if topology.live_nodes(closed := ~np.isin(range(topology.link_count), opened)).all()
    ]
    solve, off = state_solver(grid), np.zeros((0, 3), complex)
    flows = [[solve(grid.operate(w.conditions), s, off) for s in states] for w in study.windows]
    loss = [
        np.array([np.inf if study.problem.check(f) else f.loss_kw for f in row]) for row in flows
    ]
    apart = (np.array(states)[:, None] != states).sum(axis=2).astype(np.int8)
    first = (np.array(states) != topology.normally_closed).sum(axis=1).astype(np.int8)
    a, b, c, d = np.ix_(*[range(len(states))] * 4)
    energy = (loss[0][a] + loss[1][b] + loss[2][c]).astype(np.float32) + loss[3][d].astype(
        np.float32
    )
    return energy, first[a] + apart[a, b] + apart[b, c] + apart[c, d]


@pytest.mark.parametrize("budget", [0, 2, 4, 8])
@pytest.mark.parametrize("seed", [1, 2, 5])
def test_the_day_equals_brute_force(seed, budget):
    energy, operations = every_schedule(seed)
    result = tieswitch.run(small_day(seed), max_switching=budget)
    assert result.switch_operations <= budget
    assert result.energy_loss_kwh == pytest.approx(energy[operations <= budget].min(), rel=1e-6)


def test_a_larger_budget_is_never_worse_and_the_trade_off_foretells_each():
    study = day("baran33", range(0, 24, 2))
    runs = {cap: tieswitch.run(study, max_switching=cap) for cap in (0, 2, 3, 4, 8, 500)}
    energies = [run.energy_loss_kwh for run in runs.values()]
    assert energies == sorted(energies, reverse=True) and energies[1] == energies[2]
    assert energies[0] == pytest.approx(runs[0].initial_energy_loss_kwh)
    assert energies[-1] <= tieswitch.run(study, min_saving_percent=0).energy_loss_kwh * (1 + 1e-6)
    foretold = {point.switch_operations: point.energy_loss_kwh for point in runs[0].trade_off}
    for run in runs.values():
        assert foretold[run.switch_operations] == pytest.approx(run.energy_loss_kwh)


def test_each_state_of_a_budgeted_day_has_its_own_dispatch():
    held = tieswitch.run("unbalanced25-day", max_switching=0)
    assert held.switch_operations == 0
    assert held.switching_saving_kwh == pytest.approx(0, abs=2e-3 * held.energy_loss_kwh)
    two = tieswitch.run("unbalanced25-day", max_switching=2)
    assert two.feasible and two.energy_loss_kwh < held.energy_loss_kwh


@pytest.mark.parametrize("plan_ahead", [True, False])
def test_caps_hold_on_each_day(plan_ahead):
    result = tieswitch.run(
        day("baran33", range(0, 48, 3)), max_switching=4, max_per_switch=1, plan_ahead=plan_ahead
    )
    for plans in (result.plans[:8], result.plans[8:]):
        counts = Counter(step.switch for plan in plans for step in plan.steps)
        assert 0 < counts.total() <= 4 and max(counts.values()) == 1


def test_a_price_buys_only_the_operations_that_repay_it():
    result = tieswitch.run(day("baran33", range(0, 24, 2)), switching_cost_kwh=5.0)
    best = min(result.trade_off, key=lambda p: p.energy_loss_kwh + 5 * p.switch_operations)
    assert (
        0
        < result.switch_operations
        == best.switch_operations
        < result.trade_off[-1].switch_operations
    )


def test_the_default_does_not_chatter_and_gives_up_little():
    flat = pd.DataFrame({"hour": range(24), "load": 0.8})
    study = tieswitch.load("tpc84", profile=flat, load_noise=1.0)
    free, default = tieswitch.run(study, min_saving_percent=0), tieswitch.run(study)
    assert default.plans[0].open == free.plans[0].open
    later = [run.switch_operations - len(run.plans[0].steps) for run in (default, free)]
    assert later[0] < later[1] / 2
    for held, best in zip(default.plans, free.plans, strict=True):
        assert held.loss_kw < best.loss_kw * 1.0035


def test_optimize_is_bound_by_no_switching_rule():
    study = tieswitch.load("baran33", max_switching=0, min_saving_percent=50.0)
    assert tieswitch.optimize(study).loss_kw == pytest.approx(139.55, abs=0.01)


def test_a_budgeted_day_resumes_from_its_middle(tmp_path):
    study = tieswitch.load(day("baran33", range(0, 24, 2)), max_switching=6)
    whole = tieswitch.run(study, out=tmp_path)
    saved = tmp_path / "windows.jsonl"
    saved.write_text("".join(saved.read_text().splitlines(keepends=True)[:5]))
    resumed = tieswitch.run(study, out=tmp_path, resume=True)
    assert list(resumed.plans) == list(whole.plans) and resumed.trade_off == whole.trade_off
    with pytest.raises(tieswitch.InputError, match="different study"):
        tieswitch.run(study, out=tmp_path, resume=True, max_switching=2)


def test_the_command_writes_the_sheet_and_shows_the_trade_off(tmp_path):
    shown = CliRunner().invoke(app, ["run", "--max-switching", "2", "--out", str(tmp_path)])
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert shown.exit_code == 0 and "Trade-off" in shown.stdout
    assert summary["switch_operations"] == 2 and summary["trade_off"][0]["switch_operations"] == 0
    sheet = (tmp_path / "switching.txt").read_text()
    assert (sheet.count(" CLOSE "), sheet.count(" OPEN ")) == (1, 1)


OUTAGE = {"branch": "6", "start": "day 1 08:00", "end": 4}


@pytest.mark.parametrize(
    "rules", [{"min_saving_percent": 0.0}, {"max_switching": 0}, {"max_switching": 10}]
)
def test_an_outage_is_worked_round_in_its_windows(rules):
    result = tieswitch.run(day("baran33", range(0, 24, 4), outages=[OUTAGE]), **rules)
    assert ["6" in plan.open for plan in result.plans[:4]] == [False, False, True, True]
    assert not any(plan.unserved_kw for plan in result.plans)
    assert not any(step.interrupted_kw for plan in result.plans for step in plan.steps)
    assert result.switch_operations <= rules.get("max_switching", 99) + 2


def test_the_agents_find_the_best_state_without_the_branch():
    study = day("baran33", [12], outages=[{"branch": "6", "start": 0}])
    scale = study.windows[0].conditions.p_scale
    loads = (
        replace(
            load,
            **{
                k: tuple(scale[f"group:{load.group}"] * v for v in getattr(load, k))
                for k in ("p_kw", "q_kvar")
            },
        )
        for load in study.network.loads
    )
    branches = (
        replace(
            b,
            normally_open=b.name != "33" and (b.normally_open or b.name == "6"),
            switchable=b.name != "6",
        )
        for b in study.network.branches
    )
    without = replace(study.network, loads=tuple(loads), branches=tuple(branches))
    best = tieswitch.optimize(study_of(without), method="exhaustive")
    assert tieswitch.run(study).plans[0].open == best.open


def test_load_that_no_tie_reaches_is_unserved_and_is_no_saving():
    outage = {"branch": "12", "start": "01:00", "end": "02:00"}
    study = tieswitch.load("unbalanced25-day")
    dead = tieswitch.flow(study, open=["12", *study.network.normally_open]).dead_buses
    settings = study.settings.model_validate(study.settings.model_dump() | {"outages": [outage]})
    simulation = tieswitch.Simulation(replace(study, settings=settings))
    for _ in range(3):
        simulation.step()
    before, during, after = simulation.plans
    assert during.unserved_kw > 0 and during.violations[0].elements == dead
    assert during.initial_loss_kw < before.initial_loss_kw == after.initial_loss_kw
    assert (during.steps[-1].switch, during.steps[-1].interrupted_kw) == ("12", during.unserved_kw)
    assert after.feasible and "12" not in after.open
    for unit in during.generators:
        assert unit.bus not in dead or unit.p_kw == unit.q_kvar == (0, 0, 0)


def test_a_budget_and_an_outage_give_one_plan_on_every_transport():
    study = tieswitch.load(day("tpc84", range(0, 24, 4), outages=[OUTAGE]), max_switching=10)
    here, apart = tieswitch.run(study), tieswitch.run(study, broker="embedded")
    assert [plan.open for plan in apart.plans] == [plan.open for plan in here.plans]
    assert not apart.degraded_windows and "6" in apart.plans[2].open


def test_bad_outages_are_refused_together():
    outages = [{"branch": "99", "start": 0}, {"branch": "6", "start": "noon"}, {**OUTAGE, "end": 1}]
    with pytest.raises(tieswitch.InputError, match=r"(?s)no branch '99'.*'noon'.*end after"):
        tieswitch.run(day("baran33", outages=outages))


def test_live_operation_keeps_the_days_cap():
    service = LivePlanner(tieswitch.load("baran33", max_switching=4), 900, "hold")
    counts = []
    for _ in range(2):
        now = datetime.now(UTC).isoformat()
        service.measure(json.dumps({"version": 1, "time": now, "values": {"load": 1}}).encode())
        counts.append(len(service.plan_window()["steps"]))
    assert counts[0] == 4 and (counts[1] == 0 or now[11:19] < "00:00:30")


@pytest.mark.parametrize("plan_ahead", [True, False])
def test_closed_loops_obey_budgets_and_outages(plan_ahead):
    study = day("baran33", range(0, 24, 4), outages=[OUTAGE])
    radial, meshed = (
        tieswitch.run(study, max_loops=loops, max_switching=3, plan_ahead=plan_ahead)
        for loops in (0, 1)
    )
    assert 0 < sum(len(plan.steps) for plan in meshed.plans[:2]) <= 3
    assert meshed.plans[0].loss_kw < radial.plans[0].loss_kw
    assert all("6" in plan.open and not plan.unserved_kw for plan in meshed.plans[2:4])
