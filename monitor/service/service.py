"""Puts the service together around a driver, and takes it apart again without losing anything."""

import asyncio
import gc
import signal
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing
from dataclasses import dataclass
from pathlib import Path

from monitor.alerts.events import Event
from monitor.alerts.lines import event_line
from monitor.config import Settings
from monitor.errors import InputError
from monitor.service.cycles import Cycles
from monitor.service.endpoints import broker_endpoint
from monitor.service.history import tables
from monitor.service.history.connections import History
from monitor.service.history.data_dir import open_history
from monitor.service.history.writer import HUNG_DISK_S, HistoryWriter
from monitor.service.mqtt.broker import Broker
from monitor.service.mqtt.publisher import Publisher
from monitor.service.recording.recorder import FOLDER_NAME, Recorder
from monitor.service.state import MonitorState
from monitor.service.tasks import running
from monitor.service.terminal import LineWriter, open_terminal
from monitor.service.web.server import serve_web

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@dataclass(frozen=True)
class Service:
    """What a driver works with. Once `stopping` is set, it must end the run and return."""

    state: MonitorState
    cycles: Cycles
    writer: HistoryWriter
    terminal: LineWriter
    stopping: asyncio.Event


Driver = Callable[[Service], Awaitable[None]]


async def run_service(
    settings: Settings, drive: Driver, *, is_live: bool = True, is_simulated: bool = False
) -> None:
    """Serve until the driver returns. Raises InputError if the service cannot start."""
    folder = Path(settings.storage.data_dir).expanduser() if settings.storage.data_dir else None
    if settings.storage.record and not folder:
        raise InputError("--record needs --data-dir, to say where the recordings go")
    endpoint = broker_endpoint(settings)
    broker = Broker(endpoint, settings.mqtt) if endpoint else None
    state = MonitorState(settings, is_live=is_live, is_simulated=is_simulated)
    state.mqtt.enabled = broker is not None
    stopping = _stop_on_signals()
    async with AsyncExitStack() as stack:
        terminal = stack.enter_context(open_terminal(state.queues["terminal"]))
        state.event_listeners.append(lambda events: _print(terminal, events))
        history = stack.enter_context(open_history(folder, state.history))
        recorder = None
        if folder and settings.storage.record:
            recorder = stack.enter_context(closing(Recorder(folder / FOLDER_NAME, state)))
        writer = HistoryWriter(state, history)
        cycles = Cycles(state, writer, recorder)
        url = await stack.enter_async_context(serve_web(state, history))
        await stack.enter_async_context(_storing(writer, stopping))
        if broker:
            await stack.enter_async_context(_publishing(broker, writer, history, state, stopping))
        terminal.write(f"The page is at {url}")
        gc.freeze()  # A full collection would otherwise walk every module, within some cycle.
        await drive(Service(state, cycles, writer, terminal, stopping))


def _stop_on_signals() -> asyncio.Event:
    """The first signal asks for a clean stop. A second one ends the process."""
    loop, stopping = asyncio.get_running_loop(), asyncio.Event()

    def stop() -> None:
        stopping.set()
        for number in _STOP_SIGNALS:
            loop.remove_signal_handler(number)
            signal.signal(number, signal.SIG_DFL)

    for number in _STOP_SIGNALS:
        loop.add_signal_handler(number, stop)
    return stopping


def _print(terminal: LineWriter, events: Sequence[Event]) -> None:
    for event in events:
        terminal.write(event_line(event))


@asynccontextmanager
async def _vital(
    work: Coroutine[None, None, None], stopping: asyncio.Event
) -> AsyncIterator[asyncio.Task[None]]:
    """A task whose failure stops the monitor: better that than one that only seems to work."""
    async with running(work) as (task,):
        task.add_done_callback(lambda _: stopping.set())
        yield task
        if task.done():
            task.result()


@asynccontextmanager
async def _storing(writer: HistoryWriter, stopping: asyncio.Event) -> AsyncIterator[None]:
    await writer.recover()
    async with _vital(writer.run(), stopping) as task:
        try:
            yield
        finally:
            writer.close()
            await asyncio.wait([task], timeout=2 * HUNG_DISK_S)


@asynccontextmanager
async def _publishing(
    broker: Broker,
    writer: HistoryWriter,
    history: History,
    state: MonitorState,
    stopping: asyncio.Event,
) -> AsyncIterator[None]:
    identity = await history.writing.run(tables.identity)
    publisher = Publisher(broker, writer.backlog, state, identity)
    async with _vital(publisher.run(), stopping):
        try:
            yield
        finally:
            while writer.holds_events:
                await asyncio.sleep(0.01)
            await publisher.drain()
