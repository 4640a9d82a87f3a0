"""Counts the flying and the movements in the engine's steps, minute by minute."""

from collections.abc import Iterator
from functools import lru_cache

import msgspec
import numpy as np

from monitor.airspace.airfields import Airfields, airfields_of
from monitor.airspace.airports import load_airports
from monitor.airspace.movements import Movement, Movements, RunwayPositions
from monitor.columns import Bools, Floats, Ints
from monitor.coverage import Blind
from monitor.engine import Step
from monitor.geodesy import surface_point
from monitor.reports import broadcast_address, format_address, parse_address
from monitor.service.history.site_note import NOTE, Site
from monitor.service.history.totals import (
    HOUR_S,
    MINUTE_S,
    CountedMovement,
    Hour,
    Minute,
    SiteArea,
    Totals,
)
from monitor.service.history.writer import HistoryWriter
from monitor.service.state import MonitorState, blinding_fault
from monitor.units import MS_PER_S

_REMEMBERED_S = 600.0  # For this long, an aircraft that is lost stays where it was last tracked.


class HourCounter:
    def __init__(self, state: MonitorState, writer: HistoryWriter) -> None:
        self._site = Site.of(state.settings.site)
        if state.is_live or self._site != Site():  # A replay with no site leaves the stored one.
            writer.keep(NOTE, msgspec.json.encode(self._site))
        self._state, self._writer = state, writer
        self._cycle_ms = round(state.settings.engine.cycle_s * MS_PER_S)
        self._fleet = np.array([parse_address(icao24) for icao24 in self._site.fleet], np.int32)
        self._minutes: dict[int, Hour] = {}  # Those that are not over, by their start.
        self._movements = Movements()
        self._inside_s: dict[int, float] = {}  # By address: when it was last tracked in the site.
        self._outage_ms = 0

    def add(self, step: Step) -> None:
        self._writer.add_totals([each for each in step.passes if each.grade != "clear"])
        tracks, unwatched = step.tracks, step.unwatched
        address, lost = broadcast_address(tracks.address), broadcast_address(unwatched.address)
        is_inside = np.zeros(len(tracks), np.bool_)
        if self._site.area:
            is_inside = self._site.area.holds(tracks.point_nm.T)
        self._inside_s |= dict.fromkeys(address[is_inside].tolist(), step.time_s)
        if len(unwatched):
            was_inside = np.isin(lost, list(self._inside_s))
            for totals, rows in self._shares(unwatched.time_s, lost, was_inside):
                by_reason = np.bincount(unwatched.reason[rows], unwatched.duration_ms[rows])
                names = {Blind(n).name.lower(): int(ms) for n, ms in enumerate(by_reason) if ms}
                totals.add(Totals(unwatched_ms=names))
        if len(tracks):
            for totals, rows in self._shares(tracks.time_s, address, is_inside):
                totals.watched_ms += self._cycle_ms * int(np.count_nonzero(step.is_watched[rows]))
            has_left = ~is_inside & (tracks.time_s == tracks.time_s[-1])
            for each in self._inside_s.keys() & address[has_left].tolist():
                del self._inside_s[each]
            airfields = airfields_of(self._state.chart)
            self._movements.add(RunwayPositions.of_tracks(tracks, step.situations, airfields))

    def update(self, time_s: float, ends_run: bool) -> None:
        """Hands the writer what is over by the cycle at this time."""
        now_s = int(time_s // MINUTE_S) * MINUTE_S
        current = self._minute(now_s)
        if not blinding_fault(self._state):
            current.listened = _bit(now_s)
        over = [start_s for start_s in self._minutes if start_s != now_s or ends_run]
        if not over:
            return
        self._inside_s = {
            a: s for a, s in self._inside_s.items() if abs(time_s - s) < _REMEMBERED_S
        }
        movements = self._movements.take(np.inf if ends_run else time_s)
        self._writer.add_totals([*map(self._closed, over), *map(self._counted, movements)])

    def _minute(self, start_s: int) -> Hour:
        return self._minutes.setdefault(start_s, Hour(area=self._site.area))

    def _shares(
        self, time_s: Floats, address: Ints, is_inside: Bools
    ) -> Iterator[tuple[Totals, Bools]]:
        """Each of the totals that some rows count in, with those rows."""
        shares = {"all": np.ones(len(address), np.bool_)}
        if self._site.area:
            shares["site"] = is_inside
        if len(self._fleet):
            shares["fleet"] = is_own = np.isin(address, self._fleet)
            shares |= {format_address(n): address == n for n in set(address[is_own].tolist())}
        minute = (time_s // MINUTE_S).astype(np.int64)
        for number in np.unique(minute).tolist():
            part, is_then = self._minute(number * MINUTE_S), minute == number
            part.counted = part.listened = _bit(number * MINUTE_S)
            for key, rows in shares.items():
                yield part.of(key), rows & is_then

    def _closed(self, start_s: int) -> Minute:
        part, state = self._minutes.pop(start_s), self._state
        if part.counted:
            part.outage_ms = state.counts.outage_ms - self._outage_ms
            self._outage_ms = state.counts.outage_ms
            for code, cause in state.airfield_causes.items():
                name = f"{code} {cause}" if cause else code
                for scope in self._scopes_of(code):
                    part.of(scope).airfield_minutes[name] = 1
        return Minute(start_s, part)

    def _counted(self, movement: Movement) -> CountedMovement:
        address, keys = broadcast_address(movement.address), self._scopes_of(movement.airfield)
        if (icao24 := format_address(address)) in self._site.fleet:
            keys += ("fleet", icao24)
        return CountedMovement(int(movement.time_s), address, movement.kind, keys)

    def _scopes_of(self, code: str) -> tuple[str, ...]:
        area = self._site.area
        is_inside = area and code.encode() in _codes_in(area, airfields_of(self._state.chart))
        return ("all", "site") if is_inside else ("all",)


@lru_cache(maxsize=1)
def _codes_in(area: SiteArea, airfields: Airfields) -> set[bytes]:
    runways, airports = airfields.runways, load_airports()
    return {
        code
        for codes, places in ((runways.airfield, runways), (airports.code, airports))
        for code in codes[
            area.holds(surface_point(places.latitude_deg, places.longitude_deg))
        ].tolist()
    }


def _bit(start_s: int) -> int:
    return 1 << start_s % HOUR_S // MINUTE_S
