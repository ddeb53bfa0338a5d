"""Every `python` and `console` block of the manual runs, page by page, in an empty folder."""

import re
import shlex
from pathlib import Path

import needs
import pytest
from typer.testing import CliRunner

from tieswitch.cli import app

PROJECT = Path(__file__).parents[1]
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```$", re.DOTALL | re.MULTILINE)
EXTRAS = {
    r"\.dss\b": ("opendssdirect", "OpenDSSDirect.py"),
    r"import pandapower": ("pandapower", "pandapower"),
    r"method[ =]\"?exact": ("pyscipopt", "pyscipopt"),
}


def run_console(text):
    """Lines of output that the page shows must be printed, but for times and folders."""
    for command, shown in re.findall(r"^\$ tieswitch(.*)\n((?:[^$].*\n)*)", text, re.MULTILINE):
        result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
        assert result.exit_code in (0, 3), f"{command}: {result.output}"
        printed = " ".join(result.output.split())
        for line in shown.splitlines():
            if not re.search(r"\d s\b|runs/|\.\.\.", line):
                assert " ".join(line.split()) in printed, f"{command}: {result.output}"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            (tmp_path / title).parent.mkdir(exist_ok=True)
            (tmp_path / title).write_text(text, encoding="utf-8")
        elif language in ("python", "console"):
            for pattern, extra in EXTRAS.items():
                if re.search(pattern, text):
                    needs.module(*extra)
            run_console(text) if language == "console" else exec(text, names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    links = re.findall(r'(?:\]\(|src=")(?!http)([^)#"]+)', page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_source_files_that_are_named_exist(page):
    named = re.findall(r"`(\w+/[\w/]+\.py)`", page.read_text(encoding="utf-8"))
    assert [name for name in named if not (PROJECT / name).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
