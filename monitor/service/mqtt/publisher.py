"""Sends the backlog to the broker, in order and at least once, and keeps the status topic."""

import asyncio
import logging
import time
from itertools import takewhile

from paho.mqtt.reasoncodes import ReasonCode
from tenacity import AsyncRetrying, retry_if_result, wait_exponential

from monitor.service.history.tables import ENCOUNTERS, Entry
from monitor.service.link import Link
from monitor.service.mqtt.backlog import Backlog
from monitor.service.mqtt.broker import Broker
from monitor.service.mqtt.connection import (
    NOT_AUTHORIZED,
    PACKET_TOO_LARGE,
    BrokerConnection,
    Disconnected,
)
from monitor.service.mqtt.home_assistant import HomeAssistant
from monitor.service.state import MonitorState
from monitor.service.tasks import first_of, happens_within

GOODBYE_S = 2.0
# The wait before a refused topic is offered again grows, since some brokers hang up each time.
FIRST_OFFER_S = 1.0
LONGEST_OFFER_S = 16.0
STATES_EVERY_S = 0.5  # How often to look for news for Home Assistant.
TOO_LARGE_SHOWN_S = 3600.0  # How long the health tells of a message that was left out.
_ACL_CURE = "allow it in the broker's ACL, and what is waiting will be sent"
_SIZE_CURE = "raise the broker's limit, such as Mosquitto's max_packet_size"

log = logging.getLogger(__name__)


