"""A broker inside this process, on the loopback interface only."""

import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from amqtt.broker import Broker as Server

from .background import Background
from .broker import LOOPBACK, Address, BrokerError


@contextmanager
def embedded_broker(port: int = 0) -> Iterator[Address]:
    """Port 0 is any that is free."""
    address = Address(LOOPBACK, _free_port(port))
    # Left to its defaults, amqtt listens on every interface.
    config = {
        "listeners": {"default": {"type": "tcp", "bind": f"{address.host}:{address.port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    for name in ("amqtt", "transitions"):  # they warn of every client that leaves
        logging.getLogger(name).setLevel(logging.CRITICAL)

    async def serve() -> None:
        server = Server(config)
        await server.start()
        background.ready.set_result(None)
        await background.stopping.wait()
        await server.shutdown()

    background = Background("mqtt-broker", serve)
    background.start()
    try:
        background.ready.result()
        yield address
    finally:
        background.stop()


def _free_port(wanted: int) -> int:
    try:
        with socket.create_server((LOOPBACK, wanted)) as probe:
            return probe.getsockname()[1]
    except OSError as error:
        raise BrokerError(f"cannot start a broker on port {wanted}: {error.strerror}") from None
