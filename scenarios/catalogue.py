"""The bundled networks and studies."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ..formats.toml_file import read_toml

DEFAULT_STUDY = "unbalanced25-day"
_FOLDER = Path(__file__).parent / "cases"


@dataclass(frozen=True)
class Case:
    name: str
    kind: Literal["network", "study"]
    description: str
    citation: str


def bundled_paths() -> dict[str, Path]:
    """The file that defines each case, by name."""
    return {path.parent.name: path for path in sorted(_FOLDER.glob("*/*.toml"))}


def cases() -> list[Case]:
    """The bundled networks and studies. Any of their names can be given as a source."""
    return [_case(name, path) for name, path in bundled_paths().items()]


def _case(name: str, path: Path) -> Case:
    settings = read_toml(path)
    kind = "network" if path.name == "case.toml" else "study"
    return Case(name, kind, settings["description"], settings.get("citation", ""))
