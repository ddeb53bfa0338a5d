"""A network's settings, from case.toml or from a workbook's sheet `case`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches

from ...network.errors import InputError, UnsupportedError
from ..cells.values import NumberParser, fold
from .columns import FORMAT_VERSION

CASE_FILE = "case.toml"

_KEYS = {fold(key): key for key in ("format_version", "name", "base_kv", "source_pu")}
_MISSPELT_KEY_SIMILARITY = 0.85  # stricter than for columns, since any other key is a note


@dataclass(frozen=True, slots=True)
class Case:
    name: str
    base_kv: float | None
    source_pu: float


def parse_case(given: Mapping[str, object], origin: str, default_name: str) -> Case:
    settings = {_KEYS[fold(key)]: value for key, value in given.items() if fold(key) in _KEYS}
    absent = [folded for folded, key in _KEYS.items() if key not in settings]
    for key in given:
        if close := get_close_matches(fold(key), absent, n=1, cutoff=_MISSPELT_KEY_SIMILARITY):
            raise InputError(f"{origin}: unknown key '{key}' (did you mean '{_KEYS[close[0]]}'?)")
    version = _positive(settings, "format_version", origin)
    if version and version > FORMAT_VERSION:
        raise UnsupportedError(
            f"{origin} has format_version {version:g}, but this tieswitch reads up to "
            f"{FORMAT_VERSION}: install a newer one"
        )
    return Case(
        name=str(settings.get("name") or default_name),
        base_kv=_positive(settings, "base_kv", origin),
        source_pu=_positive(settings, "source_pu", origin) or 1.0,
    )


def _positive(settings: Mapping[str, object], key: str, origin: str) -> float | None:
    if key not in settings:
        return None
    text = str(settings[key])
    try:
        value = NumberParser([[text]], delimiter=None).parse(text)
    except ValueError:
        value = math.nan
    if not value > 0:
        raise InputError(f"{origin}: {key} must be a positive number, not '{text}'")
    return value
