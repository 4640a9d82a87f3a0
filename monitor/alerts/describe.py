"""Builds the event record of an alert from the columns of its cycle."""

import math
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from monitor.alerts.events import LEVELS, Aircraft, ClearReason, Event, Transition, iso_time
from monitor.alerts.findings import NOBODY, Finding
from monitor.alerts.lines import summary
from monitor.geodesy import distance_nm, surface_point
from monitor.picture import Picture
from monitor.reports import Source, format_address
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


def describe(
    finding: Finding,
    *,
    now: Sighting,
    found: Sighting,
    level: int,
    region_names: list[str],
    id: str,
    seq: int,
    transition: Transition,
    reason: ClearReason | None,
) -> Event:
    """`found` is the cycle of the finding, which is earlier than `now` once the cause has gone."""
    kind, *addresses = finding.key
    involved = sorted({*addresses, finding.other} - {NOBODY})
    aircraft = tuple(_aircraft(address, now, found) for address in involved)
    measures: dict[str, Any] = {}
    if finding.pair_row != NOBODY:
        pairs, row = found.picture.pairs, finding.pair_row
        names = _DECIMALS if found.time_s == now.time_s else _LASTING
        measures = {name: _number(getattr(pairs, name)[row], _DECIMALS[name]) for name in names}
        measures["region"] = region_names[pairs.region[row]]
    if "horizontal_nm" not in measures and len(aircraft) == 2:
        measures |= _distances(*aircraft)
    name, severity = list(LEVELS[kind].items())[level - 1]
    event = Event(
        id=id,
        seq=seq,
        event=transition,
        kind=kind,
        level=name,
        severity=severity,
        time=iso_time(now.time_s),
        reason=reason,
        aircraft=aircraft,
        advisory=finding.advisory,
        summary="",
        **measures,
    )
    return replace(event, summary=summary(event))


def _aircraft(address: int, now: Sighting, found: Sighting) -> Aircraft:
    """As it is now, or else as it was last found."""
    for picture, time_s in (now, found):
        row = picture.track_row(time_s, address)
        if row is not None:
            return _tracked(picture.tracks.take(slice(row, row + 1)), now.time_s - time_s)
    return Aircraft(icao24=format_address(address))


def _tracked(track: Tracks, older_s: float) -> Aircraft:
    latitude_deg, longitude_deg = track.coordinates_deg()
    speed_kt, track_deg = track.speed_and_track()
    has_altitude = not math.isnan(track.altitude_ft[0])
    return Aircraft(
        icao24=format_address(int(track.address[0])),
        callsign=track.callsign[0].decode(errors="replace").strip() or None,
        squawk=f"{track.squawk[0]:04d}" if track.squawk[0] >= 0 else None,
        latitude=_number(latitude_deg[0], 5),
        longitude=_number(longitude_deg[0], 5),
        altitude_ft=_number(track.altitude_ft[0], 0),
        ground_speed_kt=_number(speed_kt[0], 1),
        track_deg=round(float(track_deg[0]), 1) % 360,
        vertical_rate_fpm=_number(track.vertical_rate_fpm[0], 0) if has_altitude else None,
        selected_altitude_ft=_number(track.selected_altitude_ft[0], 0),
        on_ground=bool(track.on_ground[0]),
        source=Source(track.source[0]).name.lower(),
        position_age_s=_number(track.position_age_s[0] + older_s, 1),
    )


def _distances(a: Aircraft, b: Aircraft) -> dict[str, float | None]:
    latitude_deg, longitude_deg, altitude_ft = np.array(
        [(one.latitude, one.longitude, one.altitude_ft) for one in (a, b)], np.float64
    ).T
    point_nm = surface_point(latitude_deg, longitude_deg)
    return {
        "horizontal_nm": _number(distance_nm(point_nm[:, :1], point_nm[:, 1:])[0], 2),
        "vertical_ft": _number(abs(altitude_ft[0] - altitude_ft[1]), 0),
    }


def _number(value: float, decimals: int) -> float | None:
    # Adding zero turns -0.0 into 0.0.
    return round(float(value), decimals) + 0.0 if math.isfinite(value) else None
