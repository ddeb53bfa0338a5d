"""Writing a study back out as TOML."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..formats.writing import write_text
from ..network.errors import InputError
from .catalogue import bundled_paths
from .study import Study, is_study_file
from .study_file import FORMAT_VERSION

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_NOT_INHERITED = {"name", "description", "citation", "network"}


def write_study_with(study: Study, path: Path, generators: list[dict[str, Any]]) -> Path:
    """A new study file with these generators added. It refers to the same network and profile."""
    if not is_study_file(path):
        raise InputError(f"{path}: a study's name ends in .toml, and is not case.toml")
    if study.network_path is None or not isinstance(study.profile, Path | None):
        raise InputError("a study refers to its network and profile by path: save them as files")
    own = study.settings.model_dump(exclude_defaults=True, exclude=_NOT_INHERITED)
    content = {"format_version": FORMAT_VERSION, "network": _reference(study.network_path, path)}
    content |= own | {"generators": own.get("generators", []) + generators}
    if study.profile:
        content["profile"] = own.get("profile", {}) | {"file": _reference(study.profile, path)}
    write_text(path, "".join(f"{line}\n" for line in _lines(content)))
    return path


def _reference(target: Path, study_path: Path) -> str:
    names = {path: name for name, path in bundled_paths().items()}
    if target in names:
        return names[target]
    try:
        return Path(os.path.relpath(target.resolve(), study_path.parent.resolve())).as_posix()
    except ValueError:  # another drive
        return target.resolve().as_posix()


def _lines(table: dict[str, Any], prefix: str = "") -> Iterator[str]:
    nested = {key: value for key, value in table.items() if _is_nested(value)}
    yield from (f"{_key(k)} = {_value(v)}" for k, v in table.items() if k not in nested)
    for key, value in nested.items():
        name = prefix + _key(key)
        for entry in [value] if isinstance(value, dict) else value:
            yield f"\n[{name}]" if entry is value else f"\n[[{name}]]"
            yield from _lines(entry, f"{name}.")


def _is_nested(value: object) -> bool:
    first = value[0] if isinstance(value, list) and value else value
    return isinstance(first, dict)


def _key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else _value(key)


def _value(value: object) -> str:
    """JSON's text, numbers, flags and lists are TOML's too, but for one control character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
