"""Builds event records from the columns of their cycles."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from monitor.airspace.applicability import Case
from monitor.airspace.runways import runways_of
from monitor.airspace.situations import Phase
from monitor.alerts.events import Aircraft, ClearReason, Event, Transition, iso_time
from monitor.alerts.findings import NOBODY, Finding
from monitor.alerts.lines import RunwayUser, aircraft_name, summary
from monitor.columns import Floats
from monitor.detection.pairs import Cause, PairMeasures
from monitor.detection.scene import Scene
from monitor.feeds.names.roster import Roster
from monitor.geodesy import distance_nm, surface_point
from monitor.kinds import LEVELS
from monitor.reports import Source, broadcast_address, format_address, format_squawk, parse_address
from monitor.tracking.tracks import Tracks

# The measures that an event carries, with their decimals.
_DECIMALS = {
    "horizontal_nm": 2,
    "vertical_ft": 0,
    "predicted_horizontal_nm": 2,
    "predicted_vertical_ft": 0,
    "required_horizontal_nm": 2,
    "required_vertical_ft": 0,
    "time_to_loss_s": 1,
    "time_to_loss_sigma_s": 1,
    "time_to_cpa_s": 1,
    "p_conflict": 3,
    "cip": 3,
    "slowc_pct": 1,
}
_LASTING = ("required_horizontal_nm", "required_vertical_ft")
Rounding = Callable[[Floats, int], list[Any]]  # To a number of decimals.


class SceneCycle(NamedTuple):
    scene: Scene
    time_s: float


class Change(NamedTuple):
    """An event that has yet to be described."""

    id: str
    seq: int
    transition: Transition
    level: int
    reason: ClearReason | None
    finding: Finding
    found: SceneCycle  # The cycle of the finding: earlier than `now` once the cause has gone.
    now: SceneCycle

    @property
    def addresses(self) -> list[int]:
        return sorted({*self.finding.key[1:], self.finding.other} - {NOBODY}, key=broadcast_address)


def describe(changes: Sequence[Change], region_names: list[str]) -> list[Event]:
    involved = _involved(changes)
    return [_event(*each, region_names) for each in zip(changes, involved, strict=True)]


def _event(change: Change, aircraft: list[Aircraft], region_names: list[str]) -> Event:
    finding, kind, measures = change.finding, change.finding.key[0], dict[str, Any]()
    if finding.pair_row != NOBODY:
        pairs, row = change.found.scene.pairs, finding.pair_row
        known = _DECIMALS if change.found.time_s == change.now.time_s else _LASTING
        measures = {name: _number(getattr(pairs, name)[row], _DECIMALS[name]) for name in known}
        measures["region"] = region_names[pairs.region[row]]
        measures["vertical_uncertain"] = bool(pairs.cases[row] & Case.MIXED_ALTITUDES.value)
        is_current = known is _DECIMALS and finding.hold_level > 0
        if kind == "collision" and is_current:
            measures |= _collision_outlook(pairs, row)
        elif kind == "runway":
            measures |= _runway_outlook(change, is_current)
    if "horizontal_nm" not in measures and len(aircraft) == 2:
        measures |= _distances(*aircraft)
    level, severity = list(LEVELS[kind].items())[change.level - 1]
    event = Event(
        id=change.id,
        seq=change.seq,
        event=change.transition,
        kind=kind,
        level=level,
        severity=severity,
        time=iso_time(change.now.time_s),
        reason=change.reason,
        aircraft=tuple(aircraft),
        advisory=finding.advisory,
        summary="",
        **measures,
    )
    return replace(
        event, summary=summary(event, _runway_user(change) if kind == "runway" else None)
    )


def _collision_outlook(pairs: PairMeasures, row: int) -> dict[str, Any]:
    return {
        "cause": Cause(pairs.collision_cause[row]).name.lower(),
        "time_to_cpa_s": _number(pairs.collision_s[row], 1),
        "predicted_horizontal_nm": _number(pairs.collision_nm[row], 2),
        "predicted_vertical_ft": _number(pairs.collision_ft[row], 0),
    }


def _runway_outlook(change: Change, is_current: bool) -> dict[str, Any]:
    pairs, row = change.found.scene.pairs, change.finding.pair_row
    runway = int(pairs.runway_row[row])
    return {
        "runway": runways_of(change.found.scene.chart).name(runway) if runway >= 0 else None,
        "cause": Cause(pairs.runway_cause[row]).name.lower() if runway >= 0 else None,
        "time_to_cpa_s": _number(pairs.runway_s[row], 1) if is_current else None,
        "time_to_loss_s": None,
        "predicted_horizontal_nm": None,
        "predicted_vertical_ft": None,
    }


def _runway_user(change: Change) -> RunwayUser:
    scene, row = change.found.scene, change.finding.pair_row
    track_row = (scene.pairs.row_b if scene.pairs.is_b_using[row] else scene.pairs.row_a)[row]
    place = change.addresses.index(scene.tracks.address[track_row])
    return RunwayUser(place, Phase(scene.situations.phase[track_row]))


def _involved(changes: Sequence[Change]) -> list[list[Aircraft]]:
    """The aircraft of each change: as they are now, or else as they were last found."""
    involved: list[list[Aircraft]] = []
    wanted: dict[Scene, list[tuple[int, int, int]]] = defaultdict(list)
    for number, change in enumerate(changes):
        involved.append([])
        for place, address in enumerate(change.addresses):
            involved[-1].append(Aircraft(icao24=format_address(address)))
            for scene, time_s in (change.now, change.found):
                if (row := scene.track_row(time_s, address)) is not None:
                    wanted[scene].append((number, place, row))
                    break
    for scene, places in wanted.items():
        tracks = scene.tracks.take(np.array([row for _, _, row in places]))
        now_s = np.array([changes[number].now.time_s for number, _, _ in places])
        tracks.position_age_s += now_s - tracks.time_s
        for (number, place, _), fields in zip(places, aircraft_rows(tracks, _numbers), strict=True):
            involved[number][place] = Aircraft(**fields)
    return involved


def _distances(a: Aircraft, b: Aircraft) -> dict[str, float | None]:
    latitude_deg, longitude_deg, altitude_ft = np.array(
        [(one.latitude, one.longitude, one.altitude_ft) for one in (a, b)], np.float64
    ).T
    point_nm = surface_point(latitude_deg, longitude_deg)
    return {
        "horizontal_nm": _number(distance_nm(point_nm[:, :1], point_nm[:, 1:])[0], 2),
        "vertical_ft": _number(abs(altitude_ft[0] - altitude_ft[1]), 0),
    }


def _numbers(values: Floats, decimals: int) -> list[float | None]:
    return [_number(value, decimals) for value in values.tolist()]


def _number(value: float, decimals: int) -> float | None:
    # Adding zero turns -0.0 into 0.0.
    return round(float(value), decimals) + 0.0 if math.isfinite(value) else None


def aircraft_columns(tracks: Tracks, rounded: Rounding) -> dict[str, list[Any]]:
    """A list for each field of an event's `Aircraft`. The API and the page use these too."""
    latitude_deg, longitude_deg = tracks.coordinates_deg()
    speed_kt, track_deg = tracks.speed_and_track()
    source_names = [source.name.lower() for source in Source]
    callsigns = tracks.callsign.tolist()
    return {
        "icao24": [format_address(address) for address in tracks.address.tolist()],
        "callsign": [raw.decode(errors="replace").strip() or None for raw in callsigns],
        "squawk": [format_squawk(code) for code in tracks.squawk.tolist()],
        "latitude": rounded(latitude_deg, 5),
        "longitude": rounded(longitude_deg, 5),
        "altitude_ft": rounded(tracks.altitude_ft, 0),
        "ground_speed_kt": rounded(speed_kt, 1),
        "track_deg": rounded(np.round(track_deg, 1) % 360, 1),
        "vertical_rate_fpm": rounded(tracks.known_rate_fpm(), 0),
        "selected_altitude_ft": rounded(tracks.selected_altitude_ft, 0),
        "on_ground": tracks.on_ground.tolist(),
        "source": [source_names[source] for source in tracks.source.tolist()],
        "position_age_s": rounded(tracks.position_age_s, 1),
        "turn_rate_dps": rounded(tracks.turn_rate_dps, 1),
        "category": [f"{code:02X}" if code > 0 else None for code in tracks.category.tolist()],
    }


def aircraft_rows(tracks: Tracks, rounded: Rounding) -> list[dict[str, Any]]:
    columns = aircraft_columns(tracks, rounded)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def named_aircraft(aircraft: Aircraft, roster: Roster, time_s: float) -> Aircraft:
    names = roster.names(parse_address(aircraft.icao24), time_s)
    return replace(aircraft, **names._asdict()) if any(names) else aircraft


def named_event(event: Event, roster: Roster) -> Event:
    time_s, summary = event.time_s, event.summary
    named = tuple(named_aircraft(each, roster, time_s) for each in event.aircraft)
    for old, new in dict(zip(map(aircraft_name, event.aircraft), named, strict=True)).items():
        summary = summary.replace(old, aircraft_name(new))
    return replace(event, aircraft=named, summary=summary)
