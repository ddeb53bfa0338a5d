"""Many independent runs into one table, on local processes or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from ..formats.run_folder import FORMAT_VERSION
from ..formats.writing import refuse_existing, write_csv
from ..network.errors import InputError, MissingExtraError, TieswitchError, TieswitchWarning
from .catalogue import DEFAULT_STUDY
from .plan_result import table
from .study import Overrides, Source, load
from .sweep_jobs import FIGURES, list_jobs, run_job

if TYPE_CHECKING:
    from pandas import DataFrame

_CONNECT_TIMEOUT_S, _WORKER_TIMEOUT_S = 5, 60


@dataclass(frozen=True)
class SweepResult:
    name: str
    rows: Sequence[dict[str, Any]] = field(repr=False)
    """One for each run: what was varied, then its totals, or else its `error`."""

    @property
    def table(self) -> DataFrame:
        return table(list(self.rows))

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
    progress: Callable[[int, int], object] | None = None,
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
    jobs, report = list_jobs(study, vary or {}, by_day), progress or (lambda *_: None)
    report(0, len(jobs))
    with _cluster(scheduler) if scheduler else _local(processes, len(jobs)) as executor:
        futures = {executor.submit(run_job, job): job for job in jobs}
        for done, _ in enumerate(as_completed(futures), 1):
            report(done, len(jobs))
        rows = [job.labels | _figures(future) for future, job in futures.items()]
    if out:
        write_csv(Path(out), list(rows[0]), (list(row.values()) for row in rows))
    return SweepResult(study.name, rows)


def _figures(future: Future[tuple[dict[str, Any], list[str]]]) -> dict[str, Any]:
    """One run's failure, even the death of its process, does not cost the others."""
    try:
        figures, notes = future.result()
    except Exception as error:
        kind = "" if isinstance(error, TieswitchError) else f"{type(error).__name__}: "
        return dict.fromkeys(FIGURES) | {"error": f"{kind}{error}"}
    for note in notes:
        warnings.warn(note, TieswitchWarning, stacklevel=2)
    return figures | {"error": None}


@contextmanager
def _local(processes: int | None, job_count: int) -> Iterator[Executor]:
    count = min(processes or os.cpu_count() or 1, job_count)
    executor = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _prepare_worker)
    try:
        yield executor
    finally:
        executor.shutdown(cancel_futures=True)


def _prepare_worker() -> None:
    """A pool's workers would otherwise wait for ever on a parent that was killed."""
    warnings.simplefilter("ignore", TieswitchWarning)  # they come back with the figures
    signal.signal(signal.SIGINT, signal.SIG_DFL)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(scheduler: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise MissingExtraError("A sweep on a cluster", "dask") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_S)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {scheduler} has no workers") from None
        yield client.get_executor(pure=False)
