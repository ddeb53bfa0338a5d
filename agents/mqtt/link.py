"""One agent's connection to the broker, kept alive and announced."""

import asyncio
import logging
import random
import secrets
import socket
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from .background import Background
from .broker import PASSWORD_VARIABLE, Broker, BrokerError
from .protocol import MAX_MESSAGE_BYTES, Presence, Topics

HEARTBEAT_S = 1.0
_QOS = 1
_KEEPALIVE_S, _TIMEOUT_S = 5, 5.0
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.1, 5.0
_log = logging.getLogger("tieswitch")
_paho_log = logging.Logger("tieswitch.paho", logging.CRITICAL)  # we report each failure, once


class Link:
    """What is published while the broker is away is dropped: stations ask again.

    `deliver` is called on the link's own thread, with each topic and payload. With no `presence`
    it only listens: it has neither a heartbeat nor a last will.
    """

    def __init__(
        self,
        broker: Broker,
        name: str,
        subscriptions: list[str],
        deliver: Callable[[str, bytes], None],
        presence: Presence | None = None,
    ) -> None:
        self.name, self._presence = name, presence
        self._address, self._tls = broker.address, broker.tls_context()
        self._user, self._password = broker.credentials(self.name)
        self._presence_topic = Topics(broker.site).presence(self.name)
        self._farewell = None
        if presence:
            self._farewell = presence.model_copy(update={"online": False}).model_dump_json()
        self._subscriptions, self._deliver = subscriptions, deliver
        self._retained: dict[str, str] = {}
        self._client: aiomqtt.Client | None = None
        self._sending: set[asyncio.Task[None]] = set()
        self._retry_s = _FIRST_RETRY_S
        self._background = Background(f"mqtt-{self.name}", self._stay_connected)
        self._background.start()

    @property
    def is_up(self) -> bool:
        return self._client is not None

    def wait_until_up(self) -> None:
        """A first connection is not retried: its failure is most often a mistake to mend."""
        self._background.ready.result()

    def announce(self, presence: Presence) -> None:
        """Publish it now, and at every heartbeat."""
        self._presence = presence
        self.publish(self._presence_topic, presence.model_dump_json())

    def publish(self, topic: str, text: str, retain: bool = False) -> None:
        if len(text.encode()) > MAX_MESSAGE_BYTES:
            _log.warning(f"A message for {topic} is over the size limit, and was not sent")
        else:
            self._background.call(self._send, topic, text, retain)

    def close(self) -> None:
        self._background.stop()

    def _send(self, topic: str, text: str, retain: bool = False) -> None:
        if retain:
            self._retained[topic] = text  # a restarted broker may have forgotten it
        if self._client:
            publishing = self._client.publish(topic, text, _QOS, retain)
            task = asyncio.create_task(_ignoring_failure(publishing))
            self._sending.add(task)
            task.add_done_callback(self._sending.discard)

    async def _stay_connected(self) -> None:
        ready, stopping = self._background.ready, self._background.stopping
        while not stopping.is_set():
            try:
                async with self._new_client() as client:
                    await self._use_connection(client)
            except aiomqtt.MqttError as error:
                if not ready.done():
                    raise BrokerError(self._explain(error)) from None
                if self._retry_s == _FIRST_RETRY_S:
                    _log.warning(f"{self.name} lost the broker, and is reconnecting")
            # Jitter keeps a restarted broker from meeting every agent at once.
            await _sleep_unless(stopping, self._retry_s * random.uniform(0.5, 1))
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)

    def _new_client(self) -> aiomqtt.Client:
        will = aiomqtt.Will(self._presence_topic, self._farewell, _QOS) if self._farewell else None
        return aiomqtt.Client(
            self._address.host,
            self._address.port,
            username=self._user,
            password=self._password,
            identifier=f"tieswitch{secrets.token_hex(7)}",
            will=will,
            tls_context=self._tls,
            keepalive=_KEEPALIVE_S,
            timeout=_TIMEOUT_S,
            logger=_paho_log,
            # Without this, every request and reply waits some 90 ms for a delayed acknowledgement.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    async def _use_connection(self, client: aiomqtt.Client) -> None:
        await client.subscribe([(topic, _QOS) for topic in self._subscriptions])
        self._client, self._retry_s = client, _FIRST_RETRY_S
        if self._background.ready.done():
            _log.info(f"{self.name} is connected again")
        else:
            self._background.ready.set_result(None)
        for topic, text in list(self._retained.items()):
            self._send(topic, text, retain=True)
        tasks = [
            asyncio.create_task(self._listen(client)),
            asyncio.create_task(self._send_heartbeats()),
        ]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            await asyncio.gather(*done)
        finally:
            self._client = None
            for task in (*tasks, *self._sending):
                task.cancel()

    async def _listen(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            # amqtt also hands over retained messages that match other clients' subscriptions.
            if any(map(message.topic.matches, self._subscriptions)):
                self._deliver(message.topic.value, message.payload)

    async def _send_heartbeats(self) -> None:
        stopping = self._background.stopping
        while not stopping.is_set():
            if self._presence:
                self._send(self._presence_topic, self._presence.model_dump_json())
            await _sleep_unless(stopping, HEARTBEAT_S)
        if self._farewell:  # a clean disconnection fires no will
            self._send(self._presence_topic, self._farewell)
        await asyncio.gather(*self._sending)

    def _explain(self, error: aiomqtt.MqttError) -> str:
        broker, text = f"the broker at {self._address}", str(error)
        if isinstance(error, MqttConnectError):
            who = f"the user '{self._user}'" if self._user else "a login without a password"
            return (
                f"{broker} refused {who} ({error.rc}): check the user name, "
                f"and the password in the password file or {PASSWORD_VARIABLE}"
            )
        if "certificate verify failed" in text:
            reason = text.partition("verify failed: ")[2].partition(" (_ssl")[0].rstrip(".")
            return (
                f"the certificate of {broker} is not trusted ({reason}): "
                "give its authority's certificate as the CA file, and use the name it was issued to"
            )
        return (
            f"cannot reach {broker} ({text}): check that it is running, "
            "its host and port, and whether it expects mqtt:// or mqtts://"
        )


async def _ignoring_failure(publishing: Coroutine[Any, Any, None]) -> None:
    with suppress(aiomqtt.MqttError):
        await publishing


async def _sleep_unless(event: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(event.wait(), seconds)
