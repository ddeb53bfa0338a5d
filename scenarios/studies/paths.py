"""Finding the files that a user or a study names, and naming them in a study that we write."""

# os.path is used where pathlib raises: on a name that is too long, and on an unknown ~user.
# ruff: noqa: PTH110, PTH111, PTH113

import os
from pathlib import Path

from ...network.errors import InputError, did_you_mean
from ..catalogue import bundled_paths


def is_study_file(path: Path) -> bool:
    return path.suffix.lower() == ".toml" and path.name.lower() != "case.toml"


def check_study_name(path: Path) -> None:
    if not is_study_file(path):
        raise InputError(f"{path}: a study's name ends in .toml, and is not case.toml")


def locate(source: str, folder: Path) -> Path:
    """A path from `folder`, or a bundled case. The user's own tables win over a bundled name."""
    bundled, path = bundled_paths(), resolve(source, folder)
    if source in bundled and not os.path.isfile(path / "buses.csv"):
        return bundled[source]
    if not os.path.exists(path):
        hint = did_you_mean(source, bundled) or ". `tieswitch cases` lists the bundled ones"
        raise InputError(f"'{path}' is not a file, a folder or a bundled case{hint}")
    if (path / "study.toml").is_file() and not (path / "case.toml").is_file():
        return path / "study.toml"
    return path


def resolve(written: str, folder: Path) -> Path:
    """A path as written in a study in `folder`, which may have been saved on Windows."""
    path = folder / os.path.expanduser(written)
    return path if os.path.exists(path) else Path(str(path).replace("\\", "/"))


def reference(target: Path, folder: Path) -> str:
    """What a study in `folder` has to say for `locate` to find `target`."""
    bundled_names = {path: name for name, path in bundled_paths().items()}
    if target in bundled_names:
        return bundled_names[target]
    try:
        return Path(os.path.relpath(target.resolve(), folder.resolve())).as_posix()
    except ValueError:  # another drive
        return target.resolve().as_posix()
