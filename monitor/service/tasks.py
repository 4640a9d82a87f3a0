"""Small asyncio tools."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager, suppress
from typing import TypeVar

T = TypeVar("T")


@asynccontextmanager
async def running(*work: Coroutine[None, None, T]) -> AsyncIterator[list[asyncio.Task[T]]]:
    """Run tasks beside a block, and end them with it. The block looks after their errors."""
    tasks = [asyncio.create_task(coroutine) for coroutine in work]
    try:
        yield tasks
    finally:
        # Repeated, because `wait_for` in Python 3.11 can swallow a cancellation.
        while left := [task for task in tasks if task.cancel()]:
            await asyncio.wait(left, timeout=0.1)
        for task in tasks:
            if not task.cancelled():
                task.exception()


async def first_of(*work: Coroutine[None, None, object]) -> None:
    """Run until one of them returns or raises, and end the rest."""
    async with running(*work) as tasks:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        done.pop().result()


async def happens_within(event: asyncio.Event, seconds: float | None) -> bool:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
    return event.is_set()
