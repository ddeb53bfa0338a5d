"""The command that writes a run's report again."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from .options import Json
from .terminal import finish, reporting, say


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder that a run wrote.")],
    as_json: Json = False,
) -> None:
    """Write a run's report.html again, from its folder alone."""
    from ..report import rebuild

    with reporting(as_json):
        page = rebuild(folder)
    finish(as_json, lambda: {"report": str(page)}, lambda: say(f"Wrote {page}"))
