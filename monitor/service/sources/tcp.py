"""Beast, AVR or SBS from a receiver's TCP port."""

import asyncio
import logging
from collections import Counter
from contextlib import closing

from monitor.service.link import LinkError
from monitor.service.sources.base import GATHER_S, Source
from monitor.service.sources.inbox import Inbox
from monitor.service.sources.streams import open_stream

CONNECT_S = 10.0
READ_BYTES = 1 << 16
PUZZLING_BYTES = 4096  # So much with no message in it suggests the wrong port.

log = logging.getLogger(__name__)


class TcpSource(Source):
    async def _session(self, inbox: Inbox, rejected: Counter[str]) -> None:
        async with asyncio.timeout(CONNECT_S):
            reader, writer = await asyncio.open_connection(self._endpoint.host, self._endpoint.port)
        self._link.connected()
        received = 0
        # A new stream each time, because a receiver that restarts also restarts its counter.
        with closing(writer), closing(open_stream(self._endpoint.scheme, rejected)) as stream:
            while data := await self._read(reader):
                self._deliver(inbox, stream.feed(data, inbox.clock.steady_s()))
                if not self.health.messages and received <= PUZZLING_BYTES < received + len(data):
                    log.warning(
                        "%s: no message in what it sends; is the port right?", self.health.name
                    )
                received += len(data)
                await asyncio.sleep(GATHER_S if len(data) < READ_BYTES else 0)
        raise LinkError("the receiver closed the connection")

    async def _read(self, reader: asyncio.StreamReader) -> bytes:
        silence_s = self._settings.service.silence_s
        try:
            async with asyncio.timeout(silence_s):
                return await reader.read(READ_BYTES)
        except TimeoutError:
            raise LinkError(f"nothing received for {silence_s:g} s") from None
