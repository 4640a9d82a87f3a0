"""Sends each stored message to each destination, the most urgent first, until it has been taken."""

import asyncio
import logging
import time
from collections.abc import Container, Sequence
from copy import deepcopy
from datetime import UTC, datetime, timedelta
from functools import partial

import msgspec
from tenacity import AsyncRetrying, RetryCallState, retry_if_result, wait_exponential

from monitor.config.service import minutes_of_day
from monitor.coverage import Coverage
from monitor.encounters.record import Encounter
from monitor.service.history.tables import LastRun
from monitor.service.history.writer import HistoryWriter
from monitor.service.notifications.destinations import Destination, SendFailure
from monitor.service.notifications.messages import Composer
from monitor.service.notifications.policy import Ledger, Policy
from monitor.service.recent_coverage import counts_since
from monitor.service.scope import matters
from monitor.service.state import MonitorState, blinding_fault, is_watching
from monitor.service.tasks import first_of, happens_within
from monitor.units import S_PER_DAY

NOTE = "notifications"
MAX_WAITING_MESSAGES = 500
FIRST_RETRY_S = 1.0
LONGEST_RETRY_S = 60.0
LONGEST_LAST_RETRY_S = 4.0  # While the monitor waits to exit.
# The waits after a 429 that names none. ntfy.sh bans a sender that gets many of them.
FIRST_PAUSE_S = 30.0
LONGEST_PAUSE_S = 900.0
IDLE_S = 60.0  # How often to look whether overdue messages have room, or quiet hours are over.
GIVE_WAY_S = 0.1  # Lets the cycle's events reach the broker before Apprise takes the processor.
TICK_S = 1.0

log = logging.getLogger(__name__)


