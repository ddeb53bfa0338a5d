"""An event loop on a thread of its own, so that the network is served while agents compute."""

import asyncio
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

_LONGEST_GOODBYE_S = 3.0


class Background:
    """Runs `main`, which resolves `ready` once it is up and returns when `stopping` is set."""

    def __init__(self, name: str, main: Callable[[], Coroutine[Any, Any, None]]) -> None:
        self.ready: Future[None] = Future()
        self.stopping = asyncio.Event()
        self._loop = asyncio.SelectorEventLoop()  # paho cannot use Windows' default loop
        self._thread = threading.Thread(target=self._run, args=(main,), name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def call(self, function: Callable[..., object], *arguments: object) -> None:
        with suppress(RuntimeError):  # it has already ended
            self._loop.call_soon_threadsafe(function, *arguments)

    def stop(self) -> None:
        self.call(self.stopping.set)
        self._thread.join(_LONGEST_GOODBYE_S)

    def _run(self, main: Callable[[], Coroutine[Any, Any, None]]) -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
                runner.run(main())
        except Exception as error:
            if self.ready.done():
                raise
            self.ready.set_exception(error)
