"""Writing a study back out: as a study file, or its network as tables."""

import os
from pathlib import Path
from typing import Any

import tomli_w

from ...formats.tables import write_tables
from ...formats.writing import write_text
from ...network.errors import InputError
from .loading import Source, load
from .paths import check_study_name, reference
from .settings import FORMAT_VERSION
from .study import Study

_NOT_INHERITED = {"name", "description", "citation", "network"}


def convert(source: Source, folder: str | os.PathLike[str]) -> Path:
    """Write a network, with a study's changes, as a new folder of tables."""
    write_tables(load(source).network, Path(folder))
    return Path(folder)


def write_study_with(study: Study, path: Path, generators: list[dict[str, Any]]) -> Path:
    """A new study file with these generators added. It refers to the same network and profile."""
    check_study_name(path)
    if study.network_path is None or not isinstance(study.profile, Path | None):
        raise InputError("a study refers to its network and profile by path: save them as files")
    content = {
        "format_version": FORMAT_VERSION,
        "network": reference(study.network_path, path.parent),
        **study.settings.model_dump(exclude_defaults=True, exclude=_NOT_INHERITED),
    }
    content["generators"] = content.get("generators", []) + generators
    if study.profile:
        profile_file = reference(study.profile, path.parent)
        content["profile"] = content.get("profile", {}) | {"file": profile_file}
    write_text(path, tomli_w.dumps(content))
    return path