class Publisher:
    def __init__(
        self, broker: Broker, backlog: Backlog, state: MonitorState, identity: str
    ) -> None:
        self._broker = broker
        self._backlog = backlog
        self._state = state
        self._name = broker.endpoint.name
        self._refused: dict[str, str] = {}  # Why, by topic.
        self._too_large_until_s = 0.0
        self._suspects: set[int] = set()  # The entries that were in flight at a hang-up.
        self._link = Link(self._name, state.mqtt)
        self._prefix = state.settings.mqtt.topic_prefix.rstrip("/")
        self._status_topic = f"{self._prefix}/status"
        # With a lasting name the broker drops a dead connection, and sends its will, before it
        # takes the new one. Otherwise a late "offline" could follow our "online".
        self._identifier = state.settings.mqtt.client_id or f"airprox-{identity}"
        is_announced = state.settings.mqtt.home_assistant
        self._home_assistant = HomeAssistant(state, self._prefix) if is_announced else None
        self._next_offer_s: dict[str, float] = {}  # By topic of Home Assistant's.
        self._has_refusal = asyncio.Event()
        self._status_is_due = asyncio.Event()
        self._leaving = asyncio.Event()
        self._left = asyncio.Event()

    async def run(self) -> None:
        await first_of(self._link.keep(self._session), self._offer_refused_topics())
        self._left.set()

    async def drain(self) -> None:
        """Send what is waiting for as long as the broker takes it, then say "offline"."""
        health, clock = self._state.mqtt, asyncio.get_running_loop().time
        waiting, progress_s = len(self._backlog), clock()
        while waiting and clock() - progress_s < self._state.settings.service.drain_s:
            await asyncio.sleep(0.02)
            if len(self._backlog) < waiting:
                waiting, progress_s = len(self._backlog), clock()
        for count, what in [(health.backlog, "events"), (waiting - health.backlog, "encounters")]:
            if count > 0:
                log.warning("%d %s did not reach the broker; %s", count, what, self._state.fate)
        self._leaving.set()
        if health.connected:
            await happens_within(self._left, GOODBYE_S)

    async def _session(self) -> None:
        connection = await self._broker.connect(self._identifier, self._status_topic, b"offline")
        try:
            await self._work(connection)
            connection.close()
        except Disconnected as ending:
            self._broker.do_without(ending.code)
            raise
        finally:
            connection.cut()

    async def _work(self, connection: BrokerConnection) -> None:
        if self._status_topic not in self._refused:
            await self._publish_status(connection, b"online")
        self._link.connected()
        self._show_faults()
        if not connection.speaks_mqtt_5:
            log.warning("%s: it lacks MQTT 5, so cannot say if it refuses a topic", self._name)
        if not connection.features.qos:
            log.warning("%s: it refuses QoS 1, so subscribers get messages at QoS 0", self._name)
        if not connection.features.retain:
            log.warning("%s: it refuses retained messages, so the status is not kept", self._name)
        await first_of(
            self._send_backlog(connection),
            self._repeat_status(connection),
            self._tell_home_assistant_until_leaving(connection),
            connection.until_ended(),
        )
        if self._status_topic not in self._refused:
            await self._publish_status(connection, b"offline")  # A goodbye cancels the will.

    async def _offer_refused_topics(self) -> None:
        async def offer_again() -> bool:
            self._backlog.offer_again()
            self._status_is_due.set()
            return bool(self._refused)

        while await self._has_refusal.wait():
            await asyncio.sleep(FIRST_OFFER_S)
            waits = wait_exponential(2 * FIRST_OFFER_S, LONGEST_OFFER_S)
            await AsyncRetrying(wait=waits, retry=retry_if_result(bool))(offer_again)
            self._has_refusal.clear()

    async def _repeat_status(self, connection: BrokerConnection) -> None:
        while await self._status_is_due.wait():
            self._status_is_due.clear()
            if self._status_topic in self._refused:
                await self._publish_status(connection, b"online")

    async def _tell_home_assistant_until_leaving(self, connection: BrokerConnection) -> None:
        if (assistant := self._home_assistant) is None:
            await self._leaving.wait()
            return
        assistant.start_afresh()
        is_last = False
        while not is_last:
            is_last = await happens_within(self._leaving, STATES_EVERY_S)
            for message in assistant.due():
                if time.monotonic() >= self._next_offer_s.get(message.topic, 0.0):
                    # Set first, because a broker that refuses it may hang up.
                    self._next_offer_s[message.topic] = time.monotonic() + LONGEST_OFFER_S
                    if await self._publish(connection, *message):
                        del self._next_offer_s[message.topic]
                        assistant.taken(message)

    async def _publish_status(self, connection: BrokerConnection, status: bytes) -> None:
        await self._publish(connection, self._status_topic, status, retain=True)

    async def _publish(
        self, connection: BrokerConnection, topic: str, payload: bytes, retain: bool
    ) -> bool:
        """A message that is not from the history. Says whether the broker took it."""
        if connection.is_too_large(topic, payload):
            self._note_answer(topic, "too large")
            return False
        try:
            reason = await self._answer(connection, connection.publish(topic, payload, retain))
        except Disconnected as ending:
            if ending.code == NOT_AUTHORIZED:
                self._note_answer(topic, "not authorized")
            raise
        self._note_answer(topic, str(reason).lower() if reason else None)
        return not reason

    async def _send_backlog(self, connection: BrokerConnection) -> None:
        accepted: set[str] = set()  # The subjects that this connection is known to take.
        while True:
            entries = await self._backlog.oldest(connection.max_in_flight)
            await self._send(connection, self._safe_batch(entries, accepted), accepted)

    def _safe_batch(self, entries: list[Entry], accepted: set[str]) -> list[Entry]:
        """An entry that may be refused goes alone, and after the others.

        Some brokers hang up as they refuse, and the answers to a whole batch are then lost.
        """
        entries = sorted(entries, key=lambda entry: self._topic(entry) in self._refused)
        safe = takewhile(
            lambda entry: entry.subject in accepted and entry.number not in self._suspects, entries
        )
        return list(safe) or entries[:1]

    async def _send(
        self, connection: BrokerConnection, batch: list[Entry], accepted: set[str]
    ) -> None:
        messages = [(self._topic(entry), entry.record.to_json()) for entry in batch]
        answers = [
            None if connection.is_too_large(*message) else connection.publish(*message)
            for message in messages
        ]
        refused: set[str] = set()  # Nothing may be acknowledged ahead of a refused entry.
        for entry, answer in zip(batch, answers, strict=True):
            try:
                reason = await self._answer(connection, answer) if answer else None
            except Disconnected as ending:
                if len(batch) == 1:
                    self._blame(entry, ending)
                self._suspects.update(each.number for each in batch[batch.index(entry) :])
                raise
            self._suspects.discard(entry.number)
            if reason:
                # A broker may hang up after a refusal, which is no fault of the entries behind it.
                self._suspects.clear()
            if entry.subject in refused:
                continue
            if answer is None or reason == PACKET_TOO_LARGE:
                self._leave_out(entry)
            elif reason:
                refused.add(entry.subject)
                accepted.discard(entry.subject)
                self._pause(entry, str(reason).lower())
            else:
                accepted.add(entry.subject)
                self._backlog.acknowledge(entry)
                self._state.mqtt.published += entry.subject != ENCOUNTERS
                self._state.note_published(entry.due_monotonic_s)
                self._note_answer(self._topic(entry), None)

    async def _answer(
        self, connection: BrokerConnection, answer: "asyncio.Future[ReasonCode | None]"
    ) -> ReasonCode | None:
        async with asyncio.timeout(self._state.settings.mqtt.timeout_s):
            return await connection.result(answer)

    def _blame(self, entry: Entry, ending: Disconnected) -> None:
        """The broker hung up on an entry that went alone. Without a reason, once may be chance."""
        if ending.code == PACKET_TOO_LARGE:
            self._leave_out(entry)
        elif ending.code == NOT_AUTHORIZED:
            self._pause(entry, "not authorized")
        elif ending.code is None and entry.number in self._suspects:
            self._pause(entry, self._refused.get(self._topic(entry), "it hangs up"))

    def _pause(self, entry: Entry, why: str) -> None:
        self._backlog.pause(entry)
        self._note_answer(self._topic(entry), why)

    def _leave_out(self, entry: Entry) -> None:
        """It stays in the history. To wait for it would hold up every later one of its topic."""
        self._backlog.acknowledge(entry)
        self._state.queues["outbox"].overflows += 1
        self._link.reset_backoff()
        if time.monotonic() > self._too_large_until_s:
            self._too_large_until_s = time.monotonic() + TOO_LARGE_SHOWN_S
            asyncio.get_running_loop().call_later(TOO_LARGE_SHOWN_S + 1, self._show_faults)
            size = f"{len(entry.record.to_json()):,} bytes for {self._topic(entry)}"
            log.warning("%s: %s are too large and left out; %s", self._name, size, _SIZE_CURE)
        self._show_faults()

    def _topic(self, entry: Entry) -> str:
        below = entry.subject if entry.subject == ENCOUNTERS else f"alerts/{entry.subject}"
        return f"{self._prefix}/{below}"

    def _note_answer(self, topic: str, refusal: str | None) -> None:
        if refusal:
            self._has_refusal.set()
            self._link.reset_backoff()
            if refusal != self._refused.get(topic):
                log.warning("%s: it refuses %s (%s); %s", self._name, topic, refusal, _ACL_CURE)
            self._refused[topic] = refusal
        elif self._refused.pop(topic, None):
            log.info("%s: it now takes %s", self._name, topic)
        self._show_faults()

    def _show_faults(self) -> None:
        faults = []
        if refused := ", ".join(f"{topic} ({why})" for topic, why in self._refused.items()):
            faults.append(f"the broker refuses {refused}; {_ACL_CURE}")
        if time.monotonic() < self._too_large_until_s:
            faults.append(f"a message was too large for the broker and was left out; {_SIZE_CURE}")
        if self._state.mqtt.connected:
            self._state.mqtt.last_error = "; ".join(faults) or None
        self._state.mqtt.refused_topics = len(self._refused)
