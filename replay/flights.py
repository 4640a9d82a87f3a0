"""Recorded reports as flights: each aircraft's airborne positions, cleaned but never smoothed."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from monitor.columns import Bools, Columns, Floats, Ints, Texts, column
from monitor.config.analysis import AnalysisSettings
from monitor.detection.airports import AirportIndex, load_airports
from monitor.geodesy import bearing_deg, distance_nm, offset_nm, surface_point
from monitor.reports import CALLSIGN_DTYPE, Reports, Source
from monitor.units import S_PER_HOUR, S_PER_MIN

_BORROW_S = 15.0  # How far in time a position may look for a value sent in another message.
_SLOW_KT = 40.0  # Hovering or taxiing.
_AIRFIELD_NM = 3.0
_PRESSURE_ERROR_FT = 1200.0  # Pressure altitude is off by this much in a deep low.
_FASTEST_ROLL_KT = 230.0  # Above any tyre's limit, so a ground flag is wrong.
_SURFACE_CATEGORIES = 0xC  # Vehicles and obstacles.
_POSITION_SLACK_NM = 2.0  # State vector tables stamp a position up to 10 s late.
_ALTITUDE_SLACK_FT = 400.0
_LONGEST_GLITCH_S = 60.0
_DERIVATIVE_S = 5.0  # Either side of a position, for a velocity that was not broadcast.
_SORT_ROWS = 200_000


@dataclass(frozen=True, eq=False)
class Flight:
    """Two or more airborne positions in strict time order, with no long gap between them.

    Velocities are as broadcast, or else derived from the positions. Only the airspeed can be NaN.
    """

    address: int
    callsign: str
    time_s: Floats
    latitude_deg: Floats
    longitude_deg: Floats
    altitude_ft: Floats  # Pressure altitude, unless `is_gnss_altitude`.
    ground_speed_kt: Floats
    track_deg: Floats
    vertical_rate_fpm: Floats
    true_airspeed_kt: Floats
    is_gnss_altitude: bool = False
    # The commonest values, as `Reports` holds them.
    source: int = Source.ADSB
    squawk: int = -1
    category: int = -1

    def __len__(self) -> int:
        return len(self.time_s)

    def take(self, rows: Ints | Bools | slice) -> Self:
        """The same flight with only the chosen positions."""
        arrays: dict[str, Any] = {
            k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        return replace(self, **arrays)

    def points_nm(self) -> Floats:
        """Earth-centred positions, with x, y and z along the first axis."""
        return surface_point(self.latitude_deg, self.longitude_deg)


@dataclass(eq=False)
class _Heard(Columns):
    """The part of each report that flights are made of, at the time when it was measured."""

    time_s: Floats = column()
    address: Ints = column(np.int32, -1)
    latitude_deg: Floats = column()
    longitude_deg: Floats = column()
    altitude_ft: Floats = column()
    gnss_altitude_ft: Floats = column()
    gnss_minus_baro_ft: Floats = column()
    ground_speed_kt: Floats = column()
    track_deg: Floats = column()
    vertical_rate_fpm: Floats = column()
    true_airspeed_kt: Floats = column()
    on_ground: Ints = column(np.int8, -1)
    source: Ints = column(np.uint8, Source.ADSB)
    squawk: Ints = column(np.int16, -1)
    category: Ints = column(np.int16, -1)
    callsign: Texts = column(CALLSIGN_DTYPE, b"")


def split_flights(
    reports: Iterable[Reports],
    settings: AnalysisSettings | None = None,
    removed: Counter[str] | None = None,
) -> list[Flight]:
    """Every flight, by first time and address. `removed` counts dropped positions by reason."""
    flights = stream_flights(reports, settings, removed)
    return sorted(flights, key=lambda flight: (flight.time_s[0], flight.address))


def stream_flights(
    reports: Iterable[Reports],
    settings: AnalysisSettings | None = None,
    removed: Counter[str] | None = None,
) -> Iterator[Flight]:
    """The same flights in no set order, holding only the aircraft that are still being heard."""
    settings = settings or AnalysisSettings()
    removed = Counter() if removed is None else removed
    for visit in _visits(reports, settings.max_gap_s):
        yield from _flights_of(visit, settings, removed)


def _visits(batches: Iterable[Reports], max_gap_s: float) -> Iterator[_Heard]:
    """All that one aircraft sent between two silences."""
    held: list[_Heard] = []
    rows, sort_at = 0, _SORT_ROWS
    for reports in batches:
        heard = _Heard(**{name: getattr(reports, name) for name in _Heard.layout()})
        held.append(replace(heard, time_s=reports.time_s - reports.age_s))
        rows += len(reports)
        if len(reports) and rows >= sort_at:
            ended_by_s = reports.time_s[-1] - max_gap_s - _LONGEST_GLITCH_S
            visits = _group(_Heard.concat(held), max_gap_s)
            yield from (visit for visit in visits if visit.time_s[-1] < ended_by_s)
            held = [visit for visit in visits if visit.time_s[-1] >= ended_by_s]
            rows = sum(map(len, held))
            sort_at = max(2 * rows, _SORT_ROWS)  # Doubling keeps the work linear.
    yield from _group(_Heard.concat(held), max_gap_s)


def _group(heard: _Heard, max_gap_s: float) -> list[_Heard]:
    if not len(heard):
        return []
    heard = heard.take(np.lexsort((heard.time_s, heard.address)))
    breaks = (np.diff(heard.address) != 0) | (np.diff(heard.time_s) > max_gap_s)
    return [heard.take(rows) for rows in _stretches(breaks)]


def _stretches(breaks: Bools) -> list[slice]:
    """The runs of rows, given whether each step from one row to the next is a break."""
    edges = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(breaks) + 1]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _flights_of(
    visit: _Heard, settings: AnalysisSettings, removed: Counter[str]
) -> Iterator[Flight]:
    rows = np.flatnonzero(np.isfinite(visit.latitude_deg + visit.longitude_deg))
    if not len(rows):
        return
    flight = _at_positions(visit, rows)

    def without(flight: Flight, reason: str, bad: Bools) -> Flight:
        if not bad.any():
            return flight
        removed[reason] += int(bad.sum())
        return flight.take(~bad)

    flight = without(flight, "on_ground", _is_on_ground(visit, rows, flight))
    flight = without(flight, "no_altitude", np.isnan(flight.altitude_ft))
    flight = without(flight, "same_time", np.diff(flight.time_s, prepend=-np.inf) <= 0)
    flight = without(flight, "frozen_position", _is_frozen(flight, settings.max_repeats))
    flight = without(flight, "position_leap", _glitches(flight, _leaps, settings))
    flight = without(flight, "altitude_spike", _glitches(flight, _altitude_jumps, settings))
    flight = without(flight, "altitude_spike", _is_lone_spike(flight))
    breaks = (np.diff(flight.time_s) > settings.max_gap_s) | _leaps(flight, settings)
    for stretch in map(flight.take, _stretches(breaks | _altitude_jumps(flight, settings))):
        if len(stretch) > 1:
            yield _with_velocities(_identified(stretch, visit))
        elif len(stretch):
            removed["lone_position"] += 1


def _at_positions(visit: _Heard, rows: Ints) -> Flight:
    """Joins each position with the values that other messages gave at about the same time."""

    def nearest(values: Floats) -> Floats:
        return _nearest_known(visit.time_s, values, rows)

    altitude_ft = nearest(visit.altitude_ft)
    gnss_ft = nearest(visit.gnss_altitude_ft)
    converted_ft = gnss_ft - nearest(visit.gnss_minus_baro_ft)
    altitude_ft = np.where(np.isnan(altitude_ft), converted_ft, altitude_ft)
    is_gnss_altitude = bool(np.isnan(altitude_ft).all())
    return Flight(
        address=int(visit.address[0]),
        callsign="",
        time_s=visit.time_s[rows],
        latitude_deg=visit.latitude_deg[rows],
        longitude_deg=visit.longitude_deg[rows],
        altitude_ft=gnss_ft if is_gnss_altitude else altitude_ft,
        ground_speed_kt=nearest(visit.ground_speed_kt),
        track_deg=nearest(visit.track_deg),
        vertical_rate_fpm=nearest(visit.vertical_rate_fpm),
        true_airspeed_kt=nearest(visit.true_airspeed_kt),
        is_gnss_altitude=is_gnss_altitude,
    )


def _nearest_known(time_s: Floats, values: Floats, rows: Ints) -> Floats:
    """The last value known at each of the rows, or failing that the next."""
    known = np.flatnonzero(~np.isnan(values))
    if len(known) in (0, len(values)):
        return values[rows]
    place = np.searchsorted(known, rows, side="right")
    before, after = known[np.maximum(place - 1, 0)], known[np.minimum(place, len(known) - 1)]
    chosen = np.where(np.abs(time_s[before] - time_s[rows]) <= _BORROW_S, before, after)
    return np.where(np.abs(time_s[chosen] - time_s[rows]) <= _BORROW_S, values[chosen], np.nan)


def _is_on_ground(visit: _Heard, rows: Ints, flight: Flight) -> Bools:
    categories = visit.category[visit.category >= 0]
    is_vehicle = 2 * np.count_nonzero(categories >> 4 == _SURFACE_CATEGORIES) > len(categories)
    is_flagged = (visit.on_ground[rows] == 1) & ~(flight.ground_speed_kt > _FASTEST_ROLL_KT)
    on_ground: Bools = is_flagged | is_vehicle
    slow = np.flatnonzero(~on_ground & (flight.ground_speed_kt < _SLOW_KT))
    if len(slow):  # Many transponders taxi without the flag.
        airfields, points_nm = _airfields(), flight.take(slow).points_nm()
        row, airfield = airfields.near(points_nm)
        is_near = distance_nm(points_nm[:, row], airfields.point_nm[:, airfield]) < _AIRFIELD_NM
        height_ft = flight.altitude_ft[slow[row]] - airfields.elevation_ft[airfield]
        on_ground[slow[row[is_near & (height_ft < _PRESSURE_ERROR_FT)]]] = True
    return on_ground


@cache
def _airfields() -> AirportIndex:
    return AirportIndex(load_airports(), _AIRFIELD_NM)


def _is_frozen(flight: Flight, max_repeats: int) -> Bools:
    """Repeats of one position. A few are only the source's timing, and are left as recorded."""
    has_moved = np.ones(len(flight), bool)
    has_moved[1:] = (np.diff(flight.latitude_deg) != 0) | (np.diff(flight.longitude_deg) != 0)
    run = np.cumsum(has_moved)
    is_long = np.bincount(run)[run] > max_repeats + 1
    is_frozen: Bools = ~has_moved & is_long & ~(flight.ground_speed_kt < _SLOW_KT)
    return is_frozen


