"""The runs of a sweep. Each carries all that it needs, so a worker reads no files."""

import itertools
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

from ...agents.faults import Faults
from ...agents.station import DEFAULT_DEADLINE_S, check_deadline_and_fallback
from ...network.conditions import Window
from ...network.errors import InputError, did_you_mean
from ...network.topology import Topology
from ..planning.outages import Outages
from ..results import jsonable
from ..runs.running import plan_remaining_windows, summarise
from ..runs.simulation import Simulation
from ..studies.loading import Overrides, load, python_value, with_settings
from ..studies.study import Study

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
_TABLES_TO_VARY = ("limits", "loops", "fault_level", "objective", "agents", "switches")
_NETWORK_EDITS = ("switches.lock", "switches.unlock")


@dataclass(frozen=True)
class Job:
    labels: dict[str, Any]
    study: Study
    """Its windows are those of this run alone."""
    options: dict[str, Any]
    """For its `Simulation`."""


class JobResult(NamedTuple):
    figures: dict[str, Any]
    notes: tuple[str, ...]


def list_jobs(
    study: Study,
    vary: Mapping[str, Sequence[Any]],
    by_day: bool,
    overrides: Overrides | None = None,
) -> list[Job]:
    """Every mistake in the values is found here, before any run starts.

    The study has its `overrides` already; they are needed again to read any other profile.
    """
    _check_keys(study, vary)
    _check_count(math.prod(map(len, vary.values())))
    by_profile = []
    for profile in vary.get("profile", [study.profile]):
        profiled = load(study, **(overrides or {}) | Overrides(profile=profile))
        by_profile.append(_with_windows(profiled, profiled.plain_windows))
    jobs, study_keys = [], _study_keys(study)
    for places in itertools.product(*(range(len(values)) for values in vary.values())):
        place_of = dict(zip(vary, places, strict=True))
        choice = {key: _label(vary[key][place], place) for key, place in place_of.items()}
        settings = {key: value for key, value in choice.items() if key in study_keys}
        variant = with_settings(by_profile[place_of.get("profile", 0)], settings, "the sweep")
        _ = variant.limits  # they check their own values
        options = _simulation_options(choice)
        if by_day:
            jobs += [Job(choice | {"day": day}, one, options) for day, one in _days(variant)]
        else:
            jobs.append(Job(choice, variant, options))
        _check_count(len(jobs))
    return jobs


def run_job(job: Job) -> JobResult:
    messages = itertools.count()
    simulation = Simulation(job.study, record=lambda _: next(messages), **job.options)
    plan_remaining_windows(simulation)
    result = summarise(simulation)
    figures = {
        "windows": len(result.plans),
        **{name: jsonable(getattr(result, name)) for name in _TOTALS},
        "degraded_windows": len(result.degraded_windows),
        "messages": next(messages),
    }
    return JobResult(figures, result.notes)


def _study_keys(study: Study) -> list[str]:
    content = study.settings.model_dump()
    in_tables = (f"{table}.{key}" for table in _TABLES_TO_VARY for key in content[table])
    return ["seed", "load_noise", *(key for key in in_tables if key not in _NETWORK_EDITS)]


def _check_keys(study: Study, vary: Mapping[str, Sequence[Any]]) -> None:
    known = [*_study_keys(study), "profile", "deadline_s", "fallback"]
    known += [f"faults.{field.name}" for field in fields(Faults)]
    problems = [
        f"cannot vary '{key}'{did_you_mean(key, known) or ': choose from ' + ', '.join(known)}"
        for key in vary
        if key not in known
    ]
    problems += [
        f"'{key}' needs a list of values"
        for key, values in vary.items()
        if isinstance(values, str) or not isinstance(values, Sized) or not len(values)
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
    return place if hasattr(value, "columns") else python_value(value)


def _simulation_options(choice: dict[str, Any]) -> dict[str, Any]:
    deadline_s = choice.get("deadline_s", DEFAULT_DEADLINE_S)
    fallback = choice.get("fallback", "take-over")
    check_deadline_and_fallback(deadline_s, fallback)
    faults = {k.removeprefix("faults."): v for k, v in choice.items() if k.startswith("faults.")}
    return {
        "faults": Faults(**faults) if faults else None,
        "deadline_s": deadline_s,
        "fallback": fallback,
    }


def _with_windows(study: Study, windows: Sequence[Window]) -> Study:
    return replace(study, as_read=replace(study.as_read, windows=tuple(windows)), profile=None)


def _days(study: Study) -> Iterator[tuple[str | int, Study]]:
    """A study for each day, with the noise and the outages that the whole run has on that day."""
    if not study.windows:
        raise InputError("a sweep by day needs a profile")
    tables = study.settings.outages
    spans = Outages(tables, Topology(study.network), study.plain_windows).spans if tables else []
    for day, numbers in _windows_by_day(study.plain_windows).items():
        first, end = numbers[0], numbers[-1] + 1
        outages = [
            {"branch": table.branch, "start": max(span.start - first, 0), "end": span.stop - first}
            for table, span in zip(tables, spans, strict=True)
            if span.start < end and first < span.stop
        ]
        one_day = _with_windows(study, study.windows[first:end])
        yield day, with_settings(one_day, {"load_noise": 0.0, "outages": outages})


def _windows_by_day(windows: Sequence[Window]) -> dict[str | int, list[int]]:
    """By calendar date if the windows have dates, or else by each 24 hours from the first."""
    days: dict[str | int, list[int]] = {}
    hours = 0.0
    for number, window in enumerate(windows):
        date = re.match(r"\d{4}-\d\d-\d\d", window.label)
        days.setdefault(date[0] if date else 1 + int(hours / 24 + 1e-9), []).append(number)
        hours += window.hours
    return days
