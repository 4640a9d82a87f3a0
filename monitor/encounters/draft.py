"""What is known of one encounter so far, and the record that tells it."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from monitor.alerts.events import Aircraft, Event, iso_time
from monitor.encounters import lines
from monitor.encounters.evidence import NOT_HEARD
from monitor.encounters.grades import RANK, Grade, Limits, miss_index
from monitor.encounters.places import Place, Places
from monitor.encounters.record import ClosestFrom, Encounter, EndReason, Turn, encounter_id
from monitor.encounters.verdict import AlertContext, Verdict
from monitor.kinds import Kind, Severity, is_at_least

QUIET_S = 30.0  # An alert this soon after the last belongs to the same passage.
FOLLOW_S = 300.0  # For this long after the last alert, so does one while the two still close.

_NAMES = ("callsign", "registration", "type", "operator")
_DECLARED: frozenset[Kind] = frozenset({"acas_ra", "emergency"})


class EncounterDraft:
    """With no event ever added, it tells of a pass that raised no alert."""

    def __init__(
        self, aircraft: Sequence[Aircraft], start_s: float, closest_from: ClosestFrom = "positions"
    ) -> None:
        self.start_s = self.last_s = start_s  # `last_s` is of the latest event.
        self.id = encounter_id([each.icao24 for each in aircraft], iso_time(start_s))
        self.open_alerts: set[str] = set()
        self.kinds: list[Kind] = []
        self.verdict: Verdict | None = None
        self._minima: Limits | None = None  # Those of the first `separation` alert.
        self._icao24s = {each.icao24 for each in aircraft}
        self._aircraft, self.closest_from = list(aircraft), closest_from
        self._severity: Severity = "info"
        self._first_warning: str | None = None
        self._alarm: Event | None = None  # The first event of the worst severity.
        self._last_reason: str | None = None
        self._runway: str | None = None
        self._seq = 0

    @property
    def context(self) -> AlertContext:
        return AlertContext(
            self._minima, "runway" in self.kinds, self.start_s if self.kinds else None
        )

    def add(self, event: Event, tolerance_ft: float) -> bool:
        """Says whether the event opens the encounter or makes it worse."""
        self.last_s = event.time_s
        self.learn_of(event.aircraft)
        self._runway = self._runway or event.runway
        if event.kind not in self.kinds:
            self.kinds.append(event.kind)
        minimum_nm, minimum_ft = event.required_horizontal_nm, event.required_vertical_ft
        if event.kind == "separation" and minimum_nm and minimum_ft and not self._minima:
            self._minima = Limits(minimum_nm, minimum_ft - tolerance_ft - 0.5)  # On it is clear.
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

    def include(self, aircraft: Sequence[Aircraft]) -> None:
        """Another pair of the same incident."""
        self._icao24s |= {each.icao24 for each in aircraft}

    def set_verdict(self, verdict: Verdict, aircraft: Sequence[Aircraft]) -> None:
        """The record names the pair that the verdict is of."""
        self.verdict = verdict
        if [each.icao24 for each in aircraft] != [each.icao24 for each in self._aircraft]:
            self._aircraft = list(aircraft)

    def turn(self) -> None:
        """Counts a record that opens it or tells of a worse severity."""
        self._seq += 1

    def going_on(self, time_s: float, places: Places) -> Encounter:
        """As its latest turn."""
        assert self._alarm
        record = self._placed(
            self._record("worsened" if self._seq > 1 else "opened", time_s), places
        )
        return replace(record, summary=lines.alarm(record, self._alarm))

    def ended(self, time_s: float, places: Places, is_stopped: bool = False) -> Encounter:
        end_reason, verdict = self._end_reason(is_stopped), self.verdict
        record = replace(
            self._record("ended", time_s),
            seq=self._seq + 1,
            end_time=_tenths(max(self.last_s, verdict.closest.time_s if verdict else -math.inf)),
            end_reason=end_reason,
            grade=self._grade(end_reason),
            evidence=NOT_HEARD if self._aircraft[1:] else "The aircraft itself declared it.",
        )
        record = self._placed(self._with_verdict(record, verdict) if verdict else record, places)
        return replace(record, summary=lines.outcome(record))

    def learn_of(self, seen: Sequence[Aircraft]) -> None:
        """Names and positions come late, and so does the threat of an advisory."""
        known = [each.icao24 for each in self._aircraft]
        if len(seen) > len(known):
            self._aircraft = list(seen)
        if [each.icao24 for each in seen] != known:
            return
        self._aircraft = [
            replace(
                old if old.latitude is not None else new,
                **{name: getattr(new, name) or getattr(old, name) for name in _NAMES},
            )
            for old, new in zip(self._aircraft, seen, strict=True)
        ]

    def _end_reason(self, is_stopped: bool) -> EndReason:
        """`passed` if the closest point was seen, or the danger was seen to end."""
        closest, reason = self.verdict and self.verdict.closest, self._last_reason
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

    def _grade(self, end_reason: EndReason) -> Grade:
        grade = self.verdict.grade if self.verdict else "unknown"
        if not _DECLARED.isdisjoint(self.kinds):
            return min(grade, "declared", key=RANK.__getitem__)
        if grade == "clear" and self.kinds:
            return "resolved" if end_reason == "passed" else "unknown"
        return grade

    def _record(self, turn: Turn, time_s: float) -> Encounter:
        first, second = self._aircraft[0], self._aircraft[1] if self._aircraft[1:] else None
        where = next((each for each in self._aircraft if each.latitude is not None), first)
        return Encounter(
            encounter_id=self.id,
            seq=self._seq,
            event=turn,
            time=iso_time(time_s),
            icao24_a=first.icao24,
            icao24_b=second.icao24 if second else None,
            **{
                f"{name}_{side}": getattr(aircraft, name)
                for side, aircraft in zip("ab", self._aircraft, strict=False)
                for name in _NAMES
            },
            start_time=iso_time(self.start_s),
            severity=self._severity,
            kinds=tuple(self.kinds),
            grade="unknown" if _DECLARED.isdisjoint(self.kinds) else "declared",
            first_warning_time=self._first_warning,
            latitude=where.latitude,
            longitude=where.longitude,
            altitude_ft=where.altitude_ft,
            runway=self._runway,
            summary="",
            others=tuple(sorted(self._icao24s - {each.icao24 for each in self._aircraft})),
        )

    def _placed(self, record: Encounter, places: Places) -> Encounter:
        place = Place()
        if self._runway:
            place = Place(self._runway.rpartition(" ")[0], f"at {self._runway}")
        elif record.latitude is not None and record.longitude is not None:
            place = places.at(record.latitude, record.longitude)
        return replace(record, airfield=place.airfield, place=place.words)

    def _with_verdict(self, record: Encounter, verdict: Verdict) -> Encounter:
        closest, (a, b) = verdict.closest, verdict.states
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
            manoeuvre_a=a.manoeuvre,
            manoeuvre_b=b.manoeuvre,
            latitude=_number(verdict.latitude_deg, 5),
            longitude=_number(verdict.longitude_deg, 5),
            altitude_ft=_number(verdict.altitude_ft, 0),
            explanation=verdict.explanation,
            evidence=verdict.evidence,
            altitude_ft_a=_number(a.altitude_ft, 0),
            altitude_ft_b=_number(b.altitude_ft, 0),
            gnss_altitude_a=a.is_gnss_altitude,
            gnss_altitude_b=b.is_gnss_altitude,
            track_deg_a=_number(a.track_deg, 0),
            track_deg_b=_number(b.track_deg, 0),
            ground_speed_kt_a=_number(a.ground_speed_kt, 0),
            ground_speed_kt_b=_number(b.ground_speed_kt, 0),
            phase_a=a.phase,
            phase_b=b.phase,
            leg_a=a.leg,
            leg_b=b.leg,
        )


def _tenths(time_s: float) -> str:
    return iso_time(round(time_s, 1))


def _number(value: float, decimals: int) -> float | None:
    return round(value, decimals) + 0.0 if math.isfinite(value) else None
