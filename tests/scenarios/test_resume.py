"""Windows are saved as they finish, and a resumed run ends as an unbroken one would."""

import json
import signal

import pytest
from brokers import write_profile

import tieswitch

STUDY = "unbalanced25-day"


class KilledError(Exception):
    pass


@pytest.fixture
def options(tmp_path):
    return {"profile": write_profile(tmp_path, [0.4, 1.0, 0.6, 0.9]), "out": tmp_path / "out"}


def run_until(window, source, **options):
    def progress(done, _):
        if done == window:
            raise KilledError

    with pytest.raises(KilledError):
        tieswitch.run(source, progress=progress, **options)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("faults", [None, tieswitch.Faults(loss=0.3, crash=0.3)])
def test_a_resumed_run_gives_the_same_files(faults, options, tmp_path):
    options |= {"faults": faults, "fallback": "hold"}
    whole = tieswitch.run(STUDY, **options | {"out": tmp_path / "whole"})
    assert bool(whole.degraded_windows) == bool(faults)
    run_until(2, STUDY, **options)
    for name in ("windows.jsonl", "trace.jsonl"):
        with (options["out"] / name).open("a") as stream:
            stream.write('{"half a li')
    planned = []
    result = tieswitch.run(STUDY, resume=True, progress=lambda n, _: planned.append(n), **options)
    assert planned == [2, 3, 4]
    assert result.plans == whole.plans
    for name in ("plan.csv", "dispatch.csv"):
        assert (result.folder / name).read_bytes() == (whole.folder / name).read_bytes()
    trace = (result.folder / "trace.jsonl").read_text().splitlines()
    assert [m["window"] for m in map(json.loads, trace) if m["type"] == "decision"] == [0, 1, 2, 3]


def test_resuming_after_ctrl_c_plans_the_cut_window_again_and_keeps_the_old_results(options):
    def interrupt(done, _):
        if done == 1:
            signal.raise_signal(signal.SIGINT)

    assert tieswitch.run("baran33", progress=interrupt, **options).stopped == "interrupted"
    summary = (options["out"] / "summary.json").read_bytes()
    result = tieswitch.run("baran33", resume=True, **options)
    assert result.plans == tieswitch.run("baran33", profile=options["profile"]).plans
    assert result.plans[1].rounds
    assert (options["out"] / "earlier-1/summary.json").read_bytes() == summary
    assert len(json.loads((options["out"] / "summary.json").read_text())["windows"]) == 4


def test_resuming_a_finished_run_changes_no_file_and_running_again_destroys_none(options):
    first = tieswitch.run("baran33", resume=True, **options)
    before = contents(first.folder)
    assert tieswitch.run("baran33", resume=True, **options).plans == first.plans
    assert contents(first.folder) == before
    tieswitch.run("baran33", **options)
    assert sorted(contents(first.folder / "earlier-1").values()) == sorted(before.values())


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"seed": 5}, "seed"),
        ({"v_min_pu": 0.8}, "study"),
        ({"faults": tieswitch.Faults()}, "faults"),
    ],
)
def test_another_study_cannot_resume_it(change, said, options):
    run_until(2, "baran33", **options)
    before = contents(options["out"])
    with pytest.raises(tieswitch.InputError, match=f"with a different {said}"):
        tieswitch.run("baran33", resume=True, **options | change)
    assert contents(options["out"]) == before


def loop_closed(line):
    saved = json.loads(line)
    saved["decision"]["payload"]["state"]["open"][0] = "1"
    return json.dumps(saved)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda lines: [lines[0], "{}"], "line 2 .* is damaged"),
        (lambda lines: lines[::-1], "line 1 .* is out of order"),
        (lambda lines: [loop_closed(lines[0])], "line 1 .* fails its check"),
    ],
)
def test_a_spoilt_window_is_not_trusted(spoil, said, options):
    run_until(2, "baran33", **options)
    saved = options["out"] / "windows.jsonl"
    saved.write_text("\n".join(spoil(saved.read_text().splitlines())) + "\n")
    with pytest.raises(tieswitch.InputError, match=said):
        tieswitch.run("baran33", resume=True, **options)


def test_without_a_folder_it_finds_the_latest_run_of_the_same_study(options, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    options["out"] = True
    for seed in (0, 0, 1):
        run_until(1, "baran33", seed=seed, **options)
    assert tieswitch.run("baran33", resume=True, **options).folder.name == "baran33-2"


@pytest.mark.parametrize("resume", [True, False])
def test_a_folder_in_use_is_refused(resume, options):
    pytest.importorskip("fcntl")

    def intrude(*_):
        with pytest.raises(tieswitch.InputError, match="another run is still writing"):
            tieswitch.run("baran33", resume=resume, **options)

    assert len(tieswitch.run("baran33", progress=intrude, **options).plans) == 4
