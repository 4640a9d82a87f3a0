import threading
from contextlib import asynccontextmanager, closing

import pytest

from monitor.config import load_settings
from monitor.service.history import writer as writer_module
from monitor.service.history.connections import History
from monitor.service.history.writer import HistoryWriter
from monitor.service.mqtt import backlog
from monitor.service.state import MonitorState
from monitor.service.tasks import running
from tests.support.live import in_event_loop, stored_events, until
from tests.support.web import event


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(writer_module, "HOUSEKEEPING_S", 0.05)


@asynccontextmanager
async def open_writer(folder, *overrides, has_broker=True):
    """Yields the writer, its state, its history and the events that it has let out."""
    state, released = MonitorState(load_settings(overrides=overrides)), []
    state.mqtt.enabled = has_broker
    state.event_listeners.append(released.extend)
    with closing(History(folder and folder / "history.sqlite")) as history:
        writer = HistoryWriter(state, history)
        await writer.recover()
        async with running(writer.run()) as (task,):
            yield writer, state, history, released
            writer.close()
            await task


async def send(writer, count):
    sent = []
    while len(sent) < count:
        for entry in await writer.backlog.oldest(min(7, count - len(sent))):
            writer.backlog.acknowledge(entry)
            sent.append(entry.event)
    return sent


def cleared(count):
    return [event(number, event="cleared") for number in range(count)]


@in_event_loop
async def test_an_event_is_on_disk_before_anyone_hears_of_it(tmp_path):
    async with open_writer(tmp_path) as (writer, state, _, released):
        on_disk = []
        state.event_listeners.append(lambda _: on_disk.extend(stored_events(tmp_path)))
        writer.add([event(0)])
        assert not released
        assert not state.mqtt.backlog
        await until(lambda: released)
        assert [stored["id"] for stored in on_disk] == ["alert-0"]


@in_event_loop
async def test_the_backlog_keeps_its_order_beyond_memory_and_across_restarts(tmp_path, monkeypatch):
    monkeypatch.setattr(backlog, "MAX_IN_MEMORY", 5)
    events = cleared(60)
    async with open_writer(tmp_path) as (writer, state, *_):
        writer.add(events[:40])
        sent = await send(writer, 10)
    async with open_writer(tmp_path) as (writer, state, *_):
        assert state.mqtt.backlog == 30
        writer.add(events[40:])
        sent += await send(writer, 50)
        assert (state.mqtt.backlog, state.queues["outbox"].overflows) == (0, 0)
    assert sent == events


@in_event_loop
async def test_a_broker_added_later_is_not_flooded_with_old_events(tmp_path):
    async with open_writer(tmp_path, has_broker=False) as (writer, *_):
        writer.add([*cleared(3), event(7)])
    async with open_writer(tmp_path) as (writer, state, *_):
        (only,) = await send(writer, 1)
        assert (only.id, only.seq, only.event, only.reason) == ("alert-7", 2, "cleared", "crash")
        assert not state.mqtt.backlog
    async with open_writer(tmp_path) as (*_, released):
        pass
    assert not released


@in_event_loop
async def test_a_full_disk_is_reported_stops_no_alert_and_is_made_good(tmp_path):
    events = cleared(200)
    async with open_writer(tmp_path) as (writer, state, history, released):
        await history.writing.run(lambda db: db.execute("PRAGMA max_page_count = 1").fetchall())
        writer.add(events[:100])
        await until(lambda: state.storage_error)
        assert "disk is full" in state.storage_error
        writer.add(events[100:])
        assert released == events == await send(writer, 200)
        await history.writing.run(lambda db: db.execute("PRAGMA max_page_count = 9999").fetchall())
        await until(lambda: not state.storage_error)
    assert len(stored_events(tmp_path)) == 200
    async with open_writer(tmp_path) as (_, state, *_):
        assert not state.mqtt.backlog


@in_event_loop
async def test_a_disk_that_hangs_holds_alerts_back_only_briefly(tmp_path, monkeypatch):
    monkeypatch.setattr(writer_module, "HUNG_DISK_S", 0.1)
    answers = threading.Event()
    async with open_writer(tmp_path) as (writer, state, history, released):
        history.writing.run(lambda _: answers.wait(60))
        writer.add([event(0)])
        await until(lambda: released)
        assert state.storage_error == "the disk does not answer"
        answers.set()
        await until(lambda: not state.storage_error)
    assert len(stored_events(tmp_path)) == len(released) == 1


@in_event_loop
async def test_history_in_memory_is_bounded_and_what_it_loses_is_counted(monkeypatch):
    monkeypatch.setattr(backlog, "MAX_IN_MEMORY", 5)
    events = cleared(2000)
    async with open_writer(None, "storage.history_mb=1") as (writer, state, *_):
        writer.add(events)
        await until(lambda: state.mqtt.backlog and 0.5e6 < state.history.size_bytes <= 1e6)
        sent = []
        while state.mqtt.backlog:
            sent += await send(writer, 1)
    assert sent == events[-len(sent) :]
    assert 0 < state.queues["outbox"].overflows == len(events) - len(sent)
