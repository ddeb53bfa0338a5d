"""What a report holds, and how it treats the files around it."""

import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
import typer
from days import with_shifting_day
from typer.testing import CliRunner

import tieswitch
from tieswitch import report
from tieswitch.cli.report import report as command
from tieswitch.report import conversation, states


def content_of(page):
    found = re.search(r'type="application/json">(.*?)</script>', page.read_text(encoding="utf-8"))
    return json.loads(found[1])


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    result = tieswitch.run(out=tmp_path_factory.mktemp("day"))
    report.write_run_report(result)
    return result


@pytest.fixture
def folder(day, tmp_path):
    return shutil.copytree(day.folder, tmp_path / "moved")


def test_each_window_is_solved_to_the_figures_of_its_plan(day):
    flows = states.solve_again(day.plans, day.plans[0].study.windows)
    assert [flow.loss_kw for flow in flows] == pytest.approx([p.loss_kw for p in day.plans])
    content = content_of(day.folder / "report.html")
    names = content["network"]["links"]["name"]
    for plan, state in zip(day.plans, content["states"], strict=True):
        volts = np.array(state["voltage"]) / 10_000
        assert volts[volts > 0].min() == pytest.approx(plan.min_voltage_pu, abs=6e-5)
        assert tuple(names[link] for link in state["open"]) == plan.open
    assert content["answer"]["switching"] == day.switching_saving_kwh
    assert content["sheet"]["text"] == (day.folder / "switching.txt").read_text()


def test_the_roots_curve_ends_at_the_saving_in_its_decision(day):
    for window in content_of(day.folder / "report.html")["trace"]["windows"]:
        findings = window["messages"][-1]["payload"]["findings"]
        drawn = sum(kw for _, kw in dict(window["claims"])["root"])
        assert drawn == pytest.approx(sum(finding["cost_saving_kw"] for finding in findings))


def test_a_proposal_sent_twice_or_a_window_planned_twice_is_claimed_once(day, tmp_path):
    def claims(trace):
        return conversation.read_conversations(trace, [0])["windows"][0]["claims"]

    lines = (day.folder / "trace.jsonl").read_text().splitlines(keepends=True)
    repeated = [line * (1 + ('"type":"proposal"' in line)) for line in lines]
    (tmp_path / "trace.jsonl").write_text("".join(lines[:9] + repeated))
    assert claims(tmp_path / "trace.jsonl") == claims(day.folder / "trace.jsonl")


def test_the_command_rebuilds_the_same_page_from_a_moved_folder(day, folder):
    (folder / "report.html").unlink()
    app = typer.Typer()
    app.command()(command)
    done = CliRunner().invoke(app, [str(folder), "--json"])
    assert json.loads(done.stdout) == {"report": str(folder / "report.html")}
    assert (folder / "report.html").read_bytes() == (day.folder / "report.html").read_bytes()
    assert CliRunner().invoke(app, [str(folder / "nowhere")]).exit_code == 2


def test_only_our_own_page_is_replaced(folder):
    report.rebuild(folder)
    (folder / "report.html").write_text("my notes")
    with pytest.raises(tieswitch.InputError, match="already exists"):
        report.rebuild(folder)
    with pytest.raises(tieswitch.InputError, match="already exists"):
        report.write_plan_report(tieswitch.optimize("baran33"), folder / "report.html")
    assert (folder / "report.html").read_text() == "my notes"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format":"tieswitch rep', "damaged"),
        ("[]", "damaged"),
        ('{"format":"tieswitch report","format_version":1}', "damaged"),
        (
            '{"format":"tieswitch report","format_version":1,'
            '"kind":"run","name":"a","notes":[],"answer":{},"states":[7]}',
            "damaged",
        ),
        ('{"format":"tieswitch report","format_version":2}', "upgrade"),
    ],
)
def test_unreadable_content_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "report.json").write_text(text)
    with pytest.raises(tieswitch.InputError, match=cause):
        report.rebuild(tmp_path)


def test_a_torn_or_missing_trace_is_said_on_the_page(folder):
    trace = folder / "trace.jsonl"
    lines = len(trace.read_text().splitlines())
    trace.write_bytes(trace.read_bytes()[:-40])
    read = content_of(report.rebuild(folder))["trace"]
    assert (read["unreadable"], sum(w["count"] for w in read["windows"])) == (1, lines - 1)
    trace.unlink()
    assert "no messages are shown" in content_of(report.rebuild(folder))["notes"][-1]


def test_a_long_conversation_is_cut_but_keeps_its_decision(day, monkeypatch):
    monkeypatch.setattr(conversation, "MAX_MESSAGES", 5)
    monkeypatch.setattr(conversation, "MAX_PAYLOAD_BYTES", 1000)
    (window,) = conversation.read_conversations(day.folder / "trace.jsonl", [0])["windows"]
    first, *_, last_kept, decision = window["messages"]
    assert window["count"] > len(window["messages"]) == 6
    assert first["payload"] and last_kept["payload"] is None and decision["payload"]["findings"]


def test_a_long_run_keeps_its_worst_windows(day):
    plans = list(day.plans) * 40
    plans[333] = replace(plans[333], loss_kw=1e4)
    plans[501] = replace(plans[501], min_voltage_pu=0.5)
    plans[702] = replace(plans[702], feasible=False)
    plans[703] = replace(plans[703], loss_kw=None, min_voltage_pu=None, degraded=True)
    chosen = states.choose_windows(plans, 25)
    assert len(chosen) == states.MAX_WINDOWS
    assert {0, 332, 333, 501, 702, 703, len(plans) - 1} <= set(chosen)
    assert states.choose_windows(plans, states.MAX_BUS_STATES // 2) == [333, 501]


def test_scenarios_are_solved_under_their_own_conditions(tmp_path):
    study = with_shifting_day(tieswitch.load("baran33"), hours=range(0, 24, 4))
    plan = tieswitch.optimize(study, scenarios=3, method="central")
    content = content_of(report.write_plan_report(plan, tmp_path / "plan.html"))
    drawn = [min(state["voltage"][0]) / 10_000 for state in content["states"]]
    assert drawn == pytest.approx([each.min_voltage_pu for each in plan.scenarios], abs=6e-5)
    assert {len(state["steps"]) for state in content["states"]} == {len(plan.steps)} != {0}
