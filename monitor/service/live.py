"""Drives the cycles by the wall clock, whether or not any source has something to say."""

import logging
from dataclasses import replace

from monitor.config import Settings
from monitor.service.service import Service
from monitor.service.sources import make_sources
from monitor.service.sources.inbox import Inbox
from monitor.service.tasks import happens_within, running
from monitor.service.wall_clock import STEP_S, WallClock

log = logging.getLogger(__name__)


class LiveDriver:
    """Raises InputError at once for a bad source."""

    def __init__(self, settings: Settings) -> None:
        self._sources = make_sources(settings)

    async def __call__(self, service: Service) -> None:
        state = service.state
        inbox = Inbox(WallClock(), state.queues["input"])
        state.sources = [source.health for source in self._sources]
        async with running(*(source.run(inbox, state.counts.rejected) for source in self._sources)):
            while not service.stopping.is_set():
                await _run_cycles(service, inbox)
                if abs(step_s := inbox.clock.error_s()) > STEP_S:
                    log.warning("the clock jumped by %+.0f s; tracking starts afresh", step_s)
                    state.clock_steps += 1
                    inbox.clock.correction_s += step_s


async def _run_cycles(service: Service, inbox: Inbox) -> None:
    """One run of the engine. It ends when the monitor stops or the wall clock jumps."""
    cycles, clock = service.cycles, inbox.clock
    done_s = cycles.last_at(clock.now_s())
    while True:
        # After a late cycle this still waits for the next, so sockets are served in between.
        wait_s = cycles.last_at(clock.now_s()) + cycles.cycle_s - clock.now_s()
        if await happens_within(service.stopping, wait_s) or abs(clock.error_s()) > STEP_S:
            break
        until_s = cycles.last_at(clock.now_s())
        if until_s > done_s:
            cycles.push(inbox.take(done_s, until_s), clock.now_s() - until_s)
            behind = round((cycles.last_at(clock.now_s()) - done_s) / cycles.cycle_s)
            service.state.late_cycles += behind - 1
            done_s = until_s
            clock.slew(cycles.cycle_s)
    last = inbox.take(done_s, max(clock.now_s(), done_s + cycles.cycle_s / 100))
    cycles.push(replace(last, ends_run=True))
