"""A study: a network, its windows of load, and the limits and settings to plan them under."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, Unpack

from ..agents.agent import AgentSettings
from ..formats.network_file import NetworkFile
from ..formats.profile import read_profile
from ..formats.reading import read_network
from ..formats.toml_file import read_toml
from ..network.conditions import Window
from ..network.errors import InputError, did_you_mean
from ..network.model import Network
from ..powerflow.grid import Grid
from ..protection.rules import Margins
from ..search.limits import Limit, Ratings, Unbalance, VoltageBand
from ..search.placement import place_soft_points
from ..search.problem import Objective, Problem
from ..search.scheduling.rules import STEADY, Rules
from .catalogue import bundled_paths
from .editing import edit_network
from .loop_limits import loop_limits
from .mixtures import LoadNoise, NoisyWindows
from .study_file import LimitsTable, ProtectionTable, StudyFile, parse_study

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


_PLACES = {
    "max_switching": ("switches", "max_per_day"),
    "switching_cost_kwh": ("switches", "cost_kwh"),
    **{key: ("switches", key) for key in ("max_per_switch", "min_saving_percent", "plan_ahead")},
    "profile_unit": ("profile", "unit"),
    "window_minutes": ("profile", "window_minutes"),
    "day_first": ("profile", "day_first"),
    "threshold": ("agents", "threshold"),
    "protection": ("protection", "enforce"),
    "max_fault_rise_percent": ("fault_level", "max_rise_percent"),
    "scenarios": ("scenarios", "count"),
    **{key: ("loops", key) for key in ("max_loops", "ties_only", "max_outage_ratio")},
    **{key: ("limits", key) for key in LimitsTable.model_fields},
}


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Made by `load`. Pass it in place of a source, to read a large network only once."""

    name: str
    settings: StudyFile
    as_read: NetworkFile
    network: Network
    """With the study's changes."""
    profile: Path | DataFrame | None
    network_path: Path | None = None

    def __repr__(self) -> str:
        return f"<Study {self.name}>"

    @cached_property
    def windows(self) -> Sequence[Window]:
        """The profile's, or else the network's own load shapes; empty if there is neither."""
        if not (strength := self.settings.load_noise):
            return self.plain_windows
        return NoisyWindows(
            self.plain_windows, LoadNoise(self.network, self.settings.seed, strength)
        )

    @cached_property
    def plain_windows(self) -> Sequence[Window]:
        """Without noise."""
        if self.profile is None:
            return self.as_read.windows
        options = self.settings.profile.model_dump(exclude={"file"})
        return read_profile(self.profile, self.network, **options)

    @property
    def limits(self) -> tuple[Limit, ...]:
        table = self.settings.limits
        limits: list[Limit] = [VoltageBand(table.v_min_pu, table.v_max_pu)]
        if table.max_unbalance_percent is not None:
            limits.append(Unbalance(table.max_unbalance_percent))
        if table.ratings:
            limits.append(Ratings())
        if self.is_protected:
            limits += self._protection_limits()
        return (*limits, *loop_limits(self.settings, self.network))

    @property
    def is_protected(self) -> bool:
        """Devices that came with another tool's model bind only when the study asks for that."""
        if self.settings.protection is not None:
            return self.settings.protection.enforce
        return any(not device.imported for device in self.network.protection)

    @property
    def margins(self) -> Margins:
        table = self.settings.protection or ProtectionTable()
        given = table.model_dump(include={field.name for field in fields(Margins)})
        return replace(Margins(**given), ignore=tuple(table.ignore))

    def _protection_limits(self) -> list[Limit]:
        from ..search.protection_limits import NoExport, Protection  # plain studies never load it

        limits: list[Limit] = [Protection(self.margins)] if self.network.protection else []
        if self.settings.protection and not self.settings.protection.allow_export:
            limits.append(NoExport())
        if not limits:
            raise InputError(
                f"{self.name} has no protection to keep: give devices in protection.csv, "
                "or in the study's [[protection.devices]]"
            )
        return limits

    @cached_property
    def problem(self) -> Problem:
        objective = Objective(**self.settings.objective.model_dump())
        network = place_soft_points(self.network, self.limits, objective)
        return Problem(Grid(network), self.limits, objective)

    @property
    def agent_settings(self) -> AgentSettings:
        return AgentSettings(**self.settings.agents.model_dump())

    @property
    def switching_rules(self) -> Rules:
        """Any rule that the study gives replaces the default, which only stops chatter."""
        keys = {field.name for field in fields(Rules)}
        given = self.settings.switches.model_dump(include=keys, exclude_none=True)
        return Rules(**given) if given or self.settings.switches.plan_ahead else STEADY

    @property
    def plans_ahead(self) -> bool:
        """By default, wherever an operation spent in one window is missed in another."""
        table = self.settings.switches
        is_budgeted = table.cost_kwh or (table.max_per_day, table.max_per_switch) != (None, None)
        return bool(is_budgeted) if table.plan_ahead is None else table.plan_ahead

    @cached_property
    def fingerprint(self) -> str:
        """A hash of everything that decides the plans, except the seed; of no name or path."""
        own = self.settings.model_dump_json(include={"load_noise", "outages"})
        parts = self.agents_fingerprint, own, self.switching_rules, self.plans_ahead
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    @cached_property
    def agents_fingerprint(self) -> str:
        """Of the part that agents must share. Budgets, outages and noise are the operator's."""
        parts = [getattr(self.network, f.name) for f in fields(Network) if f.name != "name"]
        digest = hashlib.sha256()
        for part in (*parts, self.plain_windows):
            for element in part:
                digest.update(repr(element).encode())
        tables = {"protection", "limits", "loops", "fault_level", "objective", "agents"}
        digest.update(self.settings.model_dump_json(include=tables, exclude_defaults=True).encode())
        return digest.hexdigest()


