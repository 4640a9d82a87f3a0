"""A simulated receiver: a loopback port that sends Beast in real time."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, closing

from monitor.reports import Frames
from monitor.service.tasks import running
from replay.simulation import beast_bytes

HOST = "127.0.0.1"
FLUSH_S = 0.1
MAX_UNREAD_BYTES = 1 << 20


@asynccontextmanager
async def simulated_receiver(frames: Iterator[Frames]) -> AsyncIterator[str]:
    """Yields the URL of the source. The frames begin when the first client connects."""
    clients: list[asyncio.StreamWriter] = []
    has_client = asyncio.Event()

    def welcome(_reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        clients.append(writer)
        has_client.set()

    server = await asyncio.start_server(welcome, HOST, 0)
    with closing(server):
        async with running(_transmit(frames, clients, has_client)) as (task,):
            yield f"beast://{HOST}:{server.sockets[0].getsockname()[1]}"
            if task.done():
                task.result()
    for client in clients:
        client.close()


async def _transmit(
    frames: Iterator[Frames], clients: list[asyncio.StreamWriter], has_client: asyncio.Event
) -> None:
    ahead_s = None  # Of the frames' time over the monotonic clock.
    while (waiting := await asyncio.to_thread(next, frames, None)) is not None:
        await has_client.wait()
        ahead_s = ahead_s or float(waiting.time_s[0]) - time.monotonic()
        while len(waiting):
            await asyncio.sleep(FLUSH_S)
            due, waiting = waiting.split_after(time.monotonic() + ahead_s)
            _send(beast_bytes(due), clients)


def _send(data: bytes, clients: list[asyncio.StreamWriter]) -> None:
    for client in clients[:]:
        if client.is_closing() or client.transport.get_write_buffer_size() > MAX_UNREAD_BYTES:
            client.transport.abort()
            clients.remove(client)
        else:
            client.write(data)
