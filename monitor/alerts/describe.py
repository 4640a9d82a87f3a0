"""Builds event records from the columns of their cycles."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from monitor.alerts.aircraft import aircraft_rows
from monitor.alerts.events import Aircraft, ClearReason, Event, Transition, iso_time
from monitor.alerts.findings import NOBODY, Finding
from monitor.alerts.lines import summary
from monitor.columns import Floats
from monitor.detection.scene import Scene
from monitor.geodesy import distance_nm, surface_point
from monitor.kinds import LEVELS
from monitor.reports import format_address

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
        pairs, row = change.found.scene.pairs, finding.pair_row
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
