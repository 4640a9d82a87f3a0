"""Builds event records from the columns of their cycles."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from monitor.alerts.events import LEVELS, Aircraft, ClearReason, Event, Transition, iso_time
from monitor.alerts.findings import NOBODY, Finding
from monitor.alerts.lines import summary
from monitor.columns import Floats
from monitor.geodesy import distance_nm, surface_point
from monitor.picture import Picture
from monitor.reports import Source, format_address, format_squawk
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


class Sighting(NamedTuple):
    picture: Picture
    time_s: float


class Change(NamedTuple):
    """An event that has yet to be described."""

    id: str
    seq: int
    transition: Transition
    level: int
    reason: ClearReason | None
    finding: Finding
    found: Sighting  # The cycle of the finding: earlier than `now` once the cause has gone.
    now: Sighting

    @property
    def addresses(self) -> list[int]:
        return sorted({*self.finding.key[1:], self.finding.other} - {NOBODY})


def describe(changes: Sequence[Change], region_names: list[str]) -> list[Event]:
    involved = _involved(changes)
    return [_event(*each, region_names) for each in zip(changes, involved, strict=True)]


def _event(change: Change, aircraft: list[Aircraft], region_names: list[str]) -> Event:
    finding, measures = change.finding, dict[str, Any]()
    if finding.pair_row != NOBODY:
        pairs, row = change.found.picture.pairs, finding.pair_row
        names = _DECIMALS if change.found.time_s == change.now.time_s else _LASTING
        measures = {name: _number(getattr(pairs, name)[row], _DECIMALS[name]) for name in names}
        measures["region"] = region_names[pairs.region[row]]
    if "horizontal_nm" not in measures and len(aircraft) == 2:
        measures |= _distances(*aircraft)
    kind = finding.key[0]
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
    return replace(event, summary=summary(event))


def _involved(changes: Sequence[Change]) -> list[list[Aircraft]]:
    """The aircraft of each change: as they are now, or else as they were last found."""
    involved: list[list[Aircraft]] = []
    wanted: dict[Picture, list[tuple[int, int, int]]] = defaultdict(list)
    for number, change in enumerate(changes):
        involved.append([])
        for place, address in enumerate(change.addresses):
            involved[-1].append(Aircraft(icao24=format_address(address)))
            for picture, time_s in (change.now, change.found):
                if (row := picture.track_row(time_s, address)) is not None:
                    wanted[picture].append((number, place, row))
                    break
    for picture, places in wanted.items():
        tracks = picture.tracks.take(np.array([row for _, _, row in places]))
        now_s = np.array([changes[number].now.time_s for number, _, _ in places])
        for (number, place, _), aircraft in zip(places, _aircraft(tracks, now_s), strict=True):
            involved[number][place] = aircraft
    return involved


def _aircraft(tracks: Tracks, now_s: Floats) -> list[Aircraft]:
    latitude_deg, longitude_deg = tracks.coordinates_deg()
    speed_kt, track_deg = tracks.speed_and_track()
    fields: dict[str, list[Any]] = {
        "icao24": [format_address(address) for address in tracks.address.tolist()],
        "callsign": [raw.decode(errors="replace").strip() or None for raw in tracks.callsign],
        "squawk": [format_squawk(code) for code in tracks.squawk.tolist()],
        "latitude": _numbers(latitude_deg, 5),
        "longitude": _numbers(longitude_deg, 5),
        "altitude_ft": _numbers(tracks.altitude_ft, 0),
        "ground_speed_kt": _numbers(speed_kt, 1),
        "track_deg": _numbers(np.round(track_deg, 1) % 360, 1),
        "vertical_rate_fpm": _numbers(tracks.known_rate_fpm(), 0),
        "selected_altitude_ft": _numbers(tracks.selected_altitude_ft, 0),
        "on_ground": tracks.on_ground.tolist(),
        "source": [Source(source).name.lower() for source in tracks.source.tolist()],
        "position_age_s": _numbers(tracks.position_age_s + (now_s - tracks.time_s), 1),
    }
    rows = zip(*fields.values(), strict=True)
    return [Aircraft(**dict(zip(fields, row, strict=True))) for row in rows]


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