def load(source: Source, **overrides: Unpack[Overrides]) -> Study:
    """Read a bundled case, a study file or a network."""
    if unknown := sorted(set(overrides) - Overrides.__optional_keys__):
        hint = did_you_mean(unknown[0], Overrides.__optional_keys__)
        raise TypeError(f"unexpected keyword argument '{unknown[0]}'{hint}")
    study = source if isinstance(source, Study) else _open(source)
    given: dict[str, Any] = {key: value for key, value in overrides.items() if value is not None}
    if not given:
        return study
    profile, content = given.pop("profile", study.profile), study.settings.model_dump()
    if profile is not study.profile:
        content["profile"] = {}  # how to read the study's own profile says nothing of this one
    for optional in given.keys() & {"protection", "scenarios"}:
        content[optional] = content[optional] or {}
    for key, value in given.items():
        table, inner = _PLACES.get(key, (None, key))
        (content[table] if table else content)[inner] = _plain(value)
    profile = Path(profile) if isinstance(profile, str | os.PathLike) else profile
    return replace(study, settings=parse_study(content, "options"), profile=profile)


def _plain(value: Any) -> Any:
    """NumPy's numbers as Python's, since settings are checked strictly."""
    return value.item() if hasattr(value, "item") else value


def _open(source: str | os.PathLike[str] | Mapping[str, Any]) -> Study:
    if not isinstance(source, str | os.PathLike):
        return _bare(read_network(source))
    path = locate(os.fspath(source), Path())
    if not is_study_file(path):
        return _bare(read_network(path), path)
    settings = parse_study(read_toml(path), path)
    network_path = locate(settings.network, path.parent)
    if is_study_file(network_path):
        raise InputError(
            f"{path}: 'network' must name a network, but {settings.network} is a study"
        )
    as_read = read_network(network_path)
    network = edit_network(as_read.network, settings, str(path))
    profile = _beside(path.parent, settings.profile.file) if settings.profile.file else None
    return Study(
        settings.name or path.stem, settings, as_read, network, profile, network_path.absolute()
    )


def _bare(as_read: NetworkFile, path: Path | None = None) -> Study:
    name = as_read.network.name
    settings = StudyFile(network=name or "network")
    return Study(name, settings, as_read, as_read.network, None, path and path.absolute())


def locate(source: str, folder: Path) -> Path:
    """A path from `folder`, or a bundled case. The user's own tables win over a bundled name."""
    bundled, path = bundled_paths(), _beside(folder, source)
    if source in bundled and not os.path.isfile(path / "buses.csv"):  # noqa: PTH113
        return bundled[source]
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises if the name is too long)
        hint = did_you_mean(source, bundled) or ". `tieswitch cases` lists the bundled ones"
        raise InputError(f"'{path}' is not a file, a folder or a bundled case{hint}")
    if (path / "study.toml").is_file() and not (path / "case.toml").is_file():
        return path / "study.toml"
    return path


def _beside(folder: Path, written: str) -> Path:
    """A path as written in a study, which may have been saved on Windows."""
    path = folder / os.path.expanduser(written)  # noqa: PTH111 (leaves an unknown ~user as it is)
    return path if os.path.exists(path) else Path(str(path).replace("\\", "/"))  # noqa: PTH110


def is_study_file(path: Path) -> bool:
    return path.suffix.lower() == ".toml" and path.name.lower() != "case.toml"
