"""The live cycle in this process, where a test can meddle with the clock and the terminal."""

import os
import sys
import time
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest

from monitor.config import load_settings
from monitor.engine import Engine
from monitor.service import wall_clock
from monitor.service.live import LiveDriver
from monitor.service.recording.blocks import read_recording
from monitor.service.service import run_service
from monitor.service.tasks import running
from tests.support.live import in_event_loop, sbs_schedule, until, urgent_pair
from tests.support.servers import FakeReceiver, Feeder


@asynccontextmanager
async def live_monitor(receiver, *overrides):
    """Yields the service and the list of its events."""
    fixed = [f"service.sources=['{receiver.url}']", "web.listen=127.0.0.1:0", "engine.cycle_s=0.2"]
    settings = load_settings(overrides=[*fixed, *overrides])
    services, events = [], []

    async def drive(service):
        services.append(service)
        service.state.event_listeners.append(events.extend)
        await LiveDriver(settings)(service)

    async with running(run_service(settings, drive)) as (task,):
        await until(lambda: receiver.clients)
        yield services[0], events
        services[0].stopping.set()
        await task


@pytest.mark.parametrize("step_s", [86400 * 400, -3600])
@in_event_loop
async def test_a_step_of_the_wall_clock_starts_tracking_afresh(step_s, tmp_path, monkeypatch):
    recording = [f"storage.data_dir='{tmp_path}'", "storage.record=true"]
    with FakeReceiver("sbs") as receiver, Feeder(receiver.send, sbs_schedule(urgent_pair())):
        async with live_monitor(receiver, *recording) as (service, events):
            state = service.state
            before = await until(lambda: state.active_alerts)
            stepped = SimpleNamespace(time=lambda: time.time() + step_s, monotonic=time.monotonic)
            monkeypatch.setattr(wall_clock, "time", stepped)
            await until(lambda: state.clock_steps and state.active_alerts)
            assert state.time_s == pytest.approx(time.time() + step_s, abs=30)
            assert (state.clock_steps, state.counts.rejected["late"]) == (1, 0)

    assert [e.reason for e in events if e.id == before[0].id][-1] == "stopped"
    engine, replayed = Engine(state.settings), []
    for path in sorted((tmp_path / "recordings").iterdir(), reverse=step_s < 0):
        with path.open("rb") as file:
            for step in engine.run(read_recording(file, path.name, state.counts.rejected)):
                replayed += step.events
    assert replayed == events


@in_event_loop
async def test_aircraft_do_not_freeze_when_their_receiver_goes_away():
    with FakeReceiver("sbs") as receiver, Feeder(receiver.send, sbs_schedule(urgent_pair())):
        async with live_monitor(receiver, "tracking.coast_s=2") as (service, events):
            state = service.state
            await until(lambda: state.active_alerts)
            receiver.stop()
            await until(lambda: not len(state.tracks) and not state.active_alerts)
            assert not state.sources[0].connected
    assert events[-1].reason == "track_lost"


@in_event_loop
async def test_a_terminal_that_nobody_reads_stalls_nothing(monkeypatch):
    reading, writing = os.pipe()
    with FakeReceiver("sbs") as receiver, os.fdopen(writing, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        async with live_monitor(receiver) as (service, events):
            for _ in range(12_000):
                service.terminal.write("x" * 100)
            with Feeder(receiver.send, sbs_schedule(urgent_pair())):
                await until(lambda: events)
            assert service.state.queues["terminal"].overflows > 0
            os.close(reading)
