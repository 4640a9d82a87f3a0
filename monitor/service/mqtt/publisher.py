"""Sends the backlog to the broker, in order and at least once, and keeps the status topic."""

import asyncio
import logging

import aiomqtt

from monitor.service.history.tables import Entry
from monitor.service.link import Link
from monitor.service.mqtt.backlog import Backlog
from monitor.service.mqtt.broker import Broker
from monitor.service.state import MonitorState
from monitor.service.tasks import first_of, happens_within, running

IN_FLIGHT = 20  # Mosquitto's default for unacknowledged messages.
GOODBYE_S = 2.0

log = logging.getLogger(__name__)


class Publisher:
    def __init__(
        self, broker: Broker, backlog: Backlog, state: MonitorState, identity: str
    ) -> None:
        self._broker = broker
        self._backlog = backlog
        self._state = state
        self._link = Link(broker.endpoint.name, state.mqtt)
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
        published, progress_s = health.published, clock()
        while health.backlog and clock() - progress_s < self._state.settings.service.drain_s:
            await asyncio.sleep(0.02)
            if health.published > published:
                published, progress_s = health.published, clock()
        if health.backlog:
            kept = self._state.settings.storage.data_dir and not self._state.history.error
            fate = "they will be sent after the next start" if kept else "they are lost"
            log.warning("%d events did not reach the broker; %s", health.backlog, fate)
        self._leaving.set()
        if health.connected:
            await happens_within(self._left, GOODBYE_S)

    async def _work(self, client: aiomqtt.Client) -> None:
        await client.publish(self._status_topic, "online", qos=1, retain=True)
        self._link.connected()
        await first_of(self._send_backlog(client), self._leaving.wait())
        # A broker sends no will after a proper goodbye.
        await client.publish(self._status_topic, "offline", qos=1, retain=True)

    async def _send_backlog(self, client: aiomqtt.Client) -> None:
        while True:
            entries = await self._backlog.oldest(IN_FLIGHT)
            async with running(*(self._send(client, entry) for entry in entries)) as sends:
                for entry, send in zip(entries, sends, strict=True):
                    await send
                    self._backlog.acknowledge(entry)
                    self._state.mqtt.published += 1
                    self._state.note_published(entry.due_monotonic_s)

    async def _send(self, client: aiomqtt.Client, entry: Entry) -> None:
        topic = f"{self._prefix}/alerts/{entry.event.kind}"
        await client.publish(topic, entry.event.to_json(), qos=1)
