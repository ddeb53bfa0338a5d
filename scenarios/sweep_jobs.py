"""The runs of a sweep. Each carries all that it needs, so a worker reads no files."""

import itertools
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from ..agents.faults import Faults
from ..agents.station import DEFAULT_DEADLINE_S, check_patience
from ..network.conditions import Window
from ..network.errors import InputError, did_you_mean
from .plan_result import plain
from .running import plan_remaining_windows, summarise
from .simulation import Simulation
from .study import Study, load
from .study_file import parse_study

MOST_RUNS = 100_000
_TOTALS = (
    "energy_loss_kwh",
    "initial_energy_loss_kwh",
    "saving_kwh",
    "switching_saving_kwh",
    "generation_saving_kwh",
    "curtailed_kwh",
    "switch_operations",
    "min_voltage_pu",
    "feasible",
    "seconds",
)
FIGURES = ("windows", *_TOTALS, "degraded_windows", "messages")
_STUDY_TABLES = ("limits", "loops", "fault_level", "objective", "agents")


@dataclass(frozen=True)
class Job:
    labels: dict[str, Any]
    study: Study
    """Its windows are those of this run alone."""
    options: dict[str, Any]


def list_jobs(study: Study, vary: Mapping[str, Sequence[Any]], by_day: bool) -> list[Job]:
    """Every mistake in the values is found here, before any run starts."""
    _check_keys(study, vary)
    _check_count(math.prod(map(len, vary.values())))
    profiles = [load(study, profile=profile) for profile in vary.get("profile", [None])]
    jobs = []
    for places in itertools.product(*(range(len(values)) for values in vary.values())):
        place_of = dict(zip(vary, places, strict=True))
        choice = {key: _label(vary[key][place], place) for key, place in place_of.items()}
        profiled = profiles[place_of.get("profile", 0)]
        variant, options = _variant(profiled, choice), _options(choice)
        for day, windows in _days(profiled.windows) if by_day else [({}, tuple(profiled.windows))]:
            as_read = replace(variant.as_read, windows=windows)
            jobs.append(Job(choice | day, replace(variant, as_read=as_read, profile=None), options))
        _check_count(len(jobs))
    return jobs


def run_job(job: Job) -> tuple[dict[str, Any], list[str]]:
    """Its figures, and the notes that the user should see."""
    messages = itertools.count()
    simulation = Simulation(job.study, record=lambda _: next(messages), **job.options)
    plan_remaining_windows(simulation)
    result = summarise(simulation)
    figures = {
        "windows": len(result.plans),
        **{name: plain(getattr(result, name)) for name in _TOTALS},
        "degraded_windows": len(result.degraded_windows),
        "messages": next(messages),
    }
    return figures, list(result.notes)


def _check_keys(study: Study, vary: Mapping[str, Sequence[Any]]) -> None:
    content = study.settings.model_dump()
    known = ["seed", "profile", "deadline_s", "fallback"]
    known += [f"{name}.{key}" for name in _STUDY_TABLES for key in content[name]]
    known += [f"faults.{field.name}" for field in fields(Faults)]
    problems = [
        f"cannot vary '{key}'{did_you_mean(key, known) or ': choose from ' + ', '.join(known)}"
        for key in vary
        if key not in known
    ]
    problems += [
        f"'{key}' needs a list of values"
        for key, values in vary.items()
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values)
    ]
    if problems:
        raise InputError(*problems)


def _check_count(runs: int) -> None:
    if runs > MOST_RUNS:
        raise InputError(f"a sweep has at most {MOST_RUNS:,} runs, and this has more: split it")


def _label(value: Any, place: int) -> Any:
    """A value as the table shows it. A profile given as a DataFrame goes by its place."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "columns"):
        return place
    return value.item() if hasattr(value, "item") else value


def _variant(study: Study, choice: dict[str, Any]) -> Study:
    content = study.settings.model_dump()
    content["seed"] = choice.get("seed", content["seed"])
    for name in _STUDY_TABLES:
        content[name] |= _under(name, choice)
    variant = replace(study, settings=parse_study(content, "the sweep"))
    _ = variant.limits  # they check their own values
    return variant


def _options(choice: dict[str, Any]) -> dict[str, Any]:
    deadline_s = choice.get("deadline_s", DEFAULT_DEADLINE_S)
    fallback, faults = choice.get("fallback", "take-over"), _under("faults", choice)
    check_patience(deadline_s, fallback)
    chosen = Faults(**faults) if faults else None
    return {"faults": chosen, "deadline_s": deadline_s, "fallback": fallback}


def _under(name: str, choice: dict[str, Any]) -> dict[str, Any]:
    prefix = f"{name}."
    return {key.removeprefix(prefix): v for key, v in choice.items() if key.startswith(prefix)}


def _days(windows: Sequence[Window]) -> list[tuple[dict[str, Any], tuple[Window, ...]]]:
    """By calendar date if the windows have dates, or else by each 24 hours from the first."""
    if not windows:
        raise InputError("a sweep by day needs a profile")
    days: dict[str | int, list[Window]] = {}
    hours = 0.0
    for window in windows:
        date = re.match(r"\d{4}-\d\d-\d\d", window.label)
        days.setdefault(date[0] if date else 1 + int(hours / 24 + 1e-9), []).append(window)
        hours += window.hours
    return [({"day": day}, tuple(members)) for day, members in days.items()]
