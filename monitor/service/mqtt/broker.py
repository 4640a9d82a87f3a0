"""One connection to an MQTT broker, for publishing events or for listening to receivers."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Callable, Coroutine
from contextlib import suppress
from pathlib import Path

import aiomqtt

from monitor.config.service import MqttSettings
from monitor.errors import InputError
from monitor.service.endpoints import Endpoint
from monitor.service.link import LinkError
from monitor.service.tasks import first_of

KEEPALIVE_S = 15


class Broker:
    """Raises InputError at once if a certificate cannot be used."""

    def __init__(self, endpoint: Endpoint, settings: MqttSettings) -> None:
        self.endpoint = endpoint
        self._timeout_s = settings.timeout_s
        self._tls = _tls_context(settings) if endpoint.scheme == "mqtts" else None

    async def session(
        self,
        work: Callable[[aiomqtt.Client], Coroutine[None, None, None]],
        *,
        identifier: str | None = None,
        will: aiomqtt.Will | None = None,
        on_message: Callable[[aiomqtt.Message], None] = lambda _message: None,
    ) -> None:
        """Connect, and do the work until it returns or the connection fails."""

        class Unqueued(asyncio.Queue[aiomqtt.Message]):
            """aiomqtt fills its queue faster than it can be read, so a burst would overflow it."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                on_message(item)

        # A new client each time: an old one would send its failed messages again, out of order.
        client = aiomqtt.Client(
            self.endpoint.host,
            self.endpoint.port,
            username=self.endpoint.username,
            password=self.endpoint.password,
            identifier=identifier,
            will=will,
            tls_context=self._tls,
            timeout=self._timeout_s,
            keepalive=KEEPALIVE_S,
            queue_type=Unqueued,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=logging.Logger("aiomqtt", logging.CRITICAL),  # Failures come as exceptions.
        )
        try:
            await client.__aenter__()
            await first_of(work(client), _until_lost(client))
        except BaseException:
            _cut(client)
            raise
        await client.__aexit__(None, None, None)


async def _until_lost(client: aiomqtt.Client) -> None:
    with suppress(aiomqtt.MqttError):
        await anext(client.messages)
    raise LinkError("the connection was lost")


def _cut(client: aiomqtt.Client) -> None:
    """End a connection with no goodbye, so that the broker sends the will.

    aiomqtt has no way to do so, and leaves the socket of a failed attempt open.
    """
    client._disconnected.cancel()
    if isinstance(connection := client._client.socket(), socket.socket):
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)


def _tls_context(settings: MqttSettings) -> ssl.SSLContext:
    ca_file, cert_file, key_file = (
        Path(name).expanduser() if name else None
        for name in (settings.ca_file, settings.cert_file, settings.key_file)
    )
    blamed = f"mqtt.ca_file {ca_file}"
    try:
        context = ssl.create_default_context(cafile=ca_file)
        if cert_file:
            blamed = f"mqtt.cert_file {cert_file} or its key"
            context.load_cert_chain(cert_file, key_file, password="")
    except OSError as error:
        cause = "not in unencrypted PEM form" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"{blamed}: {cause}") from None
    return context
