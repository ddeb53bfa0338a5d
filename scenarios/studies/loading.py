"""Opening any source as a study, and overriding its settings."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, Unpack

import numpy as np

from ...formats.network_file import NetworkFile
from ...formats.reading import read_network
from ...formats.toml_file import read_toml
from ...network.errors import InputError, did_you_mean
from .network_edits import edit_network
from .parsing import parse_study
from .paths import is_study_file, locate, resolve
from .settings import StudyFile
from .study import Study

if TYPE_CHECKING:
    from pandas import DataFrame

Source: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | Study"
"""A bundled name, a study file, a network in any format, a live pandapower net, or a `Study`."""


class Overrides(TypedDict, total=False):
    """Settings that replace a study's own. None leaves a setting as it is."""

    profile: str | os.PathLike[str] | DataFrame | None
    profile_unit: Literal["multiplier", "kw"] | None
    window_minutes: int | None
    day_first: bool | None
    seed: int | None
    v_min_pu: float | None
    v_max_pu: float | None
    max_unbalance_percent: float | None
    ratings: bool | None
    protection: bool | None
    threshold: float | None
    max_loops: int | None
    ties_only: bool | None
    max_fault_rise_percent: float | None
    max_outage_ratio: float | None
    scenarios: int | None
    load_noise: float | None
    max_switching: int | None
    max_per_switch: int | None
    switching_cost_kwh: float | None
    min_saving_percent: float | None
    plan_ahead: bool | None


_STUDY_KEYS = {
    "profile_unit": "profile.unit",
    "window_minutes": "profile.window_minutes",
    "day_first": "profile.day_first",
    "seed": "seed",
    "v_min_pu": "limits.v_min_pu",
    "v_max_pu": "limits.v_max_pu",
    "max_unbalance_percent": "limits.max_unbalance_percent",
    "ratings": "limits.ratings",
    "protection": "protection.enforce",
    "threshold": "agents.threshold",
    "max_loops": "loops.max_loops",
    "ties_only": "loops.ties_only",
    "max_fault_rise_percent": "fault_level.max_rise_percent",
    "max_outage_ratio": "loops.max_outage_ratio",
    "scenarios": "scenarios.count",
    "load_noise": "load_noise",
    "max_switching": "switches.max_per_day",
    "max_per_switch": "switches.max_per_switch",
    "switching_cost_kwh": "switches.cost_kwh",
    "min_saving_percent": "switches.min_saving_percent",
    "plan_ahead": "switches.plan_ahead",
}


def load(source: Source, **overrides: Unpack[Overrides]) -> Study:
    """Read a bundled case, a study file or a network."""
    if unknown := sorted(set(overrides) - Overrides.__optional_keys__):
        hint = did_you_mean(unknown[0], Overrides.__optional_keys__)
        raise TypeError(f"unexpected keyword argument '{unknown[0]}'{hint}")
    study = source if isinstance(source, Study) else _open(source)
    given: dict[str, Any] = {key: value for key, value in overrides.items() if value is not None}
    if (profile := given.pop("profile", study.profile)) is not study.profile:
        study = _with_profile(study, profile)
    return with_settings(study, {_STUDY_KEYS[key]: value for key, value in given.items()})


def with_settings(study: Study, values: Mapping[str, Any], origin: str = "options") -> Study:
    """The study with other values for keys such as "limits.v_min_pu". Its network is not edited."""
    if not values:
        return study
    content = study.settings.model_dump()
    for dotted_key, value in values.items():
        table, _, key = dotted_key.rpartition(".")
        if table:
            content[table] = content[table] or {}
        (content[table] if table else content)[key] = python_value(value)
    return replace(study, settings=parse_study(content, origin))


def python_value(value: Any) -> Any:
    """NumPy's numbers as Python's, since settings are checked strictly."""
    return value.item() if isinstance(value, np.generic | np.ndarray) else value


def _with_profile(study: Study, profile: str | os.PathLike[str] | DataFrame) -> Study:
    """How to read the study's own profile says nothing of how to read this one."""
    study = with_settings(study, {"profile": {}})
    is_path = isinstance(profile, str | os.PathLike)
    return replace(study, profile=Path(profile) if is_path else profile)


def _open(source: str | os.PathLike[str] | Mapping[str, Any]) -> Study:
    if not isinstance(source, str | os.PathLike):
        return _study_of_network(read_network(source), None)
    path = locate(os.fspath(source), Path())
    if is_study_file(path):
        return _read_study(path)
    return _study_of_network(read_network(path), path.absolute())


def _read_study(path: Path) -> Study:
    settings = parse_study(read_toml(path), path)
    network_path = locate(settings.network, path.parent)
    if is_study_file(network_path):
        raise InputError(
            f"{path}: 'network' must name a network, but {settings.network} is a study"
        )
    as_read = read_network(network_path)
    return Study(
        name=settings.name or path.stem,
        settings=settings,
        as_read=as_read,
        network=edit_network(as_read.network, settings, str(path)),
        profile=resolve(settings.profile.file, path.parent) if settings.profile.file else None,
        network_path=network_path.absolute(),
    )


def _study_of_network(as_read: NetworkFile, path: Path | None) -> Study:
    name = as_read.network.name
    return Study(name, StudyFile(network=name or "network"), as_read, as_read.network, None, path)