class Notifier:
    def __init__(
        self,
        destinations: Sequence[Destination],
        state: MonitorState,
        writer: HistoryWriter,
        last_run: LastRun,
        page_url: str,
        stopping: asyncio.Event,
        flying_together: Container[frozenset[str]] = (),
    ) -> None:
        """`flying_together` is as for `Policy`."""
        settings = state.settings.notify
        label = "Simulated" if state.is_simulated else "" if state.is_live else "Replay"
        self._destinations = destinations
        self._state = state
        self._writer = writer
        self._ledger = _read_ledger(last_run)
        self._zone = state.settings.site.zone()
        self._composer = Composer(settings.page_url or page_url, label, self._zone or UTC)
        copies = max(sum(destination.is_ntfy_sh for destination in destinations), 1)
        self._policy = Policy(self._ledger, state.settings, self._composer, copies, flying_together)
        self._paused_until_monotonic_s = {
            server: time.monotonic() + min(until_s - time.time(), S_PER_DAY)
            for server, until_s in self._ledger.paused_until_s.items()
        }
        self._summary = state.is_live and settings.summary_at
        self._summed_up = deepcopy(state.counts), time.monotonic()
        self._errors: dict[str, str] = {}
        self._news = {destination.key: asyncio.Event() for destination in destinations}
        # Set when a failing destination is to be tried before its back-off is over.
        self._hurry = {destination.key: asyncio.Event() for destination in destinations}
        self._stopping = stopping
        self._is_leaving = False
        state.notifications.enabled = True
        writer.early_listeners.append(self._consider)

    async def run(self) -> None:
        self._changed()
        await first_of(self._keep_time(), *map(self._deliver, self._destinations))

    async def drain(self) -> None:
        """Send what is waiting for as long as it is taken; more briefly once told to stop."""
        self._policy.tell_rest(time.time(), is_last=True)
        self._changed()
        self._is_leaving = True
        self._hurry_all()
        health, settings = self._state.notifications, self._state.settings
        sent, progress_s = health.sent, time.monotonic()
        while health.waiting:
            patience_s = (settings.service if self._stopping.is_set() else settings.notify).drain_s
            if health.sent > sent:
                sent, progress_s = health.sent, time.monotonic()
            elif time.monotonic() - progress_s > patience_s:
                log.warning("%d messages were not sent; %s", health.waiting, self._state.fate)
                return
            await asyncio.sleep(0.02)

    def _consider(self, records: Sequence[Encounter]) -> None:
        before = len(self._ledger.waiting)
        for record in records:
            self._policy.consider(record, time.time())
        if any(message.is_warning for message in self._ledger.waiting[before:]):
            self._hurry_all()
        self._changed()

    def _hurry_all(self) -> None:
        for hurry in self._hurry.values():
            hurry.set()

    def _changed(self) -> None:
        ledger, health = self._ledger, self._state.notifications
        ledger.waiting = [m for m in ledger.waiting if not m.taken_by >= self._news.keys()]
        if (excess := len(ledger.waiting) - MAX_WAITING_MESSAGES) > 0:
            dropped = {id(m) for m in sorted(ledger.waiting, key=lambda m: m.is_warning)[:excess]}
            ledger.waiting = [m for m in ledger.waiting if id(m) not in dropped]
            self._state.queues["notify"].overflows += excess
        health.waiting = self._state.queues["notify"].depth = len(ledger.waiting)
        health.capped = self._policy.capped
        self._writer.keep(NOTE, msgspec.json.encode(ledger))
        for news in self._news.values():
            news.set()

    async def _keep_time(self) -> None:
        while True:
            has_news = self._policy.tell_rest(time.time()) | self._sum_up(datetime.now(self._zone))
            if has_news | self._tell_outage():
                self._changed()
            await asyncio.sleep(TICK_S)

    def _tell_outage(self) -> bool:
        state = self._state
        if not state.is_live or self._stopping.is_set():
            return False
        fault = blinding_fault(state)
        return self._policy.tell_outage(time.time(), TICK_S, is_watching(state), fault)

    def _sum_up(self, now: datetime) -> bool:
        """Adds the daily summary if its time has passed since the last one."""
        if not self._summary:
            return False
        day = (now - timedelta(minutes=minutes_of_day(self._summary)[0])).date().isoformat()
        ledger, counts = self._ledger, self._state.counts
        if day == ledger.summary_day:
            return False
        if ledger.summary_day and day > ledger.summary_day:
            before, before_s = self._summed_up
            coverage = Coverage.of(counts_since(before, counts))
            passes, site = self._state.passes.closest(), self._state.settings.site
            closest = next((each for each in passes if matters(each, site)), None)
            running_s = time.monotonic() - before_s
            summary = self._composer.summary(ledger.grades, closest, coverage, running_s)
            summary.made_s = time.time()
            ledger.waiting.append(summary)
            self._summed_up = deepcopy(counts), time.monotonic()
        ledger.summary_day, ledger.grades = day, {}
        return True

    async def _deliver(self, destination: Destination) -> None:
        news, hurry = self._news[destination.key], self._hurry[destination.key]

        async def sleep(seconds: float) -> None:
            await happens_within(hurry, seconds)

        retrying = AsyncRetrying(
            sleep, retry=retry_if_result(bool), wait=partial(self._back_off_s, destination)
        )
        while True:
            news.clear()
            if self._policy.next_for(destination.key, time.time()):
                await retrying(self._send_next, destination)
            else:
                await happens_within(news, IDLE_S)
                await asyncio.sleep(GIVE_WAY_S)

    def _back_off_s(self, destination: Destination, retry: RetryCallState) -> float:
        """A pause that the server asks for holds for all its recipients, whatever is waiting."""
        assert retry.outcome
        failure: SendFailure = retry.outcome.result()
        pause_s = failure.wait_s
        if failure.is_rate_limit and not pause_s:
            pause_s = wait_exponential(FIRST_PAUSE_S, LONGEST_PAUSE_S)(retry)
        if pause_s > self._pause_left_s(destination):
            self._paused_until_monotonic_s[destination.server] = time.monotonic() + pause_s
        if failure.wait_s:
            self._ledger.paused_until_s[destination.server] = time.time() + failure.wait_s
            self._changed()
        longest_s = LONGEST_LAST_RETRY_S if self._is_leaving else LONGEST_RETRY_S
        return wait_exponential(FIRST_RETRY_S, longest_s)(retry)

    def _pause_left_s(self, destination: Destination) -> float:
        until_s = self._paused_until_monotonic_s.get(destination.server, 0.0)
        return max(until_s - time.monotonic(), 0.0)

    async def _send_next(self, destination: Destination) -> SendFailure | None:
        """The message is chosen anew for each attempt, so that a warning can go ahead."""
        while pause_s := self._pause_left_s(destination):
            if destination.name not in self._errors:
                self._show(destination, "waiting, as its server asks")
            await asyncio.sleep(pause_s)
        self._hurry[destination.key].clear()
        if (message := self._policy.next_for(destination.key, time.time())) is None:
            return None
        await self._writer.kept(NOTE)
        failure = await destination.send(message)
        self._show(destination, failure.cause if failure else None)
        if failure:
            self._state.notifications.failures += 1
        else:
            self._policy.note_taken(message, destination.key, time.time())
            self._state.notifications.sent += 1
            self._changed()
            await self._writer.kept(NOTE)  # So that a crash can repeat only a message in flight.
        return failure

    def _show(self, destination: Destination, cause: str | None) -> None:
        name = destination.name
        if cause:
            if cause != self._errors.get(name):
                log.warning("%s: %s; trying again", name, cause)
            self._errors[name] = cause
        elif self._errors.pop(name, None):
            log.info("%s: messages are taken again", name)
        self._state.notifications.last_error = (
            "; ".join(map(": ".join, self._errors.items())) or None
        )


def _read_ledger(last_run: LastRun) -> Ledger:
    try:
        ledger = msgspec.json.decode(last_run.notes.get(NOTE, b"{}"), type=Ledger)
    except (msgspec.DecodeError, UnicodeDecodeError):
        log.warning("the messages that were waiting at the last stop cannot be read")
        return Ledger()
    # A run with no destination may have ended some in the meantime.
    still_open = {record.encounter_id for record in last_run.open_encounters}
    ledger.told = {key: told for key, told in ledger.told.items() if key in still_open}
    ledger.counted = {key: due_s for key, due_s in ledger.counted.items() if key in still_open}
    for message in ledger.waiting:
        message.made_s = message.made_s or time.time()  # Release 0.2.0 stored none.
    return ledger
