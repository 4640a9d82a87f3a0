"""What the page shows of a replay: its timeline, any moment of it, and its encounters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from aiohttp import web

from monitor.airspace.surfaces import causes_json
from monitor.config.detection import AirspaceSettings
from monitor.encounters.draft import QUIET_S
from monitor.encounters.record import Encounter, epoch_s, worst_first
from monitor.reports import parse_address
from monitor.service.history.excerpts import Excerpt
from monitor.service.scope import ids_elsewhere, matters
from monitor.service.web import pictures
from monitor.service.web.details import EncounterDetails, key_time_s
from monitor.service.web.health import coverage_json
from monitor.service.web.page import WatchSummary
from monitor.service.web.queries import given_time_s
from monitor.service.web.replies import Refusal, reply
from monitor.service.web.request_queue import RequestQueue
from replay.player.finding import find_aircraft
from replay.player.pairs import addresses_of, closest_of_few, closest_of_named
from replay.player.replayed import Replay, Span, closest_first

MAX_MARKS = 1000  # The worst ones. More would not fit on a timeline.
NOT_RECORDED = (
    "At this time only the aircraft of each encounter were kept, and predictions only at each"
    " event. The monitor keeps all traffic with --record, for storage.recording_days."
)


class PlayerContent:
    def __init__(self, replay: Replay, queue: RequestQueue) -> None:
        self._replay, self._queue = replay, queue
        passes = replay.passes
        if not (passes or replay.encounters) and (only := closest_of_few(replay)):
            passes, replay.spans[only[0].encounter_id] = [only[0]], only[1]
        self._passes = {record.encounter_id: record for record in passes}
        self._ranked = sorted([*replay.encounters.values(), *passes], key=self._rank)

    @property
    def worst(self) -> Encounter | None:
        return self._ranked[0] if self._ranked else None

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/page/moment", self._moment), web.get("/page/find", self._find)]

    def setup(self) -> dict[str, Any]:
        cycles = self._replay.cycles
        marked = [
            record
            for record in self._ranked
            if record.encounter_id not in self._passes or record is self.worst
        ]
        timeline = {
            "start_s": cycles.start_s,
            "end_s": cycles.end_s,
            "cycle_s": cycles.cycle_s,
            "marks": [_mark(record) for record in marked[:MAX_MARKS]],
            "opening": self.worst and {"encounter": self.worst.encounter_id},
        }
        return {"mode": "player", "timeline": timeline, "notes": self._replay.notes}

    def airspace(self) -> AirspaceSettings:
        return self._replay.settings.airspace

    async def watch(self) -> WatchSummary:
        replay = self._replay
        standing = (each for each in self._ranked if each.encounter_id not in replay.dismissed_ids)
        return WatchSummary(
            replay.cycles.start_s, replay.coverage, closest_first(standing, replay.settings.site)
        )

    async def details(self, query: Mapping[str, str]) -> EncounterDetails:
        record, span = self._passes.get(query.get("encounter", "")), None
        if "pair" in query:
            record, span = await self._queue.compute(self._of_pair, query["pair"])
            query = {"encounter": record.encounter_id}
        if record is None or (span is None and record.encounter_id not in self._passes):
            details = await self._queue.details(query, [])
        else:
            details = EncounterDetails.of_pass(record, Excerpt.of([]), [])
        if span := span or self._replay.spans.get(details.encounter.encounter_id):
            cycles = self._replay.cycles
            own = await self._queue.compute(
                cycles.positions_of, span.addresses, span.from_s, span.to_s
            )
            details = replace(details, excerpt=Excerpt(own))
        return replace(details, notes=self._notes(details))

    def moment(self, time_s: float) -> list[dict[str, Any]]:
        """The messages that a live page, opened at that time, would have had."""
        cycles = self._replay.cycles
        now_s = cycles.cycle_at(time_s)
        steps = now_s // pictures.TRAIL_STEP_S + np.arange(1 - pictures.TRAIL_POINTS, 1)
        earlier_s = map(cycles.cycle_at, (steps * pictures.TRAIL_STEP_S).tolist())
        samples = [pictures.trail_sample(each_s, cycles.tracks_at(each_s)) for each_s in earlier_s]
        replay, alerts = self._replay, cycles.alerts_at(now_s)
        records = filter(None, (replay.encounters.get(each.encounter_id or "") for each in alerts))
        elsewhere = ids_elsewhere(records, replay.settings.site)
        parts = cycles.tracks_at(now_s), alerts, self._health(now_s), replay.names_of, elsewhere
        return [pictures.trails(samples), pictures.picture(now_s, *parts)]

    def _rank(self, record: Encounter) -> tuple[object, ...]:
        is_dismissed = record.encounter_id in self._replay.dismissed_ids
        return is_dismissed, not matters(record, self._replay.settings.site), worst_first(record)

    async def _find(self, request: web.Request) -> web.Response:
        text = request.query.get("q", "")
        return reply(await self._queue.compute(find_aircraft, self._replay, text))

    async def _moment(self, request: web.Request) -> web.Response:
        time_s = given_time_s(request.query, "time") or 0.0
        return reply(await self._queue.compute(self.moment, time_s))

    def _health(self, time_s: float) -> dict[str, Any]:
        replay, coverage = self._replay, self._replay.coverage
        faults = (
            [f"{line.rstrip('.')}." for line in replay.left_out] if replay.lacks_aircraft else []
        )
        if replay.stored_ids is not None and not replay.is_recorded(time_s, time_s):
            faults.append(NOT_RECORDED)
        elif coverage.is_poor:
            faults.append(coverage.sentence())
        fault = " ".join(faults) or None
        return {
            "status": "degraded" if fault else "ok",
            "sources": [],
            "coverage": coverage_json(coverage),
            "coverage_error": fault,
            "left_out": replay.left_out,
            **causes_json(replay.causes_at(time_s)),
        }

    def _notes(self, details: EncounterDetails) -> list[str]:
        """These are saved and passed on with the encounter, so they tell of no other file."""
        if details.encounter.encounter_id in (self._replay.stored_ids or ()):
            return ["Read from a monitor's history."]
        return self._replay.notes_about([parse_address(icao24) for icao24, _ in details.aircraft])

    def _of_pair(self, text: str) -> tuple[Encounter, Span | None]:
        """The closest point of two named aircraft, or the encounter in which it lies."""
        first, _, second = text.partition(",")
        for name in (first, second):
            if not addresses_of(self._replay, name):
                raise Refusal(404, f"No aircraft in this recording is called “{name[:32]}”.")
        if (found := closest_of_named(self._replay, first, second)) is None:
            raise Refusal(404, "No positions of two such aircraft were kept for the same time.")
        pair, time_s = {found[0].icao24_a, found[0].icao24_b}, key_time_s(found[0])
        for record in self._ranked:
            end_s = epoch_s(record.end_time) if record.end_time else np.inf
            is_then = record.start_s - QUIET_S <= time_s <= end_s + QUIET_S
            if is_then and pair == {record.icao24_a, record.icao24_b}:
                return record, None
        return found


def _mark(record: Encounter) -> dict[str, Any]:
    return {
        "encounter": record.encounter_id,
        "time_s": key_time_s(record),
        "event": record.event,
        "grade": record.grade,
        "severity": record.severity,
        "title": record.summary,
    }
