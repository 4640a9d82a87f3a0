import threading

import pytest

from monitor.service.history import writer
from monitor.service.history.search import EncounterQuery
from monitor.service.mqtt import backlog
from tests.support.history import record, storing
from tests.support.live import in_event_loop, stored_events, until
from tests.support.web import event

pytestmark = pytest.mark.usefixtures("brisk")


async def send(run, count):
    sent = []
    while len(sent) < count:
        for entry in await run.writer.backlog.oldest(min(7, count - len(sent))):
            run.writer.backlog.acknowledge(entry)
            sent.append(entry.record)
    return sent


def cleared(count):
    kinds = [("conflict", "predicted"), ("separation", "lost"), ("conflict", "current")]
    return [
        event(n, *kinds[n % 3], event="cleared", encounter_id=f"encounter-{n}")
        for n in range(count)
    ]


async def limit_pages(run, pages):
    await run.history.writing.run(
        lambda db: db.execute(f"PRAGMA max_page_count={pages}").fetchall()
    )


@in_event_loop
async def test_an_event_is_on_disk_before_anyone_hears_of_it(tmp_path):
    async with storing(tmp_path, has_broker=True) as run:
        on_disk = []
        run.state.event_listeners.append(lambda _: on_disk.extend(stored_events(tmp_path)))
        run.writer.add([event(0)])
        assert not run.released
        assert not run.state.mqtt.backlog
        await until(lambda: run.released)
        assert [stored["id"] for stored in on_disk] == ["alert-0"]


@in_event_loop
async def test_the_backlog_keeps_its_order_beyond_memory_and_across_restarts(tmp_path, monkeypatch):
    monkeypatch.setattr(backlog, "MAX_IN_MEMORY", 5)
    events, records = cleared(60), [record(0, "opened"), record(1), record(0)]
    async with storing(tmp_path, has_broker=True) as run:
        run.writer.add(events[:40], encounters=records)
        sent = await send(run, 10)
    async with storing(tmp_path, has_broker=True) as run:
        assert run.state.mqtt.backlog == 30
        run.writer.add(events[40:])
        sent += await send(run, 53)
        assert (len(run.writer.backlog), run.state.queues["outbox"].overflows) == (0, 0)
    assert sent == [*events[:40], *records, *events[40:]]


@in_event_loop
async def test_a_broker_added_later_is_not_flooded_with_old_events(tmp_path):
    async with storing(tmp_path) as run:
        run.writer.add([*cleared(3), event(7)], encounters=[record(0)])
    async with storing(tmp_path, has_broker=True) as run:
        (only,) = await send(run, 1)
        assert (only.id, only.seq, only.event, only.reason) == ("alert-7", 2, "cleared", "crash")
        assert not len(run.writer.backlog)
    async with storing(tmp_path) as run:
        pass
    assert not run.released


@in_event_loop
async def test_an_encounter_left_open_is_ended_with_what_its_events_told(tmp_path):
    own = {"encounter_id": "encounter-0"}
    async with storing(tmp_path) as run:
        run.writer.add([event(0, **own)], encounters=[record(0, "opened")])
        run.writer.add([event(0, "collision", "predicted", id="later", **own)])
    async with storing(tmp_path) as run:
        (ended,) = await until(lambda: run.encounters)
        assert (await run.history.encounters(EncounterQuery())).encounters == [ended]
    assert (ended.encounter_id, ended.seq, ended.event) == ("encounter-0", 2, "ended")
    assert (ended.end_reason, ended.grade) == ("crash", "unknown")
    assert (ended.kinds, ended.severity) == (("conflict", "collision"), "warning")
    assert [(e.reason, e.encounter_id) for e in run.released] == [("crash", "encounter-0")] * 2


@in_event_loop
async def test_a_full_disk_is_reported_stops_no_alert_and_is_made_good(tmp_path, caplog):
    events = cleared(200)
    async with storing(tmp_path, has_broker=True) as run:
        await limit_pages(run, 1)
        run.writer.add(events[:100])
        await until(lambda: run.state.storage_error)
        assert "disk is full" in run.state.storage_error
        run.writer.add(events[100:])
        assert run.released == events == await send(run, 200)
        await limit_pages(run, 9999)
        await until(lambda: not run.state.storage_error)
    assert len(stored_events(tmp_path)) == 200
    assert "not stored" not in caplog.text
    async with storing(tmp_path, has_broker=True) as run:
        assert not run.state.mqtt.backlog


@in_event_loop
async def test_stopping_on_a_full_disk_says_how_many_events_were_not_stored(
    tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(writer, "MAX_UNSAVED_EVENTS", 50)  # Those it dropped count too.
    events = cleared(100)
    async with storing(tmp_path) as run:
        run.writer.add(events[:20])
        await until(lambda: run.released)
        await limit_pages(run, 1)
        run.writer.add(events[20:], encounters=[record(0)])
    assert len(stored_events(tmp_path)) == 20
    assert caplog.messages[-1] == "80 events were not stored: database or disk is full"


@in_event_loop
async def test_a_disk_that_hangs_holds_alerts_back_only_briefly(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "HUNG_DISK_S", 0.1)
    answers = threading.Event()
    async with storing(tmp_path) as run:
        run.history.writing.run(lambda _: answers.wait(60))
        run.writer.add([event(0)])
        await until(lambda: run.released)
        assert run.state.storage_error == "the disk does not answer"
        answers.set()
        await until(lambda: not run.state.storage_error)
    assert len(stored_events(tmp_path)) == len(run.released) == 1


@in_event_loop
async def test_history_in_memory_is_bounded_and_what_it_loses_is_counted(monkeypatch):
    monkeypatch.setattr(backlog, "MAX_IN_MEMORY", 5)
    events = [event(n, event="cleared", encounter_id=f"encounter-{n // 5}") for n in range(2000)]
    async with storing(None, "storage.history_mb=1", has_broker=True) as run:
        run.writer.add(events, encounters=[record(number) for number in range(400)])
        await until(lambda: run.state.mqtt.backlog and 0.5e6 < run.state.history.size_bytes <= 1e6)
        sent = []
        while len(run.writer.backlog):
            sent += await send(run, 1)
    sent_events = [each for each in sent if each in events[-len(sent) :]]
    assert sent_events == events[-len(sent_events) :]
    assert 0 < run.state.queues["outbox"].overflows == 2400 - len(sent)
