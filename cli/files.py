"""The commands that list, start and convert input files."""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import tieswitch

from .options import Json, Source
from .terminal import finish, reporting, say, say_table


def cases(as_json: Json = False) -> None:
    """List the bundled networks and studies."""
    found = tieswitch.cases()
    finish(
        as_json,
        lambda: {"cases": [asdict(case) for case in found]},
        lambda: say_table((case.name, case.kind, case.description) for case in found),
    )


def init(
    path: Annotated[Path, Argument(help="The study file to write.")] = Path("study.toml"),
    network: Annotated[str, Option(help="The network that it studies.")] = "unbalanced25",
    as_json: Json = False,
) -> None:
    """Write a study to edit, and a day of load for it."""
    with reporting(as_json):
        study, profile = map(str, tieswitch.init(path, network))
    advice = f"Wrote {study} and {profile}. Edit them, then: tieswitch run {shlex.quote(study)}"
    finish(as_json, lambda: {"study": study, "profile": profile}, lambda: say(advice))


def convert(
    source: Source,
    folder: Annotated[Path, Argument(help="A new folder for the tables.")],
    as_json: Json = False,
) -> None:
    """Write a network as tieswitch's own tables."""
    with reporting(as_json):
        tieswitch.convert(source, folder)
    finish(as_json, lambda: {"folder": str(folder)}, lambda: say(f"Wrote the tables to {folder}"))
