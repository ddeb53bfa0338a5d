"""The agent processes that a run starts for itself. They cannot outlive it."""

import logging
import math
import os
import pickle
import subprocess
import sys
import threading
import time
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Self

from ...agents.mqtt.broker import Broker
from ...agents.mqtt.protocol import Identity
from ...network.errors import TieswitchError, TieswitchWarning, some_of
from ..studies.study import Study
from .hosting import keep_hosting

_RESTART_PAUSE_S = 5.0  # so that a process that cannot start is not started without end


class AgentProcesses:
    """Each gets the study through its own stdin, since a study need not have come from a file.

    It exits when that pipe closes, which happens however this process dies.
    """

    def __init__(
        self, study: Study, identity: Identity, broker: Broker, run: str, names: list[str]
    ) -> None:
        count = min(broker.processes or max(os.cpu_count() or 1, 2), len(names))
        self._shares = [tuple(names[first::count]) for first in range(count)]
        self._orders = pickle.dumps((replace(study), identity, broker, run))  # no caches
        self._processes: dict[tuple[str, ...], subprocess.Popen[bytes]] = {}
        self._restarted_s = -math.inf

    def __enter__(self) -> Self:
        self._start(self._shares)
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes.values():
            process.kill()
        for process in self._processes.values():
            _reap(process)

    def exit_messages(self, ended: list[tuple[str, ...]]) -> list[str]:
        return [
            _reap(self._processes.pop(names)) or f"the process of {some_of(names)} ended"
            for names in ended
        ]

    def revive(self) -> None:
        if (ended := self.ended()) and time.monotonic() > self._restarted_s + _RESTART_PAUSE_S:
            self._restarted_s = time.monotonic()
            for message in self.exit_messages(ended):
                logging.getLogger("tieswitch").warning(f"Restarting agents: {message}")
            self._start(ended)

    def ended(self) -> list[tuple[str, ...]]:
        return [names for names, process in self._processes.items() if process.poll() is not None]

    def _start(self, shares: list[tuple[str, ...]]) -> None:
        for names in shares:
            self._processes[names] = process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *names],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,  # Ctrl-C is for the run, which finishes its window first
            )
            # A large study fills the pipe, and the process reads nothing until it has loaded.
            threading.Thread(target=self._instruct, args=(process,), daemon=True).start()

    def _instruct(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin
        with suppress(OSError, ValueError):
            process.stdin.write(self._orders)
            process.stdin.flush()


def _reap(process: subprocess.Popen[bytes]) -> str:
    assert process.stdin and process.stdout
    process.wait()
    with suppress(OSError):
        process.stdin.close()
    with process.stdout:
        return process.stdout.read().decode(errors="replace").strip()


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _main() -> None:
    warnings.simplefilter("ignore", TieswitchWarning)  # the run has given them already
    try:
        study, identity, broker, run = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):  # the run has died
        return
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    try:
        keep_hosting(study, identity, sys.argv[1:], broker, threading.Event(), run)
    except TieswitchError as error:
        print(error)


if __name__ == "__main__":
    _main()
