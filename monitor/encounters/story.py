"""What is known of one encounter so far, and the record that tells it."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from monitor.alerts.events import Aircraft, Event, iso_time
from monitor.encounters import lines
from monitor.encounters.closest import Closest
from monitor.encounters.grades import Grade, Limits, miss_index
from monitor.encounters.places import Place, Places
from monitor.encounters.record import ClosestFrom, Encounter, EndReason, Turn, encounter_id
from monitor.kinds import Kind, Severity, is_at_least

QUIET_S = 30.0  # An alert this soon after the last belongs to the same passage.
FOLLOW_S = 300.0  # For this long after the last alert, so does one while the two still close.

_DECLARED: frozenset[Kind] = frozenset({"acas_ra", "emergency"})


class Story:
    """With no event ever added, it tells of a pass that raised no alert."""

    def __init__(
        self, aircraft: Sequence[Aircraft], start_s: float, closest_from: ClosestFrom = "tracks"
    ) -> None:
        self.start_s = self.last_s = start_s  # `last_s` is of the latest event.
        self.id = encounter_id([each.icao24 for each in aircraft], iso_time(start_s))
        self.open_alerts: set[str] = set()
        self.kinds: list[Kind] = []
        self.minima: Limits | None = None  # Those of a `separation` alert.
        self.closest: Closest | None = None
        self.manoeuvres: Sequence[str | None] = (None, None)
        self._aircraft, self.closest_from = list(aircraft), closest_from
        self._severity: Severity = "info"
        self._first_warning: str | None = None
        self._alarm: Event | None = None  # The first event of the worst severity.
        self._last_reason: str | None = None
        self._runway: str | None = None
        self._seq = 0

    def add(self, event: Event) -> bool:
        """Says whether the event opens the encounter or makes it worse."""
        self.last_s = event.time_s
        self.learn_of(event.aircraft)
        self._runway = self._runway or event.runway
        if event.kind not in self.kinds:
            self.kinds.append(event.kind)
        if event.event == "cleared":
            self.open_alerts.discard(event.id)
            self._last_reason = event.reason
        else:
            self.open_alerts.add(event.id)
        if self._alarm and is_at_least(self._severity, event.severity):
            return False
        self._alarm, self._severity = event, event.severity
        self._first_warning = event.time if event.severity == "warning" else None
        return True

    def note_minima(self, event: Event, tolerance_ft: float) -> None:
        """The first `separation` alert says which minima apply."""
        if not self.minima and event.required_horizontal_nm and event.required_vertical_ft:
            within_ft = event.required_vertical_ft - tolerance_ft - 0.5  # On the limit is clear.
            self.minima = Limits(event.required_horizontal_nm, within_ft)

    def turn(self) -> None:
        """Counts a record that opens it or tells of a worse severity."""
        self._seq += 1

    def going_on(self, time_s: float, places: Places) -> Encounter:
        """As its latest turn, with what is known by now."""
        assert self._alarm
        record = self._record("worsened" if self._seq > 1 else "opened", time_s, None, places)
        return replace(record, summary=lines.alarm(record, self._alarm))

    def ended(self, time_s: float, places: Places, *, is_stopped: bool = False) -> Encounter:
        record = self._record("ended", time_s, self._end_reason(is_stopped), places)
        end_s = max(self.last_s, self.closest.time_s if self.closest else -math.inf)
        return replace(
            record, seq=self._seq + 1, end_time=_tenths(end_s), summary=lines.outcome(record)
        )

    def learn_of(self, seen: Sequence[Aircraft]) -> None:
        """Callsigns and positions come late, and so does the threat of an advisory."""
        known = [each.icao24 for each in self._aircraft]
        if len(seen) > len(known):
            self._aircraft = list(seen)
        if [each.icao24 for each in seen] != known:
            return
        self._aircraft = [
            replace(old if old.latitude is not None else new, callsign=new.callsign or old.callsign)
            for old, new in zip(self._aircraft, seen, strict=True)
        ]

    def _end_reason(self, is_stopped: bool) -> EndReason:
        """`passed` if the closest point was seen, or the danger was seen to end."""
        closest, reason = self.closest, self._last_reason
        if closest and self.closest_from != "events":
            # An alert also ends when two tracks, no longer heard, have coasted past each other.
            was_seen_to_end = reason == "resolved" and closest.time_s >= self.last_s
            if was_seen_to_end or not closest.is_cut_short:
                return "passed"
        elif reason in ("resolved", "suppressed"):
            return "passed"
        if reason == "crash":
            return "crash"
        return "stopped" if reason == "stopped" or (is_stopped and not reason) else "track_lost"

    def _grade(self, end_reason: EndReason | None) -> Grade:
        grade = self.closest.grade if self.closest else "unknown"
        if grade not in ("clear", "unknown"):
            return grade
        if not _DECLARED.isdisjoint(self.kinds):
            return "declared"
        if grade == "unknown" or (self.kinds and end_reason != "passed"):
            return "unknown"
        return "resolved" if self.kinds else "clear"

    def _record(
        self, turn: Turn, time_s: float, end_reason: EndReason | None, places: Places
    ) -> Encounter:
        first, second = self._aircraft[0], self._aircraft[1] if self._aircraft[1:] else None
        where = next((each for each in self._aircraft if each.latitude is not None), first)
        record = Encounter(
            encounter_id=self.id,
            seq=self._seq,
            event=turn,
            time=iso_time(time_s),
            icao24_a=first.icao24,
            icao24_b=second.icao24 if second else None,
            callsign_a=first.callsign,
            callsign_b=second.callsign if second else None,
            start_time=iso_time(self.start_s),
            end_reason=end_reason,
            severity=self._severity,
            kinds=tuple(self.kinds),
            grade=self._grade(end_reason),
            first_warning_time=self._first_warning,
            latitude=where.latitude,
            longitude=where.longitude,
            altitude_ft=where.altitude_ft,
            runway=self._runway,
            summary="",
        )
        if self.closest:
            record = self._with_closest(record, self.closest)
        place = Place()
        if self._runway:
            place = Place(self._runway.rpartition(" ")[0], f"at {self._runway}")
        elif record.latitude is not None and record.longitude is not None:
            place = places.at(record.latitude, record.longitude)
        return replace(record, airfield=place.airfield, place=place.words)

    def _with_closest(self, record: Encounter, closest: Closest) -> Encounter:
        vertical_ft = _number(closest.vertical_ft, 0)
        lead_s = max(closest.time_s - self.start_s, 0.0)
        return replace(
            record,
            closest_time=_tenths(closest.time_s),
            closest_horizontal_nm=_number(closest.horizontal_nm, 3),
            closest_vertical_ft=vertical_ft,
            closest_from=self.closest_from,
            vertical_uncertain=closest.vertical_uncertain,
            miss_index=_number(miss_index(closest.horizontal_nm, vertical_ft or 0.0), 2),
            warning_s=_number(lead_s, 1) if self.kinds else None,
            manoeuvre_a=self.manoeuvres[0],
            manoeuvre_b=self.manoeuvres[1],
            latitude=_number(closest.latitude_deg, 5),
            longitude=_number(closest.longitude_deg, 5),
            altitude_ft=_number(closest.altitude_ft, 0),
        )


def _tenths(time_s: float) -> str:
    return iso_time(round(time_s, 1))


def _number(value: float, decimals: int) -> float | None:
    return round(value, decimals) + 0.0 if math.isfinite(value) else None
