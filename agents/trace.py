"""The trace: every message as one line of JSON, written as it is sent."""

import time
from typing import TextIO

from .messages import DecisionMessage, Message


class TraceWriter:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __call__(self, message: Message) -> None:
        """Write the message with `time_s`, the Unix time at which it was seen."""
        self._stream.write(f'{message.to_json()[:-1]},"time_s":{time.time():.6f}}}\n')
        if isinstance(message, DecisionMessage):
            self._stream.flush()
