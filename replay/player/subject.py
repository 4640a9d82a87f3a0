"""A take as the subject of the page: its timeline, any moment of it, and its encounters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from aiohttp import web

from monitor.encounters.record import Encounter, epoch_s, worst_first
from monitor.geodesy import distance_nm, surface_point
from monitor.service.history.excerpts import LEAD_IN_S, Excerpt
from monitor.service.web import pictures
from monitor.service.web.backroom import Backroom
from monitor.service.web.dossier import Dossier, key_time_s
from monitor.service.web.health import coverage_json
from monitor.service.web.page import Watch
from monitor.service.web.queries import given_time_s
from monitor.service.web.replies import Refusal, reply
from monitor.tracking.tracks import Tracks
from replay.player.pairs import addresses_of, closest_of_few, closest_of_named
from replay.player.take import Take, closest_first

MAX_MARKS = 1000  # The worst ones. More would not fit on a timeline.
_LEAD_OUT_S = 30.0


class PlayerSubject:
    def __init__(self, take: Take, backroom: Backroom) -> None:
        self._take, self._backroom = take, backroom
        passes = take.passes
        if not (passes or take.encounters) and (only := closest_of_few(take.reel)):
            passes = [only]
        self._passes = {record.encounter_id: record for record in passes}
        self._ranked = sorted([*take.encounters.values(), *passes], key=worst_first)

    @property
    def worst(self) -> Encounter | None:
        return self._ranked[0] if self._ranked else None

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/page/moment", self._moment)]

    def setup(self) -> dict[str, Any]:
        reel = self._take.reel
        marked = [record for record in self._ranked if record.kinds or record is self.worst]
        timeline = {
            "start_s": reel.start_s,
            "end_s": reel.end_s,
            "cycle_s": reel.cycle_s,
            "marks": [_mark(record) for record in marked[:MAX_MARKS]],
            "opening": self.worst and {"encounter": self.worst.encounter_id},
        }
        return {"mode": "player", "timeline": timeline, "notes": self._take.notes}

    def watch(self) -> Watch:
        return Watch(self._take.reel.start_s, self._take.coverage, closest_first(self._ranked))

    async def dossier(self, query: Mapping[str, str]) -> Dossier:
        notes, record = self._take.notes, self._passes.get(query.get("encounter", ""))
        if "pair" in query:
            record = await self._backroom.compute(self._of_pair, query["pair"])
            query = {"encounter": record.encounter_id}
        if record is None or record.kinds:
            dossier = await self._backroom.dossier(query, notes)
        else:
            dossier = Dossier(record, [], [], notes)
        return replace(dossier, tracks=await self._backroom.compute(self._tracks, dossier))

    def moment(self, time_s: float) -> list[dict[str, Any]]:
        """The messages that a live page, opened at that time, would have had."""
        reel = self._take.reel
        now_s = reel.cycle_at(time_s)
        steps = now_s // pictures.TRAIL_STEP_S + np.arange(1 - pictures.TRAIL_POINTS, 1)
        earlier_s = map(reel.cycle_at, (steps * pictures.TRAIL_STEP_S).tolist())
        samples = [pictures.trail_sample(each_s, reel.tracks_at(each_s)) for each_s in earlier_s]
        traffic = reel.tracks_at(now_s), reel.alerts_at(now_s)
        return [pictures.trails(samples), pictures.picture(now_s, *traffic, self._health(now_s))]

    async def _moment(self, request: web.Request) -> web.Response:
        time_s = given_time_s(request.query, "time") or 0.0
        return reply(await self._backroom.compute(self.moment, time_s))

    def _health(self, time_s: float) -> dict[str, Any]:
        coverage = self._take.coverage
        fault = self._take.caveat or (coverage.sentence() if coverage.is_poor else None)
        return {
            "status": "degraded" if fault else "ok",
            "sources": [],
            "coverage": coverage_json(coverage),
            "coverage_error": fault,
            "surface_heard": self._take.heard_at(time_s),
        }

    def _of_pair(self, text: str) -> Encounter:
        """Their encounter, if the closest point lies in one."""
        first, _, second = text.partition(",")
        for name in (first, second):
            if not addresses_of(self._take.reel, name):
                raise Refusal(404, f"No aircraft in this recording is called “{name[:32]}”.")
        closest = closest_of_named(self._take.reel, first, second)
        if closest is None:
            raise Refusal(404, "These are not two aircraft that were in flight at the same time.")
        for record in self._ranked:
            from_s, to_s = _span_s(record)
            is_same = (record.icao24_a, record.icao24_b) == (closest.icao24_a, closest.icao24_b)
            if is_same and from_s <= key_time_s(closest) <= to_s:
                return record
        return closest

    def _tracks(self, dossier: Dossier) -> list[Excerpt]:
        reel, record = self._take.reel, dossier.encounter
        taken: list[int] = []
        excerpts = []
        for icao24, _ in dossier.aircraft:
            free = [address for address in addresses_of(reel, icao24) if address not in taken]
            tracks = _nearest_track(reel.tracks_of(free, *_span_s(record)), record)
            taken += tracks.address[:1].tolist()
            excerpts.append(_excerpt(tracks))
        return excerpts


def _span_s(record: Encounter) -> tuple[float, float]:
    end_s = epoch_s(record.end_time) if record.end_time else np.inf
    return record.start_s - LEAD_IN_S, end_s + _LEAD_OUT_S


def _mark(record: Encounter) -> dict[str, Any]:
    return {
        "encounter": record.encounter_id,
        "time_s": key_time_s(record),
        "event": record.event,
        "grade": record.grade,
        "severity": record.severity,
        "title": record.summary,
    }


def _nearest_track(tracks: Tracks, record: Encounter) -> Tracks:
    """Of those that send one address, the one that was there."""
    if not len(tracks):
        return tracks
    place_nm = surface_point(*np.array([[record.latitude], [record.longitude]], float))
    nearest = distance_nm(tracks.point_nm.T, place_nm).argmin()
    return tracks.take(tracks.address == tracks.address[nearest])


def _excerpt(tracks: Tracks) -> Excerpt:
    return Excerpt(
        tracks.time_s,
        tracks.address,
        *tracks.coordinates_deg(),
        tracks.altitude_ft,
        *tracks.speed_and_track(),
        tracks.known_rate_fpm(),
    )
