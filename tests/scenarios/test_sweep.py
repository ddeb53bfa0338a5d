"""Sweeps give what single runs give, on local processes and on a Dask cluster."""

import csv
import json
import sys

import needs
import pandas as pd
import pytest
from brokers import HOST, started, write_profile

import tieswitch
from tieswitch.scenarios.sweeps.jobs import list_jobs, run_job


def test_the_command_tabulates_every_combination(tmp_path):
    profile, out = write_profile(tmp_path, [0.5, 1.0]), tmp_path / "table.csv"
    varied = "--vary", "limits.v_min_pu=0.9,0.99", "--seeds", "3..4", "--profile", profile
    with started("sweep", "baran33", *varied, "--processes", 2, "--out", out, "--json") as process:
        stdout, stderr = process.communicate(timeout=200)
    assert process.returncode == 3, stderr
    rows = json.loads(stdout)["rows"]
    choices = [(row["limits.v_min_pu"], row["seed"]) for row in rows]
    assert choices == [(0.9, 3), (0.9, 4), (0.99, 3), (0.99, 4)]
    for row, (v_min_pu, seed) in zip(rows, choices, strict=True):
        alone = tieswitch.run("baran33", profile=profile, seed=seed, v_min_pu=v_min_pu)
        assert (row["energy_loss_kwh"], row["feasible"]) == (alone.energy_loss_kwh, alone.feasible)
    with out.open() as stream:
        written = [float(row["energy_loss_kwh"]) for row in csv.DictReader(stream)]
    assert written == [row["energy_loss_kwh"] for row in rows]


def test_a_dask_cluster_runs_days_and_faults(tmp_path):
    distributed = needs.module("distributed", "dask[distributed]")
    loads = [0.5, 1.0, 0.9, 0.6]
    times = pd.date_range("2026-03-01", periods=4, freq="12h")
    profile = pd.DataFrame({"time": times, "load": loads})
    local = {"host": HOST, "dashboard_address": None, "worker_dashboard_address": f"{HOST}:0"}
    scheduler = {"dashboard_address": f"{HOST}:0", "dashboard": False}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **local
    ) as cluster:
        vary, address = {"faults.loss": [0, 1]}, cluster.scheduler_address
        result = tieswitch.sweep("baran33", vary, profile=profile, by_day=True, scheduler=address)
    table = result.table
    assert list(table["day"]) == ["2026-03-01", "2026-03-02"] * 2
    assert list(table["degraded_windows"]) == [0, 0, 2, 2]
    days = [tieswitch.run("baran33", profile=profile[at : at + 2]) for at in (0, 2)]
    assert list(table["energy_loss_kwh"]) == [day.energy_loss_kwh for day in days] * 2


def test_hours_without_dates_are_split_every_24(tmp_path):
    study = tieswitch.load("baran33", profile=write_profile(tmp_path, [1] * 50))
    jobs = list_jobs(study, {}, by_day=True)
    assert [(job.labels["day"], len(job.study.windows)) for job in jobs] == [
        (1, 24),
        (2, 24),
        (3, 2),
    ]


def totals(study, vary, by_day=False, figure="energy_loss_kwh"):
    return [run_job(job).figures[figure] for job in list_jobs(study, vary, by_day)]


def test_each_run_has_the_noise_of_its_own_seed_once(tmp_path):
    study = tieswitch.load("baran33", profile=write_profile(tmp_path, [0.5, 1]), load_noise=1.0)
    alone = [tieswitch.run(study, seed=seed).energy_loss_kwh for seed in (1, 2)]
    assert totals(study, {"seed": [1, 2]}) == alone
    assert totals(study, {"seed": [1, 2]}, by_day=True) == alone


def test_the_switching_budget_can_be_varied(tmp_path):
    study = tieswitch.load("baran33", profile=write_profile(tmp_path, [0.5, 1]))
    assert totals(study, {"switches.max_per_day": [2, 4]}, figure="switch_operations") == [2, 4]


def test_an_outage_over_midnight_is_in_both_its_days(tmp_path):
    write_profile(tmp_path, [1] * 72)
    path = tmp_path / "study.toml"
    path.write_text(
        "network = 'baran33'\nprofile = { file = 'profile.csv', window_minutes = 720 }\n"
        "outages = [{ branch = '3', start = 1, end = 3 }]"
    )
    days = [tieswitch.run(job.study) for job in list_jobs(tieswitch.load(path), {}, by_day=True)]
    is_out = [["3" in plan.open for plan in day.plans] for day in days]
    assert is_out == [[False, True], [True, False], [False, False]]


def test_the_way_to_read_a_profile_holds_for_each_that_is_tried(tmp_path):
    vary, overrides = {"profile": [write_profile(tmp_path, [1] * 4)]}, {"window_minutes": 120}
    (job,) = list_jobs(tieswitch.load("baran33", **overrides), vary, False, overrides)
    assert [window.hours for window in job.study.windows] == [2, 2]


@pytest.mark.parametrize(
    ("vary", "said"),
    [
        ({"limits.vmin_pu": [0.9]}, "did you mean 'limits.v_min_pu'"),
        ({"seed": []}, "needs a list"),
        ({"seed": 3}, "needs a list"),
        ({"seed": [1, -1]}, "'seed' should be"),
        ({"faults.loss": [0, 2]}, "a chance between"),
        ({"deadline_s": ["soon"]}, "the deadline must be"),
        ({"profile": ["nowhere.csv"]}, "nowhere.csv"),
        ({"seed": range(10**12)}, "at most 100,000 runs"),
    ],
)
def test_mistakes_are_found_before_any_run(vary, said):
    with pytest.raises(tieswitch.InputError, match=said):
        tieswitch.sweep("baran33", vary, progress=lambda *_: pytest.fail("it started"))


def test_an_existing_table_is_kept(tmp_path):
    (out := tmp_path / "table.csv").write_text("mine")
    with pytest.raises(tieswitch.InputError, match="already exists"):
        tieswitch.sweep("baran33", out=out)


def test_a_cluster_needs_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(tieswitch.MissingExtraError, match=r"\[dask\]"):
        tieswitch.sweep("baran33", scheduler="never contacted")
