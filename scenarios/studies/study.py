"""A study: a network, its windows of load, and the limits and settings to plan them under."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ...agents.agent import AgentSettings
from ...formats.network_file import NetworkFile
from ...formats.profile import read_profile
from ...network.conditions import Window
from ...network.model import Network
from ...powerflow.grid import Grid
from ...protection.rules import Margins
from ...search.limits import Limit
from ...search.problem import Objective, Problem
from ...search.scheduling.rules import STEADY, Rules
from ...search.soft_point_placement import place_soft_points
from .limits import is_protected, limits_of, margins_of
from .load_noise import LoadNoise, NoisyWindows
from .settings import StudyFile

if TYPE_CHECKING:
    from pandas import DataFrame

_TABLES_THAT_AGENTS_READ = {"protection", "limits", "loops", "fault_level", "objective", "agents"}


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
        noise = LoadNoise(self.network, self.settings.seed, strength)
        return NoisyWindows(self.plain_windows, noise)

    @cached_property
    def plain_windows(self) -> Sequence[Window]:
        """Without noise."""
        if self.profile is None:
            return self.as_read.windows
        options = self.settings.profile.model_dump(exclude={"file"})
        return read_profile(self.profile, self.network, **options)

    @property
    def limits(self) -> tuple[Limit, ...]:
        return limits_of(self.settings, self.network)

    @property
    def is_protected(self) -> bool:
        return is_protected(self.settings, self.network)

    @property
    def margins(self) -> Margins:
        return margins_of(self.settings)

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
        if table.plan_ahead is not None:
            return table.plan_ahead
        is_capped = table.max_per_day is not None or table.max_per_switch is not None
        return is_capped or bool(table.cost_kwh)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of everything that decides the plans, except the seed; of no name or path.

        Saved runs resume only while it stays the same, and it rests on `repr`: give a new field
        of an element, a window or the rules `repr=False`, and hash it apart where it is set.
        """
        own = self.settings.model_dump_json(include={"load_noise", "outages"})
        parts = self.agents_fingerprint, own, self.switching_rules, self.plans_ahead
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    @cached_property
    def agents_fingerprint(self) -> str:
        """Of the part that agents must share. Budgets, outages and noise are the operator's."""
        digest = hashlib.sha256()
        for part in (*self.network_elements, self.plain_windows):
            for element in part:
                digest.update(repr(element).encode())
        tables = self.settings.model_dump_json(
            include=_TABLES_THAT_AGENTS_READ, exclude_defaults=True
        )
        digest.update(tables.encode())
        return digest.hexdigest()

    @property
    def network_elements(self) -> list[Sequence[object]]:
        """The buses, the branches and so on: all of the network but its name."""
        return [getattr(self.network, f.name) for f in fields(Network) if f.name != "name"]
