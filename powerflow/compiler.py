"""The one way kernels are compiled and cached, and a clock that leaves compilation out.

A kernel is a function that numba compiles. It may call those in its own folder, and those of the
load flow in `powerflow/kernels`.
"""

import hashlib
import inspect
import logging
import threading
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
    """Paste a function's code into its callers.

    That saves compile time, since each level of calls optimises everything below it again.
    """
    return _compile(function, inline="always")


def _compile(function: Function, **options: Any) -> Function:
    settings: Any = config  # numba reads the cache's folder from here, as it wraps the function
    user_choice = settings.CACHE_DIR
    settings.CACHE_DIR = _cache_folder(Path(inspect.getfile(function)).parent, user_choice)
    try:
        compiled: Any = numba.njit(**_OPTIONS, **options)(function)
    finally:
        settings.CACHE_DIR = user_choice
    return compiled


@cache
def _cache_folder(package: Path, user_choice: str) -> str:
    """Numba misses edits to a kernel's callees, so the folder's name is a hash of them all."""
    load_flow = Path(__file__).with_name("kernels")
    paths = [*sorted(package.glob("*.py")), *sorted(load_flow.glob("*.py"))]
    sources = b"".join(path.read_bytes() for path in paths)
    base = Path(user_choice) if user_choice else package / "__pycache__"
    return str(base / f"kernels-{hashlib.sha256(sources).hexdigest()[:12]}")


class _CompileNotice(event.Listener):
    """Tells the user, once, why the program has fallen silent."""

    def __init__(self) -> None:
        self._is_given = False

    def on_start(self, event: Any) -> None:
        module = event.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("tieswitch.") and not self._is_given:
            self._is_given = True
            logging.getLogger("tieswitch").info(
                "Compiling to machine code, which is kept for later runs. This can take a minute."
            )

    def on_end(self, event: Any) -> None:
        pass


class _PausingClock(event.Listener):
    """Stands still while any thread holds numba's compiler lock, or waits for it.

    Numba takes that lock to set itself up, and to compile, save or load a kernel.
    """

    def __init__(self) -> None:
        self._guard = threading.RLock()
        self._claims = 0
        self._paused_at_s = self._left_out_s = 0.0

    def on_start(self, event: Any) -> None:
        with self._guard:
            if not self._claims:
                self._paused_at_s = time.perf_counter()
            self._claims += 1

    def on_end(self, event: Any) -> None:
        with self._guard:
            if self._claims == 1:
                self._left_out_s += time.perf_counter() - self._paused_at_s
            self._claims = max(self._claims - 1, 0)  # the lock may have been taken before import

    def read_s(self) -> float:
        with self._guard:
            return (self._paused_at_s if self._claims else time.perf_counter()) - self._left_out_s


_clock = _PausingClock()
event.register("numba:compiler_lock", _clock)
event.register("numba:compile", _CompileNotice())


def clock_s() -> float:
    """A monotonic clock that stands still while this process compiles or loads kernels."""
    return _clock.read_s()
