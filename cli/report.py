"""The command that writes a run's report again."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import tieswitch

from .options import Json
from .terminal import finish, reporting, say


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder that a run wrote.")],
    as_json: Json = False,
) -> None:
    """Write a run's report again, from its folder."""
    with reporting(as_json):
        page = tieswitch.write_report(folder)
    finish(as_json, lambda: {"report": str(page)}, lambda: say(f"Wrote {page}"))
