"""One connection to an MQTT broker, for publishing events or for listening to receivers."""

import asyncio
import logging
import secrets
import socket
import ssl
from collections.abc import Callable, Coroutine
from contextlib import suppress
from pathlib import Path

import aiomqtt
from aiomqtt import ProtocolVersion

from monitor.config.service import MqttSettings
from monitor.errors import InputError
from monitor.service.endpoints import Endpoint
from monitor.service.link import LinkError
from monitor.service.mqtt.client import Client
from monitor.service.tasks import first_of

KEEPALIVE_S = 15
_BAD_LOGIN = (0x86, 0x87)  # Reason codes of a CONNACK.


class Broker:
    """Raises InputError at once if a certificate cannot be used."""

    def __init__(self, endpoint: Endpoint, settings: MqttSettings) -> None:
        self.endpoint = endpoint
        self.speaks_mqtt_5 = True  # As of the last connection.
        # Some brokers refuse an empty client id, and all drop one of two clients that share one.
        self._identifier = f"{settings.client_id or 'airprox'}-in-{secrets.token_hex(6)}"
        self._timeout_s = settings.timeout_s
        self._tls = _tls_context(settings) if endpoint.scheme == "mqtts" else None

    async def session(
        self,
        work: Callable[[Client], Coroutine[None, None, None]],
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
        def make(protocol: ProtocolVersion) -> Client:
            return Client(
                self.endpoint.host,
                self.endpoint.port,
                username=self.endpoint.username,
                password=self.endpoint.password,
                identifier=identifier or self._identifier,
                protocol=protocol,
                will=will,
                tls_context=self._tls,
                timeout=self._timeout_s,
                keepalive=KEEPALIVE_S,
                queue_type=Unqueued,
                socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
                logger=logging.Logger("aiomqtt", logging.CRITICAL),  # Failures come as exceptions.
            )

        client = await self._connect(make)
        try:
            await first_of(work(client), _until_lost(client))
        except BaseException:
            client.cut()
            raise
        await client.close()

    async def _connect(self, make: Callable[[ProtocolVersion], Client]) -> Client:
        """With MQTT 5 if at all possible, because only then does a broker say what it refuses."""
        client = make(ProtocolVersion.V5)
        try:
            await client.open()
        except aiomqtt.MqttError as error:
            if not client.was_reached or getattr(error, "rc", None) in _BAD_LOGIN:
                raise
            # An old broker may refuse, hang up or say nothing, and so may one that is restarting.
            # It is old only if it fails again just after it has answered in the old protocol.
            await (await make(ProtocolVersion.V311).open()).close()
            try:
                client = await make(ProtocolVersion.V5).open()
            except aiomqtt.MqttError:
                client = await make(ProtocolVersion.V311).open()
                self.speaks_mqtt_5 = False
                return client
        self.speaks_mqtt_5 = True
        return client


async def _until_lost(client: Client) -> None:
    with suppress(aiomqtt.MqttError):
        await anext(client.messages)
    raise LinkError("the connection was lost")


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
