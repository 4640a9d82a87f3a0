"""aircraft.json, fetched again and again from a receiver's web server."""

import asyncio
import base64
import time
from collections import Counter

import aiohttp

from monitor.service.link import LinkError
from monitor.service.sources.base import Source
from monitor.service.sources.inbox import Inbox
from monitor.service.sources.streams import Snapshots

FETCH_S = 10.0
MAX_DOCUMENT_BYTES = 16 << 20


class HttpSource(Source):
    # Outlasts a failed fetch, so that positions already seen are still known to be repeats.
    _snapshots: Snapshots | None = None

    async def _session(self, inbox: Inbox, rejected: Counter[str]) -> None:
        self._snapshots = self._snapshots or Snapshots(rejected)
        async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(FETCH_S)) as client:
            while True:
                next_s = time.monotonic() + self._settings.service.poll_s
                document = await self._fetch(client, rejected)
                try:
                    reports = self._snapshots.feed(document, inbox.clock.steady_s())
                except ValueError:
                    rejected["bad_document"] += 1
                    raise LinkError("the answer is not an aircraft.json document") from None
                self._link.connected()
                self._deliver(inbox, reports)
                await asyncio.sleep(next_s - time.monotonic())

    async def _fetch(self, client: aiohttp.ClientSession, rejected: Counter[str]) -> bytes:
        source, headers = self._endpoint, {}
        host = f"[{source.host}]" if ":" in source.host else source.host
        if source.username:
            login = f"{source.username}:{source.password or ''}".encode()
            headers["Authorization"] = f"Basic {base64.b64encode(login).decode()}"
        url = f"{source.scheme}://{host}:{source.port}{source.path}"
        async with client.get(url, headers=headers, allow_redirects=False) as response:
            if response.status != 200:
                advice = "; give the URL that it redirects to" if response.status < 400 else ""
                raise LinkError(f"HTTP status {response.status}{advice}")
            document = bytearray()
            async for data in response.content.iter_any():
                document += data
                if len(document) > MAX_DOCUMENT_BYTES:
                    rejected["payload_too_large"] += 1
                    raise LinkError(f"larger than the limit of {MAX_DOCUMENT_BYTES >> 20} MB")
        return bytes(document)