def _leaps(flight: Flight, settings: AnalysisSettings) -> Bools:
    points_nm = flight.points_nm()
    reach_nm = settings.max_speed_kt * np.diff(flight.time_s) / S_PER_HOUR + _POSITION_SLACK_NM
    return distance_nm(points_nm[:, :-1], points_nm[:, 1:]) > reach_nm


def _altitude_jumps(flight: Flight, settings: AnalysisSettings) -> Bools:
    reach_ft = settings.max_vertical_rate_fpm * np.diff(flight.time_s) / S_PER_MIN
    return np.abs(np.diff(flight.altitude_ft)) > reach_ft + _ALTITUDE_SLACK_FT


def _glitches(
    flight: Flight,
    impossible_steps: Callable[[Flight, AnalysisSettings], Bools],
    settings: AnalysisSettings,
) -> Bools:
    """Brief runs of positions that impossible steps cut off from the rest, shortest first."""
    is_glitch = np.zeros(len(flight), bool)
    for most_rows in (1, 2, 4, 8, 16, 32):
        rows = np.flatnonzero(~is_glitch)
        breaks = impossible_steps(flight.take(rows), settings)
        if not breaks.any():
            break
        for run in (rows[stretch] for stretch in _stretches(breaks)):
            duration_s = flight.time_s[run[-1]] - flight.time_s[run[0]]
            is_glitch[run] = len(run) <= most_rows and duration_s < _LONGEST_GLITCH_S
    return is_glitch


