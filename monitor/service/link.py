"""A connection that is made again whenever it fails, with its health kept up to date."""

import asyncio
import logging
import os
import socket
import ssl
import time
from collections.abc import Awaitable, Callable

import aiomqtt

from monitor.service.state import MqttHealth, SourceHealth

FIRST_RETRY_S = 0.25
LONGEST_RETRY_S = 4.0

log = logging.getLogger(__name__)


class LinkError(Exception):
    """A failure whose message is fit to show. The next attempt waits at least `wait_s`."""

    def __init__(self, message: str, wait_s: float = 0.0) -> None:
        super().__init__(message)
        self.wait_s = wait_s


class Link:
    def __init__(self, name: str, health: SourceHealth | MqttHealth) -> None:
        self._name = name
        self._health = health
        self._was_connected = False
        self._retry_s = FIRST_RETRY_S

    def connected(self) -> None:
        """For the session to call once the other end has answered."""
        if not self._health.connected:
            self._health.reconnects += self._was_connected
            self._health.connected = self._was_connected = True
            self._health.last_error = None
            log.info("%s: connected", self._name)

    def retry_soon(self) -> None:
        """For when the other end is in order, but may be about to hang up."""
        self._retry_s = FIRST_RETRY_S

    async def keep(self, session: Callable[[], Awaitable[None]], least_s: float = 0.0) -> None:
        """Run the session until it returns.

        The wait grows after each quick failure, and is never under `least_s`.
        """
        while True:
            started_s = time.monotonic()
            try:
                return await session()
            except Exception as error:  # Even a fault of ours in one feed must spare the others.
                self._failed(_cause(error))
                asked_s = error.wait_s if isinstance(error, LinkError) else 0.0
            finally:
                self._health.connected = False
            if time.monotonic() - started_s > LONGEST_RETRY_S:
                self.retry_soon()
            await asyncio.sleep(max(self._retry_s, least_s, asked_s))
            self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)

    def _failed(self, cause: str) -> None:
        if cause != self._health.last_error:
            log.warning("%s: %s; trying again", self._name, cause)
        self._health.last_error = cause


def _cause(error: Exception) -> str:
    """Never the text of an arbitrary error, which can quote a URL with its secrets."""
    error = getattr(error, "certificate_error", None) or getattr(error, "os_error", error)
    match error:
        case LinkError() | aiomqtt.MqttError():
            return str(error)
        case TimeoutError():
            return "no answer in time"
        case ssl.SSLError():
            return f"TLS failed: {getattr(error, 'verify_message', error.reason)}"
        case socket.gaierror():
            return "the host name was not found"
        case OSError(errno=int(number)):
            return os.strerror(number).lower()
        case OSError():
            return "could not connect"
    return f"failed with {type(error).__name__}"
