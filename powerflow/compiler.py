"""The one way kernels are compiled and cached, and a clock that leaves compilation out."""

import hashlib
import inspect
import logging
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import config, event
from numba.core.cpu import CPUTargetOptions

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    # Not the full fastmath set: divergence is detected through inf and nan.
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
}
# Kernels allocate nothing, so they need no reference counting, which is slow to compile and run.
if hasattr(CPUTargetOptions, "_nrt"):
    _OPTIONS["_nrt"] = False


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _compile(function)


def step(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _compile(function, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """Compile a small function that kernels call in their inner loops."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def pasted(function: Function) -> Function:
    """Paste a function into its callers: each level of calls optimises all below it again."""
    return _compile(function, inline="always")


def _compile(function: Function, **options: Any) -> Function:
    settings: Any = config
    user_choice = settings.CACHE_DIR
    settings.CACHE_DIR = _cache_folder(Path(inspect.getfile(function)).parent, user_choice)
    try:
        compiled: Any = numba.njit(**_OPTIONS, **options)(function)
    finally:
        settings.CACHE_DIR = user_choice
    return compiled


@cache
def _cache_folder(package: Path, user_choice: str) -> str:
    """Numba misses edits to a kernel's callees, so the cache is keyed by their whole package.

    The kernels for loops call those beside them, which thus count too.
    """
    paths = {*package.glob("*.py"), *package.with_name("kernels").glob("*.py")}
    sources = b"".join(path.read_bytes() for path in sorted(paths))
    base = Path(user_choice) if user_choice else package / "__pycache__"
    return str(base / f"kernels-{hashlib.sha256(sources).hexdigest()[:12]}")


class _CompileWatch(event.Listener):
    """Tells the user once that compilation has begun, and adds up the time it takes."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._depth = 0
        self._began: float | None = None

    def on_start(self, event: Any) -> None:
        if not event.data["dispatcher"].py_func.__module__.startswith("tieswitch."):
            return
        if self._began is None:
            logging.getLogger("tieswitch").info(
                "Compiling kernels. This takes half a minute or so, once for each kind of task."
            )
        if self._depth == 0:
            self._began = time.perf_counter()
        self._depth += 1

    def on_end(self, event: Any) -> None:
        if event.data["dispatcher"].py_func.__module__.startswith("tieswitch."):
            self._depth -= 1
            if self._depth == 0 and self._began is not None:
                self.seconds += time.perf_counter() - self._began


_watch = _CompileWatch()
event.register("numba:compile", _watch)


def clock_s() -> float:
    """A monotonic clock that stands still during first-time compilation."""
    return time.perf_counter() - _watch.seconds
