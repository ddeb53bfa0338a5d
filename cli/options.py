"""Single arguments and options that several commands share, and reading their text."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..network.errors import InputError

Source = Annotated[
    str,
    Argument(
        metavar="SOURCE",
        help="A bundled name, a study (.toml), a folder of tables, or an .xlsx, "
        "OpenDSS .dss, pandapower .json or MATPOWER .m file. Options override a study's settings.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Seed = Annotated[int | None, Option(metavar="N", help="The same seed gives the same result.")]
Threshold = Annotated[
    float | None,
    Option(
        metavar="X",
        help="Loops sharing more than this part of their buses belong together; 0.2 by default.",
    ),
]
OpenSwitches = Annotated[
    str | None,
    Option("--open", metavar="A,B,C", help="Every open switch; by default the normal ones."),
]
Sheet = Annotated[
    Path | None, Option(metavar="FILE", help="Write the switching sheet to this new file.")
]
Report = Annotated[
    Path | None, Option(metavar="FILE", help="Write an HTML report to this new file.")
]


def split_names(text: str | None) -> list[str] | None:
    return None if text is None else [name for part in text.split(",") if (name := part.strip())]


def split_pairs(pairs: list[str], flag: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for pair in pairs:
        key, _, value = map(str.strip, pair.partition("="))
        if not (key and value):
            raise InputError(f"{flag} takes KEY=VALUE, not '{pair}'")
        if key in found:
            raise InputError(f"'{key}' is given twice")
        found[key] = value
    return found


def literal(text: str) -> int | float | bool | str:
    """A number or a flag if it reads as one, or else the text."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.strip().lower(), text.strip())


def refuse_existing(*paths: Path | None) -> None:
    """Before the work is done, so that none of it is wasted."""
    from ..formats import writing

    for path in filter(None, paths):
        writing.refuse_existing(path)
