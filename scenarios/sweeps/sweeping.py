"""Running every combination of some settings, and tabulating the totals."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, as_completed
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from ...formats.run_folder import FORMAT_VERSION
from ...formats.writing import refuse_existing, write_csv
from ...network.errors import InputError, TieswitchError, warn
from ..catalogue import DEFAULT_STUDY
from ..results import Progress, data_frame
from ..runs.simulation import warn_if_no_profile
from ..studies.loading import Overrides, Source, load
from .executors import dask_cluster, local_processes
from .jobs import FIGURES, JobResult, list_jobs, run_job

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class SweepResult:
    name: str
    rows: Sequence[dict[str, Any]] = field(repr=False)
    """One for each run: what was varied, then its totals, or else its `error`."""

    @property
    def table(self) -> DataFrame:
        return data_frame(list(self.rows))

    @property
    def feasible(self) -> bool:
        return all(row["feasible"] for row in self.rows)

    def to_dict(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, "name": self.name, "rows": list(self.rows)}


def sweep(
    source: Source = DEFAULT_STUDY,
    vary: Mapping[str, Sequence[Any]] | None = None,
    *,
    by_day: bool = False,
    processes: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **overrides: Unpack[Overrides],
) -> SweepResult:
    """Run every combination of the values in `vary`, and with `by_day` each day on its own.

    `vary` is keyed by "seed", "profile", "deadline_s", "fallback", a study's key such as
    "limits.v_min_pu", or a field of `Faults` such as "faults.loss". `scheduler` is the address of a
    Dask scheduler, and `out` a new CSV file. A script that uses local processes needs the usual
    `if __name__ == "__main__":` guard.
    """
    if processes is not None and (processes < 1 or scheduler):
        raise InputError("give a number of processes of at least 1, or a scheduler, but not both")
    if out:
        refuse_existing(Path(out))
    study = load(source, **overrides)
    jobs = list_jobs(study, vary or {}, by_day, overrides)
    for job in jobs:
        warn_if_no_profile(job.study)  # the workers' warnings are not shown
    report = progress or (lambda *_: None)
    report(0, len(jobs))
    workers = dask_cluster(scheduler) if scheduler else local_processes(processes, len(jobs))
    with workers as executor:
        futures = {executor.submit(run_job, job): job for job in jobs}
        for done, _ in enumerate(as_completed(futures), 1):
            report(done, len(jobs))
        rows = [job.labels | _figures(future) for future, job in futures.items()]
    if out:
        write_csv(Path(out), list(rows[0]), (list(row.values()) for row in rows))
    return SweepResult(study.name, rows)


def _figures(future: Future[JobResult]) -> dict[str, Any]:
    """One run's failure, even the death of its process, does not cost the others."""
    try:
        figures, notes = future.result()
    except Exception as error:
        kind = "" if isinstance(error, TieswitchError) else f"{type(error).__name__}: "
        return dict.fromkeys(FIGURES) | {"error": f"{kind}{error}"}
    for note in notes:
        warn(note)
    return figures | {"error": None}
