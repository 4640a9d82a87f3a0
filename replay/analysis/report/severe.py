"""Chooses the most severe encounters, and says in words what happened in each."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from monitor.detection.well_clear import LOST
from monitor.reports import format_address, parse_address
from replay.analysis import words
from replay.analysis.fleet import Fleet
from replay.analysis.measuring import GEOMETRIES, ProximateEvents
from replay.analysis.monitoring import Alert, Monitoring
from replay.analysis.reactions import MANOEUVRES
from replay.analysis.study import Study

_SAME_S = 180.0  # Findings about one pair that are this near in time are one encounter.
_LATE_S = 120.0  # A potential event averted earlier is shown only for want of any other.
_FEWEST_SHOWN = 2
_STALE_S = 12.0
_DEEDS = {
    "turn": "turned",
    "level_off": "levelled off",
    "climb": "began to climb",
    "descent": "began to descend",
    "rate_change": "changed its vertical rate",
    "speed_change": "changed speed",
    "drift": "changed its path slightly",
}


@dataclass
class Encounter:
    addresses: tuple[int, int]
    time_s: float
    verdict: str
    tone: str  # "bad", "warn" or "calm".
    event: ProximateEvents | None = None  # One row.
    names: tuple[str, ...] = ()
    story: list[str] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)

    @property
    def icao24s(self) -> tuple[str, ...]:
        return tuple(map(format_address, self.addresses))


def most_severe(study: Study, monitoring: Monitoring, limit: int) -> list[Encounter]:
    """Advisories, then losses of Well Clear and of separation, then those averted latest."""
    chosen: list[Encounter] = []
    for encounter in _candidates(study, monitoring):
        if len(chosen) == limit:
            break
        paths = [study.fleet.path_of(address, encounter.time_s) for address in encounter.addresses]
        if None in paths or any(_is_same(encounter, other) for other in chosen):
            continue
        encounter.names = tuple(words.path_name(study.fleet, p) for p in paths if p is not None)
        _tell(encounter, monitoring)
        chosen.append(encounter)
    return chosen


def _is_same(one: Encounter, other: Encounter) -> bool:
    if one.event is not None and other.event is not None and one.event.is_actual[0]:
        is_near = one.event.start_s[0] == other.event.start_s[0]
    else:
        is_near = abs(one.time_s - other.time_s) < _SAME_S
    return one.addresses == other.addresses and bool(is_near)


def _candidates(study: Study, monitoring: Monitoring) -> Iterator[Encounter]:
    fleet, actual, potential = study.fleet, study.actual, study.potential

    def about(a: int, b: int, time_s: float, verdict: str) -> Encounter:
        """With the actual event of the same encounter, if there is one."""
        is_pair = fleet.facts.address[actual.path_a] == a
        is_pair &= fleet.facts.address[actual.path_b] == b
        is_near = (actual.start_s - _SAME_S < time_s) & (time_s < actual.end_s + _SAME_S)
        for row in np.flatnonzero(is_pair & is_near).tolist():
            return _of_event(actual, row, fleet, verdict, "bad")
        return Encounter((a, b), time_s, verdict, "bad")

    for alert in monitoring.alerts:
        if alert.worst.kind == "acas_ra" and len(alert.addresses) == 2:
            a, b = sorted(map(parse_address, alert.addresses))
            yield about(a, b, alert.start_s, "ACAS resolution advisory")
    lost = monitoring.well_clear.at_factor(1.0)
    for row in np.argsort(-lost.depth, kind="stable"):
        if lost.level[row] == LOST:
            a, b = int(lost.address_a[row]), int(lost.address_b[row])
            yield about(a, b, lost.time_s[row], "Well Clear lost")
    for row in np.lexsort((-actual.cip, ~actual.is_serious)):
        if actual.is_serious[row]:
            yield _of_event(actual, row, fleet, "Well inside the minima", "bad")
        else:
            yield _of_event(actual, row, fleet, "Marginally inside the minima", "warn")
    margins_s = potential.start_s - potential.averted_s
    for rank, row in enumerate(np.argsort(margins_s, kind="stable")):
        if margins_s[row] > _LATE_S and rank + len(actual) >= _FEWEST_SHOWN:
            break
        yield _of_event(potential, row, fleet, "Separation kept", "calm")


def _of_event(
    events: ProximateEvents, row: int, fleet: Fleet, verdict: str, tone: str
) -> Encounter:
    a, b = (int(fleet.facts.address[paths[row]]) for paths in (events.path_a, events.path_b))
    time_s = events.closest_s[row] if events.is_actual[row] else events.averted_s[row]
    return Encounter((a, b), time_s, verdict, tone, events.take(slice(row, row + 1)))


def _tell(encounter: Encounter, monitoring: Monitoring) -> None:
    event, time_s = encounter.event, encounter.time_s
    from_s, to_s = time_s - _SAME_S, time_s + _SAME_S
    if event is not None:
        from_s, to_s = min(from_s, event.start_s[0]), max(to_s, event.end_s[0])
        tell = _actual_story if event.is_actual[0] else _potential_story
        encounter.story += tell(event, encounter.names)
    lost = monitoring.well_clear.at_factor(1.0)
    is_pair = (lost.address_a == encounter.addresses[0]) & (
        lost.address_b == encounter.addresses[1]
    )
    is_then = (lost.time_s >= from_s) & (lost.time_s <= to_s)
    rows = np.flatnonzero(is_pair & is_then & (lost.level == LOST))
    for row in rows[np.argsort(-lost.depth[rows])[:1]]:
        where = f", at {words.gap(lost.horizontal_nm[row], lost.vertical_ft[row])}" * (not event)
        encounter.story.append(
            f"Well Clear was lost, with a SLoWC of {lost.depth[row]:.0f} %{where}."
        )
    encounter.alerts = [
        alert
        for alert in monitoring.alerts
        if alert.start_s <= to_s
        and alert.end_s >= from_s
        and set(alert.addresses) <= set(encounter.icao24s)
    ]


def _actual_story(event: ProximateEvents, names: tuple[str, ...]) -> list[str]:
    closest = words.gap(event.closest_horizontal_nm[0], event.closest_vertical_ft[0])
    lasted = words.duration(event.end_s[0] - event.start_s[0] + 1)
    story = [
        f"{_geometry(event)}, they were inside the minima of {_minima(event)} for {lasted}, "
        f"and {closest} apart at the closest (CIP {event.cip[0]:.2f})."
    ]
    if event.min_horizontal_s[0] == event.start_s[0] < event.end_s[0]:
        story.append("They were already moving apart when it began.")
    story.append(f"{_deeds(event, names) or 'Neither aircraft manoeuvred'} meanwhile.")
    if event.position_age_s[0] > _STALE_S:
        story.append(
            f"The closest point is interpolated: it is {event.position_age_s[0]:.0f} s "
            "from a recorded position."
        )
    return story


def _potential_story(event: ProximateEvents, names: tuple[str, ...]) -> list[str]:
    closest = words.gap(event.closest_horizontal_nm[0], event.closest_vertical_ft[0])
    margin = words.duration(event.start_s[0] - event.averted_s[0])
    return [
        f"{_geometry(event)}, they were {margin} from the minima of {_minima(event)} when "
        f"{_deeds(event, names) or 'their paths changed'}.",
        f"Had both carried on, they would have been {closest} apart.",
    ]


def _geometry(event: ProximateEvents) -> str:
    return {
        "same_direction": "Flying in the same direction",
        "crossing": f"Crossing at {event.track_angle_deg[0]:.0f}°",
        "opposite": "Flying in opposite directions",
    }[GEOMETRIES[event.geometry[0]]]


def _minima(event: ProximateEvents) -> str:
    return f"{event.required_horizontal_nm[0]:g} NM and {event.required_vertical_ft[0]:,.0f} ft"


def _deeds(event: ProximateEvents, names: tuple[str, ...]) -> str:
    deeds = zip(names, (event.manoeuvre_a[0], event.manoeuvre_b[0]), strict=True)
    return words.listed([f"{name} {_DEEDS[MANOEUVRES[deed]]}" for name, deed in deeds if deed])
