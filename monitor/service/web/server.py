"""The web server of a running monitor: the page, the API, the streams and the metrics."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from aiohttp import web
from prometheus_client import disable_created_metrics, generate_latest

from monitor.service.history.connections import History
from monitor.service.metrics import metrics_registry
from monitor.service.state import MonitorState
from monitor.service.web.api import HistoryApi, LiveApi
from monitor.service.web.backroom import Backroom
from monitor.service.web.health import status
from monitor.service.web.listening import listening
from monitor.service.web.live import LiveSubject
from monitor.service.web.page import Page
from monitor.service.web.replies import reply
from monitor.service.web.stream import Streams

_METRICS_TYPE = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}


@asynccontextmanager
async def serve_web(state: MonitorState, history: History) -> AsyncIterator[str]:
    """Serve on `web.listen`, and give the page's URL. Raises InputError if it cannot."""
    disable_created_metrics()  # type: ignore[no-untyped-call]
    registry = metrics_registry(state)
    streams, backroom = Streams(state, registry), Backroom(history)

    async def healthz(_: web.Request) -> web.Response:
        """A silent feed is no reason to restart the monitor, so only a stall is an error."""
        now = status(state)
        return reply({"status": now}, 503 if now == "stalled" else 200)

    async def metrics(_: web.Request) -> web.Response:
        return web.Response(body=generate_latest(registry), headers=_METRICS_TYPE)

    routes = [
        web.get("/healthz", healthz),
        web.get("/metrics", metrics),
        *LiveApi(state, backroom).routes(),
        *HistoryApi(backroom).routes(),
        *streams.routes(),
        *Page(state.settings, LiveSubject(state, backroom), backroom).routes(),
    ]
    async with AsyncExitStack() as stack:
        url = await stack.enter_async_context(listening(state.settings.web, routes))
        stack.push_async_callback(streams.close)
        stack.callback(asyncio.create_task(streams.send_pictures()).cancel)
        yield url
