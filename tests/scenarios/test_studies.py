"""Study files, and networks that do not start as they should."""

import re
from dataclasses import replace

import pytest
from searching import study

import tieswitch
from tieswitch.formats.tables import write_tables
from tieswitch.network.elements import Bus, Line
from tieswitch.scenarios.studies.loading import Overrides


def write_study(folder, text, network="baran33"):
    (folder / "study.toml").write_text(f'network = "{network}"\n{text}')
    return folder / "study.toml"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sead = 1", "unknown key 'sead' (did you mean 'seed'?)"),
        ("[limit]\nratings = false", "did you mean 'limits'?"),
        ("[limits]\nv_min = 0.9", "'limits.v_min' (did you mean 'v_min_pu'?)"),
        ("v_min_pu = 0.9", "it belongs under [limits]"),
        ("[[generators]]\nname = 'g'\np_kv = 1", "'generators[1].p_kv' (did you mean 'p_kw'?)"),
        ("[limits]\nv_min_pu = 'low'", "'limits.v_min_pu' should be a valid number, not 'low'"),
        ("[limits]\nv_min_pu = 95", "give limits in per unit"),
        ("[groups]\nhomes = ['2', '99']", "groups.homes: there is no load '99'"),
        ("[switches]\nlock = ['x']", "switches.lock: there is no branch 'x'"),
        ("[[generators]]\nname = 'g'\nbus = 2", "needs bus and p_kw"),
        ("[[ties]]\nname = 't'\nfrom_bus = 2\nto_bus = 99", "bus '99', which does not exist"),
        ("format_version = 2", "upgrade tieswitch"),
    ],
)
def test_a_bad_study_names_its_cause(text, cause, tmp_path):
    with pytest.raises(tieswitch.InputError, match=re.escape(cause)):
        tieswitch.optimize(write_study(tmp_path, text))


def test_an_empty_name_is_called_empty(tmp_path):
    (tmp_path / "study.toml").write_text("network = ''")
    with pytest.raises(tieswitch.InputError, match="'network' is empty"):
        tieswitch.load(tmp_path / "study.toml")


def test_a_study_locks_switches_and_adds_ties(tmp_path):
    locked = tieswitch.optimize(write_study(tmp_path, "[switches]\nlock = [7, 34]"))
    assert "7" not in locked.open
    assert "34" in locked.open
    tied = tieswitch.optimize(write_study(tmp_path, "[[ties]]\nname='t'\nfrom_bus=2\nto_bus=30"))
    assert "t" in tied.initial_open
    assert "t" not in tied.open
    assert tied.loss_kw < 139 < 140 < locked.loss_kw


def test_the_starter_study_runs_as_written_and_with_every_example_on(tmp_path):
    path, _ = tieswitch.init(tmp_path / "mine.toml", "baran33")
    assert len(tieswitch.load(path).windows) == 24
    with pytest.raises(tieswitch.InputError, match="already exists"):
        tieswitch.init(path)
    path.write_text(re.sub(r"(?m)^# (\[|\w+ = )", r"\1", path.read_text()))
    result = tieswitch.optimize(path, method="central", time_limit_s=0.5)
    assert result.protection and result.soft_open_points
    assert "new-tie" in result.initial_open
    assert [unit.generator for unit in result.generators] == ["dg1"]


def baran33_with(folder, change=lambda branch: branch, buses=(), branches=()):
    network = study("baran33").network
    changed = (*map(change, network.branches), *branches)
    write_tables(replace(network, buses=network.buses + buses, branches=changed), folder / "net")
    return folder / "net"


def test_a_meshed_start_is_made_radial(tmp_path):
    source = baran33_with(tmp_path, lambda branch: replace(branch, normally_open=False))
    with pytest.warns(tieswitch.TieswitchWarning, match="starts meshed"):
        result = tieswitch.optimize(source)
    assert (result.initial_loss_kw, result.loss_kw) == pytest.approx((123.29, 139.55), abs=0.006)
    assert [violation.limit for violation in result.initial_violations] == ["radiality"]
    assert {(step.action, step.switch) for step in result.steps} == {
        ("open", name) for name in result.open
    }


def test_ties_with_no_switch_to_open_for_them_are_pointed_out(tmp_path):
    source = baran33_with(tmp_path, lambda branch: replace(branch, switchable=branch.normally_open))
    with pytest.warns(tieswitch.TieswitchWarning, match="no closed switch to open"):
        assert tieswitch.optimize(source).steps == ()


def test_load_that_starts_unsupplied_is_picked_up(tmp_path):
    source = baran33_with(
        tmp_path, lambda b: replace(b, normally_open=b.normally_open or b.name == "17")
    )
    start = tieswitch.flow(source)
    assert (start.dead_buses, start.unserved_kw) == (("18",), pytest.approx(90))
    assert start.buses.loc["18"].isna().sum() == 6
    result = tieswitch.optimize(source)
    assert (result.unserved_kw, result.loss_kw) == pytest.approx((0, 139.55), abs=0.006)


def test_a_dead_stub_without_load_is_left_alone(tmp_path):
    stub = Line(name="stub", from_bus="18", to_bus="spare", z_ohm=1 + 1j, normally_open=True)
    result = tieswitch.optimize(
        baran33_with(tmp_path, buses=(Bus("spare", 12.66),), branches=[stub])
    )
    assert result.open == ("7", "9", "14", "32", "37", "stub")
    assert result.feasible


def test_limits_out_of_reach_give_the_least_violating_plan():
    result = tieswitch.optimize("baran33", v_min_pu=0.96)
    assert result.open == tieswitch.optimize("baran33", v_min_pu=0.96, method="exhaustive").open
    (violation,) = result.violations
    assert (violation.limit, violation.bound, violation.value) == (
        "min_voltage",
        0.96,
        result.min_voltage_pu,
    )
    assert f"bus {violation.elements[0]} phase" in violation.message
    assert f"{0.96 - violation.value:.4f} below 0.96" in violation.message


@pytest.mark.parametrize("scenarios", [None, 2])
def test_a_search_cut_short_does_no_worse_than_dispatch_alone(scenarios):
    plan = tieswitch.optimize("unbalanced25-day", time_limit_s=1e-9, scenarios=scenarios)
    assert (plan.stopped, plan.steps, plan.feasible) == ("time_limit", (), True)
    assert plan.switching_saving_kw == pytest.approx(0, abs=1e-4)
    assert plan.generation_saving_kw > 0.4 * plan.initial_loss_kw


def test_every_override_has_its_key_in_a_study():
    values = {"profile_unit": "kw", "day_first": True, "ratings": False, "protection": False}
    values |= {"ties_only": True, "plan_ahead": True, "v_min_pu": 0.5, "threshold": 0.5}
    plain = tieswitch.load("baran33")
    for key in Overrides.__optional_keys__ - {"profile"}:
        assert tieswitch.load(plain, **{key: values.get(key, 2)}).settings != plain.settings, key
