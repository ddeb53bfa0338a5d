"""Overhearing the agents on a broker, without taking part."""

import time
from collections.abc import Iterator
from contextlib import suppress
from queue import Empty, Queue
from threading import Event

from ...network.errors import InputError
from ..messages import Message, RefusalError
from .broker import Broker
from .link import Link
from .protocol import Presence, Topics

OBSERVER = "control-room"
"""The user that it logs in as, unless the broker's URL names one."""
_POLL_S = 0.1


def overhear(broker: Broker, stop: Event) -> Iterator[tuple[Message, float]]:
    """Each valid message, and the Unix time at which it came. It connects before it returns."""
    if broker.is_embedded:
        raise InputError("to follow a run on an embedded broker, give its folder")
    topics, heard = Topics(broker.site), Queue[tuple[str, bytes, float]]()

    def keep(topic: str, payload: bytes) -> None:
        heard.put((topic, payload, time.time()))

    link = Link(broker, OBSERVER, [topics.talk()], keep)
    link.wait_until_up()

    def messages() -> Iterator[tuple[Message, float]]:
        try:
            while not stop.is_set():
                with suppress(Empty, RefusalError):
                    topic, payload, time_s = heard.get(timeout=_POLL_S)
                    if not isinstance(content := topics.read(topic, payload), Presence):
                        yield content, time_s
        finally:
            link.close()

    return messages()
