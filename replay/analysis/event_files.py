"""What `airprox-replay events` writes: segments.csv, the proximate events, and their summary."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import msgspec
import numpy as np

from monitor.alerts.events import iso_time
from monitor.config import Settings
from monitor.detection.suppression import Suppression
from monitor.geodesy import bearing_deg, distance_nm, offset_nm
from monitor.reports import format_address
from monitor.units import S_PER_HOUR, S_PER_MIN
from replay.analysis.files import Folder, Table, iso_times, rounded
from replay.analysis.fleet import Fleet
from replay.analysis.measuring import GEOMETRIES, ProximateEvents
from replay.analysis.reactions import MANOEUVRES
from replay.analysis.segments import Polyline
from replay.analysis.study import Study

SUMMARY_VERSION = 1

_SEGMENT_COLUMNS = (
    *("flight", "icao24", "callsign", "axis", "start_time", "end_time", "positions"),
    *("start_latitude", "start_longitude", "end_latitude", "end_longitude"),
    *("ground_speed_kt", "track_deg", "mean_error_nm", "max_error_nm"),
    *("start_altitude_ft", "end_altitude_ft", "vertical_rate_fpm", "mean_error_ft", "max_error_ft"),
)
_REACTED = ("none", "a", "b", "both")


def write_event_files(study: Study, folder: Folder) -> None:
    events = event_table(study.events, study.fleet)
    folder.write_rows("segments.csv", _SEGMENT_COLUMNS, _segment_rows(study.fleet))
    folder.write_csv("proximate_events.csv", events)
    folder.write_points("proximate_events.geojson", events)
    folder.write_json("events_summary.json", summary(study))


def _segment_rows(fleet: Fleet) -> Iterator[list[Any]]:
    for number in np.argsort(fleet.facts.flight, kind="stable"):
        path = fleet.paths[number]
        name = format_address(fleet.facts.address[number]), fleet.callsign(number)
        for axis, polyline, describe in (
            ("horizontal", path.horizontal, _horizontal_columns),
            ("vertical", path.vertical, _vertical_columns),
        ):
            times_s, columns = rounded(polyline.vertices.time_s, 3), describe(polyline)
            for row, positions in enumerate(polyline.positions.tolist()):
                cells = [columns[c][row] if c in columns else None for c in _SEGMENT_COLUMNS[7:]]
                flight = fleet.facts.flight[number]
                yield [flight, *name, axis, times_s[row], times_s[row + 1], positions, *cells]


def _horizontal_columns(polyline: Polyline) -> Table:
    vertices = polyline.vertices
    latitudes, longitudes = rounded(vertices.latitude_deg, 6), rounded(vertices.longitude_deg, 6)
    points_nm = vertices.points_nm()
    ends_nm = points_nm[:, :-1], points_nm[:, 1:]
    return {
        "start_latitude": latitudes[:-1],
        "start_longitude": longitudes[:-1],
        "end_latitude": latitudes[1:],
        "end_longitude": longitudes[1:],
        "ground_speed_kt": rounded(
            distance_nm(*ends_nm) / np.diff(vertices.time_s) * S_PER_HOUR, 1
        ),
        "track_deg": rounded(bearing_deg(*offset_nm(*ends_nm)), 1),
        "mean_error_nm": rounded(polyline.mean_error, 3),
        "max_error_nm": rounded(polyline.max_error, 3),
    }


def _vertical_columns(polyline: Polyline) -> Table:
    altitude_ft, time_s = polyline.vertices.altitude_ft, polyline.vertices.time_s
    return {
        "start_altitude_ft": rounded(altitude_ft[:-1]),
        "end_altitude_ft": rounded(altitude_ft[1:]),
        "vertical_rate_fpm": rounded(np.diff(altitude_ft) / np.diff(time_s) * S_PER_MIN),
        "mean_error_ft": rounded(polyline.mean_error),
        "max_error_ft": rounded(polyline.max_error),
    }


def event_table(events: ProximateEvents, fleet: Fleet) -> Table:
    facts = fleet.facts
    reacted = (events.manoeuvre_a > 0) + 2 * (events.manoeuvre_b > 0)
    return {
        "icao24_a": [format_address(address) for address in facts.address[events.path_a]],
        "icao24_b": [format_address(address) for address in facts.address[events.path_b]],
        "kind": ["actual" if is_actual else "potential" for is_actual in events.is_actual],
        "explanation": [explanation_name(reason) for reason in events.explanation],
        "callsign_a": [fleet.callsign(path) for path in events.path_a],
        "callsign_b": [fleet.callsign(path) for path in events.path_b],
        "flight_a": facts.flight[events.path_a].tolist(),
        "flight_b": facts.flight[events.path_b].tolist(),
        "start_utc": iso_times(events.start_s),
        "start_time": rounded(events.start_s),
        "end_time": rounded(events.end_s),
        "min_horizontal_nm": rounded(events.min_horizontal_nm, 3),
        "min_horizontal_time": rounded(events.min_horizontal_s),
        "min_vertical_ft": rounded(events.min_vertical_ft),
        "min_vertical_time": rounded(events.min_vertical_s),
        "closest_time": rounded(events.closest_s),
        "closest_horizontal_nm": rounded(events.closest_horizontal_nm, 3),
        "closest_vertical_ft": rounded(events.closest_vertical_ft),
        "cip": rounded(events.cip, 3),
        "serious": events.is_serious.tolist(),
        "latitude": rounded(events.latitude_deg, 5),
        "longitude": rounded(events.longitude_deg, 5),
        "altitude_ft": rounded(events.altitude_ft),
        "required_horizontal_nm": rounded(events.required_horizontal_nm, 3),
        "required_vertical_ft": rounded(events.required_vertical_ft),
        "geometry": [GEOMETRIES[index] for index in events.geometry],
        "track_angle_deg": rounded(events.track_angle_deg),
        "vertical_geometry": ["evolving" if flag else "level" for flag in events.is_evolving],
        "reacted": [_REACTED[index] for index in reacted],
        "manoeuvre_a": [MANOEUVRES[index] for index in events.manoeuvre_a],
        "manoeuvre_b": [MANOEUVRES[index] for index in events.manoeuvre_b],
        "averted_before_s": rounded(events.start_s - events.averted_s),
        "position_age_s": rounded(np.where(events.is_actual, events.position_age_s, np.nan)),
        "found_by_classic": events.is_sampled.tolist(),
    }


def explanation_name(reason: int) -> str:
    return Suppression(reason).name.lower() if reason else ""


def summary(study: Study) -> dict[str, Any]:
    settings, paths = study.rules.settings, study.fleet.paths
    actual, potential = study.actual, study.potential
    is_late = potential.start_s - potential.averted_s <= settings.analysis.classic_lookahead_s
    explained = study.events.explanation[study.events.is_actual]
    return {
        "version": SUMMARY_VERSION,
        "start": iso_time(study.fleet.first_s) if paths else None,
        "end": iso_time(study.fleet.last_s) if paths else None,
        "airspace": [region.name for region in study.rules.area.regions],
        "traffic": {name: round(value, 4) for name, value in asdict(study.traffic).items()},
        "segments": {
            "positions": sum(path.positions for path in paths),
            "horizontal_vertices": sum(len(path.horizontal.vertices) for path in paths),
            "vertical_vertices": sum(len(path.vertical.vertices) for path in paths),
            "removed_positions": dict(sorted(study.removed.items())),
        },
        "segment_method": {
            "actual": len(actual),
            "potential": len(potential),
            "potential_within_classic_lookahead": int(is_late.sum()),
            "actual_also_classic": int(actual.is_sampled.sum()),
            "explained_actual": Counter(explanation_name(r) for r in explained if r),
        },
        "classic_method": {
            "actual": int(study.sampled.is_actual.sum()),
            "potential": int((~study.sampled.is_actual).sum()),
        },
        "settings": used_settings(settings),
    }


def used_settings(settings: Settings) -> dict[str, Any]:
    return settings.engine_sections() | {"analysis": msgspec.to_builtins(settings.analysis)}
