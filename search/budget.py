"""When a search must stop early and hand over its best plan."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ..network.errors import InputError
from ..powerflow.compiler import clock_s


class Budget:
    """A time limit, which first-time compilation does not count against, and Ctrl-C."""

    def __init__(self, time_limit_s: float | None = None) -> None:
        if time_limit_s is not None and not time_limit_s > 0:
            raise InputError(f"the time limit must be a positive number, not {time_limit_s}")
        self.time_limit_s = time_limit_s or math.inf
        self.interrupted = False
        self.restart()

    def restart(self) -> None:
        self._began_s = clock_s()

    @property
    def elapsed_s(self) -> float:
        return clock_s() - self._began_s

    @property
    def remaining_s(self) -> float:
        return 0.0 if self.interrupted else max(self.time_limit_s - self.elapsed_s, 0.0)

    @property
    def spent(self) -> bool:
        return self.remaining_s == 0

    @property
    def reason(self) -> str | None:
        """Why it is spent, for the result."""
        return "interrupted" if self.interrupted else "time_limit" if self.spent else None

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Let a first Ctrl-C spend the budget. A second one interrupts as usual."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def interrupt(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
