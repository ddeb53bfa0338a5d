"""The command line's contract: JSON keys, streams and exit statuses."""

import json
import logging
import signal
import subprocess
import sys

import needs
import pytest
from typer.testing import CliRunner

import tieswitch
from tieswitch.cli import app
from tieswitch.cli.terminal import say_table


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def call(line, status=0):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def call_json(line, status=0):
    return json.loads(call(f"{line} --json", status).stdout)


def test_run_twice_keeps_both_results(tmp_path):
    (tmp_path / "day.csv").write_text("hour,load\n0,0.5\n1,1\n")
    printed = call_json("run baran33 --profile day.csv --seed 4")
    assert printed == json.loads((tmp_path / "runs/baran33-1/summary.json").read_text())
    assert {"energy_loss_kwh", "initial_energy_loss_kwh", "switch_operations"} <= set(printed)
    window = {"open", "loss_kw", "initial_loss_kw", "min_voltage_pu", "feasible", "degraded"}
    assert window <= set(printed["windows"][0])
    text = call("run baran33 --profile day.csv").stdout
    for expected in ("Saving", "operations", "Lowest voltage", "baran33-2"):
        assert expected in text


@pytest.mark.parametrize("method", ["agents", "central", "exhaustive"])
def test_optimize(method):
    plan = call_json(f"optimize baran33 --method {method}")
    assert plan["open"] == ["7", "9", "14", "32", "37"]
    assert plan["initial_open"] == ["33", "34", "35", "36", "37"]
    assert (plan["feasible"], plan["violations"]) == (True, [])
    assert (plan["initial_loss_kw"], plan["loss_kw"]) == pytest.approx((202.68, 139.55), abs=0.006)
    assert [step["action"] for step in plan["steps"]] == ["close", "open"] * 4
    assert plan["seconds"] > 0


def test_a_broken_limit_exits_3_with_the_result_printed():
    assert call_json("flow baran33 --v-min 0.95", 3)["violations"][0]["elements"][0] == "18"
    cut_off = call_json("flow baran33 --open 17,33,34,35,36,37", 3)
    assert (cut_off["unserved_kw"], cut_off["dead_buses"]) == (90, ["18"])
    assert "BROKEN: bus" in call("optimize baran33 --v-min 0.97", 3).stdout


def test_flags_override_a_study():
    assert call_json("optimize baran33-protected --no-protection")["loss_kw"] == pytest.approx(
        139.55, abs=0.006
    )
    broken = call_json("flow unbalanced25 --max-unbalance 0.01", 3)["violations"]
    assert [violation["bound"] for violation in broken] == [0.01]


def test_the_summary_splits_the_saving_over_scenarios_too():
    assert "by generation" in call("optimize unbalanced25-day --scenarios 2").stdout


def test_a_search_cut_short_puts_no_price_on_protection():
    assert "cost is not known" in call("optimize baran33-protected --time-limit 1e-9").stdout


def test_help_cuts_no_line_short_and_groups_the_options():
    assert "...\n" not in call("--help").stdout.replace("[ARGS]...", "")
    assert "Switching budget:\n  --max-switching" in call("run --help").stdout


def test_a_long_row_wraps_under_its_column_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "50")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    say_table([("Open", "switch-1 " * 8), ("Path", "x" * 60)])
    assert capsys.readouterr().out.splitlines() == [
        "  Open  switch-1 switch-1 switch-1 switch-1",
        "        switch-1 switch-1 switch-1 switch-1",
        "  Path  " + "x" * 60,
    ]


def test_a_flow_that_does_not_converge_gives_no_numbers():
    flow = call_json("flow unbalanced25 --open 3,4,8", 3)
    assert (flow["converged"], flow["loss_kw"], flow["min_voltage_pu"]) == (False, None, None)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("flow baran34", "did you mean 'baran33'"),
        ("flow baran33 --open 7,77", "there is no branch '77'"),
        ("run baran33 --profile nowhere.csv", "nowhere.csv"),
        ("run --seed -1", "'seed' should be greater than or equal to 0"),
        ("optimize baran33 --time-limit 0", "time limit must be a positive number"),
        ("optimize mantovani136 --method exhaustive", "radial states"),
        ("restore baran33 --fault 2 --priority 25", "--priority takes NAME=N"),
        ("run baran33 --processes 2", "need --broker"),
        ("decompose baran33 --threshold 2", "threshold"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(line, cause, tmp_path):
    assert cause in call(line, 2).stderr
    assert cause in call_json(line, 2)["error"]["message"]
    assert not list(tmp_path.iterdir())


def test_decompose_cases_and_convert():
    agents = call_json("decompose zhang119")["agents"]
    assert {"name", "level", "parent", "ties", "buses"} <= set(agents[0])
    assert "`-- bottom-4" in call("decompose zhang119").stdout
    kinds = [case["kind"] for case in call_json("cases")["cases"]]
    assert kinds.count("network") >= 10
    call("convert unbalanced25 mine")
    assert call_json("flow mine")["loss_kw"] == pytest.approx(150.12, abs=0.006)
    assert "already exists" in call("convert baran33 mine", 2).stderr


def test_a_time_limit_gives_the_best_plan_so_far():
    plan = call_json("optimize bernal417 --time-limit 1e-9")
    assert (plan["stopped"], plan["loss_kw"]) == ("time_limit", plan["initial_loss_kw"])


def test_ctrl_c_gives_the_best_plan_so_far(caplog):
    def press_ctrl_c(record):
        return signal.raise_signal(signal.SIGINT) if "states" in record.getMessage() else True

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    logging.getLogger("tieswitch").addFilter(press_ctrl_c)
    try:
        with caplog.at_level(logging.INFO, "tieswitch"):
            plan = tieswitch.optimize("baran33", method="exhaustive")
    finally:
        logging.getLogger("tieswitch").removeFilter(press_ctrl_c)
        signal.signal(signal.SIGINT, before)
    assert (plan.stopped, plan.feasible) == ("interrupted", True)


def test_a_proof_that_no_plan_keeps_the_limits_is_valid_json():
    needs.module("pyscipopt", "pyscipopt")
    plan = call_json("optimize civanlar16 --method exact --v-min 0.99", 3)
    assert (plan["lower_bound_kw"], plan["gap"], plan["proved"]) == (None, None, False)


def test_help_imports_no_numerical_library():
    code = "import sys, tieswitch.cli; print({'numpy', 'numba', 'mesa'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_resolves():
    assert all(getattr(tieswitch, name).__doc__ for name in tieswitch.__all__)


def test_every_kind_of_result_has_a_report(tmp_path):
    call("run baran33 --out day")
    page = (tmp_path / "day/report.html").read_bytes()
    (tmp_path / "day/report.html").unlink()
    call("report day")
    assert (tmp_path / "day/report.html").read_bytes() == page
    call("run baran69 --out day")
    assert (tmp_path / "day/earlier-1/report.html").read_bytes() == page
    call("optimize baran33 --report plan.html")
    assert "baran33" in (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "already exists" in call("optimize baran33 --report plan.html", 2).stderr
