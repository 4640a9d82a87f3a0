"""Sends the backlog to the broker, in order and at least once, and keeps the status topic."""

import asyncio
import logging
from collections.abc import Awaitable
from itertools import takewhile

import aiomqtt

from monitor.service.history.tables import ENCOUNTERS, Entry
from monitor.service.link import Link
from monitor.service.mqtt.backlog import Backlog, retry_after_s
from monitor.service.mqtt.broker import Broker
from monitor.service.mqtt.client import Client
from monitor.service.state import MonitorState
from monitor.service.tasks import first_of, happens_within

GOODBYE_S = 2.0
_CURE = "allow it in the broker's ACL, and what is waiting will be sent"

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
        self._status_refusals = 0
        self._link = Link(self._name, state.mqtt)
        self._prefix = state.settings.mqtt.topic_prefix.rstrip("/")
        self._status_topic = f"{self._prefix}/status"
        # With a lasting name the broker drops a dead connection, and sends its will, before it
        # takes the new one. Otherwise a late "offline" could follow our "online".
        self._identifier = state.settings.mqtt.client_id or f"airprox-{identity}"
        self._leaving = asyncio.Event()
        self._left = asyncio.Event()

    async def run(self) -> None:
        will = aiomqtt.Will(self._status_topic, "offline", qos=1, retain=True)
        await self._link.keep(
            lambda: self._broker.session(self._work, identifier=self._identifier, will=will)
        )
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

    async def _work(self, client: Client) -> None:
        if self._status_topic not in self._refused:
            self._note_answer(self._status_topic, await self._say(client, b"online"))
        self._link.connected()
        self._show_refusals()
        if not self._broker.speaks_mqtt_5:
            log.warning("%s: it lacks MQTT 5, so cannot say if it refuses a topic", self._name)
        await first_of(self._send_backlog(client), self._insist(client), self._leaving.wait())
        if self._status_topic not in self._refused:
            await self._say(client, b"offline")  # A broker sends no will after a proper goodbye.

    async def _say(self, client: Client, status: bytes) -> str | None:
        return await self._answer(client.offer(self._status_topic, status, retain=True))

    async def _insist(self, client: Client) -> None:
        """Offer the status again for as long as it is refused."""
        while self._status_topic in self._refused:
            await asyncio.sleep(retry_after_s(self._status_refusals))
            self._status_refusals += 1
            self._note_answer(self._status_topic, await self._say(client, b"online"))
        await self._leaving.wait()

    async def _send_backlog(self, client: Client) -> None:
        taken: set[str] = set()  # The subjects that this connection is known to take.
        while True:
            entries = self._safe_batch(await self._backlog.oldest(client.max_in_flight), taken)
            answers = [client.offer(self._topic(e), e.record.to_json()) for e in entries]
            held: set[str] = set()  # Nothing may be acknowledged ahead of a refused entry.
            for entry, answer in zip(entries, answers, strict=True):
                refusal = await self._answer(answer)
                if entry.subject in held:
                    continue
                self._note_answer(self._topic(entry), refusal)
                if refusal:
                    held.add(entry.subject)
                    taken.discard(entry.subject)
                    self._backlog.postpone(entry)
                    self._link.retry_soon()
                else:
                    taken.add(entry.subject)
                    self._backlog.acknowledge(entry)
                    self._state.mqtt.published += entry.subject != ENCOUNTERS
                    self._state.note_published(entry.due_monotonic_s)

    def _safe_batch(self, entries: list[Entry], taken: set[str]) -> list[Entry]:
        """One that may be refused goes alone, and after the others.

        Some brokers hang up as they refuse, and the answers to a whole batch are then lost.
        """
        entries = sorted(entries, key=lambda entry: self._topic(entry) in self._refused)
        return list(takewhile(lambda entry: entry.subject in taken, entries)) or entries[:1]

    async def _answer(self, answer: Awaitable[str | None]) -> str | None:
        async with asyncio.timeout(self._state.settings.mqtt.timeout_s):
            return await answer

    def _topic(self, entry: Entry) -> str:
        below = entry.subject if entry.subject == ENCOUNTERS else f"alerts/{entry.subject}"
        return f"{self._prefix}/{below}"

    def _note_answer(self, topic: str, refusal: str | None) -> None:
        if refusal == self._refused.get(topic):
            return
        if refusal:
            self._refused[topic] = refusal
            log.warning("%s: it refuses %s (%s); %s", self._name, topic, refusal, _CURE)
        else:
            del self._refused[topic]
            log.info("%s: it now takes %s", self._name, topic)
        self._show_refusals()

    def _show_refusals(self) -> None:
        refused = ", ".join(f"{topic} ({why})" for topic, why in self._refused.items())
        self._state.mqtt.last_error = f"the broker refuses {refused}; {_CURE}" if refused else None
        self._state.mqtt.refused_topics = len(self._refused)
