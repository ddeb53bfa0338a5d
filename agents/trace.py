"""The trace: every message as one line of JSON, written as it is sent."""

import time
from typing import TextIO

from .messages import Message


def trace_line(message: Message, time_s: float) -> str:
    """The message with `time_s`, the Unix time at which it was seen."""
    return f'{message.to_json()[:-1]},"time_s":{time_s:.6f}}}\n'


class TraceWriter:
    """Call it with each message. None is held back, so a follower sees it and a crash keeps it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __call__(self, message: Message) -> None:
        self._stream.write(trace_line(message, time.time()))
        self._stream.flush()
