"""Checking a study file's content, with errors that say how to mend it."""

from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ...network.errors import InputError, did_you_mean
from .settings import FORMAT_VERSION, StudyFile, Table


def parse_study(content: dict[str, Any], origin: Path | str) -> StudyFile:
    version = content.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{origin} has format_version {version}, and this tieswitch reads up to "
            f"{FORMAT_VERSION}: upgrade tieswitch"
        )
    try:
        return StudyFile.model_validate(content)
    except ValidationError as error:
        raise InputError(*(f"{origin}: {_explain(e)}" for e in error.errors())) from None


def _explain(error: ErrorDetails) -> str:
    *path, key = error["loc"]
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in error["loc"])
    place = "".join(parts).removeprefix(".")
    if error["type"] == "missing":
        return f"'{place}' is missing"
    if error["type"] == "extra_forbidden":
        return f"unknown key '{place}'{_suggestion(str(key), path)}"
    if error["type"] == "too_short" and error["input"] == "":
        return f"'{place}' is empty"
    wanted = error["msg"].replace("Input should", "should")
    if error["type"] == "model_type":
        wanted = "should be a table"
    return f"'{place}' {wanted[0].lower()}{wanted[1:]}, not {error['input']!r:.60}"


def _tables_in(table: type[Table], prefix: str = "") -> dict[str, type[Table]]:
    found: dict[str, type[Table]] = {}
    for name, field in table.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Table):
                found |= {prefix + name: kind} | _tables_in(kind, f"{prefix}{name}.")
    return found


def _suggestion(key: str, path: list[str | int]) -> str:
    """Where a misplaced key belongs, or else the nearest key of its own table."""
    tables = {"": StudyFile} | _tables_in(StudyFile)
    own_keys = tables[".".join(part for part in path if isinstance(part, str))].model_fields
    for name, table in tables.items():
        if key in table.model_fields:
            home = f"under [{name}]" if name else "at the top, before any [table]"
            return f": it belongs {home}{did_you_mean(key, own_keys)}"
    elsewhere = [
        f"{name}.{other}" for name in tables if name for other in tables[name].model_fields
    ]
    return (
        did_you_mean(key, own_keys)
        or did_you_mean(key, elsewhere)
        or f": the keys here are {', '.join(own_keys)}"
    )
