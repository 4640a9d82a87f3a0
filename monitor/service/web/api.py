"""The JSON API. Its routes and fields are a contract."""

import math
from collections.abc import Collection, Mapping
from datetime import UTC, datetime

from aiohttp import web

from monitor.alerts.aircraft import aircraft_rows
from monitor.alerts.events import iso_time
from monitor.kinds import LEVELS, SEVERITIES
from monitor.service.history.search import EventQuery
from monitor.service.state import MonitorState
from monitor.service.web.backroom import Backroom
from monitor.service.web.health import health, status
from monitor.service.web.replies import Refusal, reply, rounded
from monitor.service.web.urgency import most_urgent_first

_PARAMETERS = (
    "q",
    "aircraft",
    "kind",
    "severity",
    "id",
    "since",
    "until",
    "order",
    "limit",
    "cursor",
)
_MAX_TEXT = 200


class Api:
    def __init__(self, state: MonitorState, backroom: Backroom) -> None:
        self._state, self._backroom = state, backroom

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/v1/aircraft", self._aircraft),
            web.get("/api/v1/alerts", self._alerts),
            web.get("/api/v1/events", self._events),
            web.get("/api/v1/health", self._health),
        ]

    async def _aircraft(self, _: web.Request) -> web.Response:
        heading = self._heading()
        rows = await self._backroom.compute(aircraft_rows, self._state.tracks, rounded)
        return reply({**heading, "aircraft": rows})

    async def _alerts(self, _: web.Request) -> web.Response:
        return reply({**self._heading(), "alerts": most_urgent_first(self._state.active_alerts)})

    async def _events(self, request: web.Request) -> web.Response:
        page = await self._backroom.search(_event_query(request.query))
        return reply({"events": page.events, "next_cursor": page.next_cursor})

    async def _health(self, _: web.Request) -> web.Response:
        return reply(health(self._state))

    def _heading(self) -> dict[str, str | None]:
        """The status goes with every list, so that an empty one is not taken for a clear sky."""
        time_s = self._state.time_s
        return {"time": None if time_s is None else iso_time(time_s), "status": status(self._state)}


def _event_query(query: Mapping[str, str]) -> EventQuery:
    given = {name: value for name, value in query.items() if value and name != "token"}
    for name, value in given.items():
        if name not in _PARAMETERS:
            raise Refusal(400, f"unknown parameter {name!r}; use {', '.join(_PARAMETERS)}")
        if len(value) > _MAX_TEXT:
            raise Refusal(400, f"{name}: longer than {_MAX_TEXT} characters")
    return EventQuery(
        text=given.get("q"),
        aircraft=given.get("aircraft"),
        kind=_choice(given, "kind", LEVELS),
        severity=_choice(given, "severity", SEVERITIES),
        alert_id=given.get("id"),
        since_s=_time_s(given, "since"),
        until_s=_time_s(given, "until"),
        oldest_first=_choice(given, "order", ("newest", "oldest")) == "oldest",
        limit=_whole(given, "limit", least=1) or EventQuery.limit,
        cursor=_whole(given, "cursor", least=0),
    )


def _choice(given: Mapping[str, str], name: str, choices: Collection[str]) -> str | None:
    if name in given and given[name] not in choices:
        raise Refusal(400, f"{name}: choose one of {', '.join(choices)}")
    return given.get(name)


def _whole(given: Mapping[str, str], name: str, least: int) -> int | None:
    if name not in given:
        return None
    if not given[name].isdecimal() or int(given[name]) < least:
        raise Refusal(400, f"{name}: give a whole number from {least} up")
    return int(given[name])


def _time_s(given: Mapping[str, str], name: str) -> float | None:
    if name not in given:
        return None
    try:
        time_s = _parse_time_s(given[name])
    except ValueError:
        time_s = math.nan
    if not math.isfinite(time_s):
        raise Refusal(400, f"{name}: give epoch seconds or a time like 2024-05-01T12:00:00Z")
    return time_s


def _parse_time_s(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        # An offset's unescaped plus sign arrives as a space.
        moment = datetime.fromisoformat(text[:11] + text[11:].replace(" ", "+"))
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
