"""Where a sweep's runs are made: in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from ...network.errors import InputError, MissingExtraError, TieswitchWarning

_CONNECT_TIMEOUT_S, _WORKER_TIMEOUT_S = 5, 60


@contextmanager
def local_processes(processes: int | None, job_count: int) -> Iterator[Executor]:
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
def dask_cluster(scheduler: str) -> Iterator[Executor]:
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
