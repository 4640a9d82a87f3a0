"""The messages by which Home Assistant finds the monitor, and the states that it then shows.

See https://www.home-assistant.io/integrations/mqtt/#mqtt-discovery.
"""

import math
import re
import time
from collections import deque
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import Any, NamedTuple

import msgspec

from monitor.encounters.grades import GRADES
from monitor.encounters.record import Encounter
from monitor.kinds import SEVERITIES
from monitor.service.scope import matters
from monitor.service.state import MonitorState, blinding_fault

COUNT_EVERY_S = 15.0  # Home Assistant stores each change of a state.
EVENT_KEPT_S = 60.0  # An automation must not fire for what is long over.
MAX_WAITING_EVENTS = 100
SILENT_S = 300.0  # As in the rule AirproxAllFeedsSilent.


class Message(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = True


class HomeAssistant:
    """It tells only of the encounters that matter to the owner."""

    def __init__(self, state: MonitorState, prefix: str) -> None:
        self._state = state
        self._state_topic, self._event_topic = f"{prefix}/state", f"{prefix}/event"
        self._discovery = list(self._configurations(prefix))
        self._retained: dict[str, bytes] = {}  # What this connection has sent.
        self._events: deque[tuple[float, Message]] = deque(maxlen=MAX_WAITING_EVENTS)
        self._aircraft, self._counted_s = 0, -math.inf
        state.encounter_listeners.append(self._note)

    def start_afresh(self) -> None:
        """For a new connection, whose broker may have lost what it retained."""
        self._retained.clear()

    def due(self) -> list[Message]:
        """Each stays due until it is `taken`."""
        states = [*self._discovery, Message(self._state_topic, msgspec.json.encode(self._states()))]
        changed = [each for each in states if self._retained.get(each.topic) != each.payload]
        since_s = time.monotonic() - EVENT_KEPT_S
        return changed + [message for made_s, message in self._events if made_s > since_s]

    def taken(self, message: Message) -> None:
        if message.retain:
            self._retained[message.topic] = message.payload
        else:
            others = (each for each in self._events if each[1] is not message)
            self._events = deque(others, MAX_WAITING_EVENTS)

    def _note(self, records: Sequence[Encounter]) -> None:
        for record in records:
            if matters(record, self._state.settings.site):
                event_type = record.grade if record.event == "ended" else record.severity
                payload = {"event_type": event_type, **msgspec.structs.asdict(record)}
                message = Message(self._event_topic, msgspec.json.encode(payload), retain=False)
                self._events.append((time.monotonic(), message))

    def _states(self) -> dict[str, Any]:
        state, site = self._state, self._state.settings.site
        if time.monotonic() - self._counted_s >= COUNT_EVERY_S or not self._aircraft:
            self._aircraft, self._counted_s = len(state.tracks), time.monotonic()
        own = {
            one.encounter_id: one for one in state.list_active_encounters() if matters(one, site)
        }
        alerts = [
            (SEVERITIES.index(alert.severity), alert.encounter_id)
            for alert in state.active_alerts
            if alert.encounter_id in own
        ]
        rank, worst = max(alerts, default=(None, None))
        fault = blinding_fault(state) or self._silence()
        return {
            "watching": "OFF" if fault else "ON",
            "cause": fault,
            "aircraft": self._aircraft,
            "alert": "clear" if rank is None else SEVERITIES[rank],
            "summary": own[worst].summary if worst else None,
        }

    def _silence(self) -> str | None:
        ages_s = [source.age_s for source in self._state.sources if source.age_s is not None]
        return None if min(ages_s, default=math.inf) < SILENT_S else "no aircraft is heard"

    def _configurations(self, prefix: str) -> Iterator[Message]:
        settings = self._state.settings
        discovery_prefix = settings.mqtt.discovery_prefix.rstrip("/")
        # An id takes few characters, and two prefixes must not give the same one.
        node = re.sub(r"[^A-Za-z0-9-]", lambda found: f"_{ord(found[0]):x}_", prefix)
        software = {"name": "Airprox", "sw_version": version("airprox")}
        device: dict[str, Any] = {**software, "identifiers": [f"airprox_{node}"]}
        if prefix != "airprox":
            device["name"] = f"Airprox ({prefix})"
        if settings.notify.page_url:
            device["configuration_url"] = settings.notify.page_url
        for (component, key), own in self._entities().items():
            configuration = {
                "unique_id": f"airprox_{node}_{key}",
                "availability_topic": f"{prefix}/status",
                "device": device,
                "origin": software,
                "qos": 1,
                **own,
            }
            topic = f"{discovery_prefix}/{component}/{node}/{key}/config"
            yield Message(topic, msgspec.json.encode(configuration))

    def _entities(self) -> dict[tuple[str, str], dict[str, Any]]:
        def showing(key: str, attribute: str | None = None) -> dict[str, str]:
            shown = {
                "state_topic": self._state_topic,
                "value_template": _template(f"value_json.{key}"),
            }
            if attribute:
                shown["json_attributes_topic"] = self._state_topic
                chosen = f"{{'{attribute}': value_json.{attribute}}} | tojson"
                shown["json_attributes_template"] = _template(chosen)
            return shown

        return {
            ("binary_sensor", "watching"): {
                "name": "Watching",
                "icon": "mdi:radar",
                **showing("watching", "cause"),
            },
            ("sensor", "aircraft"): {
                "name": "Aircraft",
                "icon": "mdi:airplane",
                "state_class": "measurement",
                **showing("aircraft"),
            },
            ("sensor", "alert"): {
                "name": "Worst open alert",
                "icon": "mdi:airplane-alert",
                "device_class": "enum",
                "options": ["clear", *SEVERITIES],
                **showing("alert", "summary"),
            },
            ("event", "encounter"): {
                "name": "Encounter",
                "state_topic": self._event_topic,
                "event_types": [*SEVERITIES, *GRADES],
            },
        }


def _template(expression: str) -> str:
    return "{{ " + expression + " }}"
