"""aiomqtt's client, with what it leaves out: reason codes, a hang-up noticed, and a hard cut.

All use of aiomqtt's private names is in this file.
"""

import asyncio
import socket
from contextlib import suppress
from typing import Any

import aiomqtt
from paho.mqtt.reasoncodes import ReasonCode

from monitor.service.link import LinkError

MAX_IN_FLIGHT = 20  # Mosquitto's default for unacknowledged messages.
_NOT_AUTHORIZED = 0x87


class Client(aiomqtt.Client):
    was_reached = False  # A connection was made, whatever came of it.
    max_in_flight = MAX_IN_FLIGHT

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._answers: dict[int, asyncio.Future[str | None]] = {}

    def offer(self, topic: str, payload: bytes, retain: bool = False) -> asyncio.Future[str | None]:
        """Publish with QoS 1. The result is None, or the reason why the broker refused."""
        sent = self._client.publish(topic, payload, qos=1, retain=retain)
        if sent.rc:
            raise LinkError("the connection was lost")
        self._answers[sent.mid] = answer = self._loop.create_future()
        return answer

    async def open(self) -> "Client":
        try:
            return await self.__aenter__()
        except BaseException:
            self.cut()
            raise

    async def close(self) -> None:
        await self.__aexit__(None, None, None)

    def cut(self) -> None:
        """End the connection with no goodbye, so that the broker sends the will."""
        self._disconnected.cancel()
        if isinstance(connection := self._client.socket(), socket.socket):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def _on_socket_open(self, *args: Any) -> None:
        self.was_reached = True
        super()._on_socket_open(*args)

    def _on_connect(self, *args: Any) -> None:
        self.max_in_flight = min(MAX_IN_FLIGHT, getattr(args[-1], "ReceiveMaximum", MAX_IN_FLIGHT))
        super()._on_connect(*args)

    def _on_socket_register_write(self, client: Any, _data: Any, connection: Any) -> None:
        def watch() -> None:
            if connection.fileno() >= 0:  # aiomqtt logs a traceback if it was closed meanwhile.
                self._loop.add_writer(connection.fileno(), client.loop_write)

        self._loop.call_soon_threadsafe(watch)

    def _on_disconnect(self, *args: Any) -> None:
        # Some brokers refuse a message by saying goodbye with that reason.
        if args[3] == _NOT_AUTHORIZED and self._answers:
            self._on_publish(None, None, next(iter(self._answers)), args[3], None)
        if self._connected.done():
            if not self._connected.cancelled():
                super()._on_disconnect(*args)
        elif not self._disconnected.done():  # aiomqtt would wait out its whole timeout.
            self._connected.set_exception(aiomqtt.MqttError("the broker hung up"))

    def _on_publish(self, client: Any, data: Any, mid: int, reason: ReasonCode, _: Any) -> None:
        if (answer := self._answers.pop(mid, None)) and not answer.done():
            answer.set_result(str(reason).lower() if reason.is_failure else None)
