"""What a release offered still works, and what it wrote still opens.

Each folder here was written by the release that it is named after, and is never edited. The
profile is synthetic, and the networks are the bundled unbalanced25-day and baran33-protected.
"""

import json
import shutil
from pathlib import Path

import pytest
from surface import surface

import tieswitch

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.txt"))


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "copy")


def saved_summary(release):
    return json.loads((release / "run/summary.json").read_text())


def keys(content, prefix=""):
    if isinstance(content, list):
        return {key for item in content for key in keys(item, prefix)}
    if isinstance(content, dict):
        inner = (keys(value, f"{prefix}{key}.") for key, value in content.items())
        return {prefix + key for key in content}.union(*inner)
    return set()


def test_no_flag_name_argument_or_study_key_is_gone(release):
    assert set((release / "surface.txt").read_text().splitlines()) - surface() == set()


def test_tables_and_studies_open_whole(release):
    assert tieswitch.flow(release / "network").loss_kw == pytest.approx(150.12, abs=0.006)
    assert tieswitch.protect(release / "protected").devices == (
        tieswitch.protect("baran33-protected").devices
    )
    assert len(tieswitch.load(release / "sited.toml").network.generators) == 3


def test_a_run_that_was_cut_short_resumes_to_the_same_result(release):
    saved, windows = saved_summary(release), release / "run/windows.jsonl"
    windows.write_text(windows.read_text().splitlines(keepends=True)[0])
    (release / "run/summary.json").unlink()
    resumed = tieswitch.run(release / "study.toml", out=release / "run", resume=True).to_dict()
    assert [plan["open"] for plan in resumed["windows"]] == [p["open"] for p in saved["windows"]]
    assert resumed["energy_loss_kwh"] == pytest.approx(saved["energy_loss_kwh"], rel=1e-3)
    assert keys(saved) - keys(resumed) == set()


def test_a_run_folder_gives_its_report_and_its_trace(release):
    page = tieswitch.write_report(release / "run")
    assert "study" in page.read_text(encoding="utf-8")
    lines = (release / "run/trace.jsonl").read_text().splitlines()
    assert tieswitch.trace(release / "run").count == len(lines)