def _is_lone_spike(flight: Flight) -> Bools:
    """One altitude well above or below both neighbours: a possible rate, but never undone so."""
    step_ft = np.diff(flight.altitude_ft)
    is_sudden = (np.abs(step_ft) > _ALTITUDE_SLACK_FT) & (np.diff(flight.time_s) <= _BORROW_S)
    is_spike = np.zeros(len(flight), bool)
    is_spike[1:-1] = is_sudden[:-1] & is_sudden[1:] & (step_ft[:-1] * step_ft[1:] < 0)
    return is_spike


def _identified(flight: Flight, visit: _Heard) -> Flight:
    """Takes the commonest of each value during the flight, or else at any time of the visit."""
    during = (visit.time_s >= flight.time_s[0]) & (visit.time_s <= flight.time_s[-1])

    def commonest(values: NDArray[Any], is_known: Bools, unknown: object) -> Any:
        chosen = is_known & during if (is_known & during).any() else is_known
        return Counter(values[chosen].tolist()).most_common(1)[0][0] if chosen.any() else unknown

    return replace(
        flight,
        callsign=commonest(visit.callsign, visit.callsign != b"", b"").decode(errors="replace"),
        source=commonest(visit.source, ~np.isnan(visit.latitude_deg), Source.ADSB),
        squawk=commonest(visit.squawk, visit.squawk >= 0, -1),
        category=commonest(visit.category, visit.category >= 0, -1),
    )


def _with_velocities(flight: Flight) -> Flight:
    """Fills in from the positions whatever was not broadcast."""
    if not np.isnan(flight.ground_speed_kt + flight.track_deg + flight.vertical_rate_fpm).any():
        return flight
    time_s, points_nm = flight.time_s, flight.points_nm()
    before = np.maximum(np.searchsorted(time_s, time_s - _DERIVATIVE_S, side="right") - 1, 0)
    after = np.minimum(np.searchsorted(time_s, time_s + _DERIVATIVE_S), len(flight) - 1)
    span_s = time_s[after] - time_s[before]
    east_nm, north_nm = offset_nm(points_nm[:, before], points_nm[:, after])
    climb_ft = flight.altitude_ft[after] - flight.altitude_ft[before]

    def filled(broadcast: Floats, derived: Floats) -> Floats:
        return np.where(np.isnan(broadcast), derived, broadcast)

    speed_kt = np.hypot(east_nm, north_nm) / span_s * S_PER_HOUR
    return replace(
        flight,
        ground_speed_kt=filled(flight.ground_speed_kt, speed_kt),
        track_deg=filled(flight.track_deg, bearing_deg(east_nm, north_nm)),
        vertical_rate_fpm=filled(flight.vertical_rate_fpm, climb_ft / span_s * S_PER_MIN),
    )
