"""Runways from the landings and take-offs that lie along one line."""

from dataclasses import dataclass

import numpy as np

from monitor.airspace.airports import airports_near, load_airports
from monitor.airspace.runs import Runs
from monitor.airspace.runway_table import ENDS
from monitor.airspace.runways import SAME_COURSE_DEG, USUAL_WIDTH_FT, Centrelines, Runways
from monitor.columns import Bools, Floats, Ints, groups
from monitor.geodesy import (
    bearing_deg,
    coordinates,
    cross,
    distance_nm,
    dot,
    length,
    offset_nm,
)
from monitor.units import FT_PER_NM

LEAST_RUNS = 4
_MOST_RUNS = 1500  # Of one place. The work grows with the square of this.
_PLACE_NM = 6.0
_LEAST_SHARE = 0.05
_AGREE_DEG, _AGREE_FT = 5.0, 110.0
_STRAY_FT = 220.0  # Any nearer is a poor measurement. Parallel runways lie 300 ft apart or more.
_APART_FT = 2.0 * FT_PER_NM
# A pilot lines up before the point where others are first seen low, and rolls on after slowing.
_MARGIN_FT = 250.0
_OWN_FIELD_NM = (1.0, 2.5)  # From an airstrip, and from an airline airport.
# A run that was not heard on the ground may be this far out, to the side and along.
_UNHEARD_FT = (250.0, 2.0 * FT_PER_NM)


@dataclass(frozen=True, eq=False)
class Strip:
    """A runway as the traffic shows it. It points the way that most runs went."""

    start_nm: Floats  # A column.
    end_nm: Floats
    runs: Runs

    @property
    def is_measured(self) -> bool:
        """Whether its ends come from aircraft that were heard on the ground."""
        return bool(self.runs.has_rolled.sum() > 1)

    def row_in(self, known: Centrelines) -> int:
        """The row of the known runway that it is, or -1."""
        doubt_ft = (0.0, 0.0) if self.is_measured else _UNHEARD_FT
        return int(known.under(self.start_nm, self.end_nm, *doubt_ft)[0])


def runway_rows(runs: Runs, known: Centrelines) -> Ints:
    """The row of the known runway that each run used, or -1."""
    ends_nm = runs.start_nm.T, runs.end_nm.T
    return np.where(runs.has_rolled, known.under(*ends_nm), known.under(*ends_nm, *_UNHEARD_FT))


def find_strips(runs: Runs) -> list[Strip]:
    strips = []
    while len(runs) >= LEAST_RUNS:
        range_nm = distance_nm(runs.start_nm.T, runs.start_nm[:1].T)
        # Runways that the circle cuts through are left for the next one.
        around = runs.take(range_nm < 2 * _PLACE_NM).take(slice(-_MOST_RUNS, None))
        is_done = range_nm < _PLACE_NM / 2
        for strip in _strips_of_place(around):
            if distance_nm(strip.start_nm, runs.start_nm[:1].T)[0] < _PLACE_NM:
                strips.append(strip)
                is_done |= _are_strays(runs, *_middle_line(strip.runs))
        runs = runs.take(~is_done)
    return strips


def _strips_of_place(runs: Runs) -> list[Strip]:
    middle_nm, course = _lines(runs)
    lines = zip(middle_nm.T[..., None], course.T[..., None], strict=True)
    agrees = np.array([_are_along(runs, *line) for line in lines])
    strips, is_free = [], np.ones(len(runs), np.bool_)
    while (votes := agrees[:, is_free].sum(1) * is_free).max(initial=0) >= LEAST_RUNS:
        is_own = agrees[votes.argmax()] & is_free
        refined = is_free & _are_along(runs, *_middle_line(runs.take(is_own)))
        is_own = refined if refined.sum() >= is_own.sum() else is_own
        line = _middle_line(runs.take(is_own))
        is_stray = is_free & _are_strays(runs, *line)
        # Climbs and finals that were heard only high up spread out, and a few agree by chance.
        strip = _strip(runs.take(is_own), *line)
        is_near = distance_nm(middle_nm, line[0]) * FT_PER_NM < _APART_FT
        least = max(LEAST_RUNS, is_stray.sum() / 2, _LEAST_SHARE * is_near.sum())
        if strip.is_measured or is_own.sum() > least:
            strips.append(strip)
        is_free &= ~(is_own | is_stray)
    return strips


def used_extent_ft(runs: Runs, point_nm: Floats, ahead: Floats) -> tuple[float, float]:
    """From where to where along a line the runs show a runway.

    Landings and take-offs in each direction use a part of it each. No one run decides an end.
    """
    ends_ft = [dot(each.T - point_nm, ahead) * FT_PER_NM for each in (runs.start_nm, runs.end_nm)]
    uses = groups(2 * runs.is_landing + (ends_ft[1] > ends_ft[0]))
    uses = [rows for rows in uses if len(rows) > 1] or [np.arange(len(runs))]
    first_ft = min(np.quantile(np.minimum(*ends_ft)[rows], 0.25) for rows in uses)
    last_ft = max(np.quantile(np.maximum(*ends_ft)[rows], 0.75) for rows in uses)
    return float(first_ft) - _MARGIN_FT, float(last_ft) + _MARGIN_FT


def named(strips: list[Strip], known: Centrelines) -> list[Runways]:
    """The two rows of each. A known runway lends its names."""
    found: list[Runways] = []
    for strip in strips:
        ends_nm, runways = np.hstack([strip.start_nm, strip.end_nm]), known.runways
        if (row := strip.row_in(known)) >= 0:
            airfield, designators = runways.airfield[row], list(runways.designator[[row, row ^ 1]])
        else:
            airfield, designators = _new_names(strip, Runways.concat([runways, *found]))
        latitude_deg, longitude_deg = coordinates(ends_nm)
        found.append(
            Runways.of(
                airfield=airfield,
                designator=designators,
                latitude_deg=latitude_deg,
                longitude_deg=longitude_deg,
                elevation_ft=np.median(strip.runs.ground_ft),
                width_ft=USUAL_WIDTH_FT,
                is_learned=True,
            )
        )
    return found


def _new_names(strip: Strip, runways: Runways) -> tuple[bytes, list[bytes]]:
    """It is numbered from true north. Letters go back from Z, since L, C and R mean a side."""
    airfield = airfield_at((strip.start_nm + strip.end_nm) / 2, runways)
    track_deg = bearing_deg(*offset_nm(strip.start_nm, strip.end_nm))[0]
    numbers = [(round(track_deg / 10) + turn - 1) % 36 + 1 for turn in (0, 18)]
    taken = set(runways.designator[runways.airfield == airfield].tolist())
    choices = [[f"{n:02d}{letter}".encode() for n in numbers] for letter in ("", *"ZYXV")]
    return airfield, next(filter(taken.isdisjoint, choices), choices[-1])


def airfield_at(point_nm: Floats, runways: Runways) -> bytes:
    """The code of the airfield at a point, or else its coordinates, like 5101N00701E."""
    airports = load_airports()
    _, airport, range_nm = airports_near(point_nm)
    share = range_nm / np.where(airports.has_iata_code[airport], *_OWN_FIELD_NM[::-1])
    if (range_nm < _OWN_FIELD_NM[0]).any():
        share = range_nm / _OWN_FIELD_NM[0]
    latitude_deg, longitude_deg = (float(each[0]) for each in coordinates(point_nm))
    near = runways.take((np.abs(runways.latitude_deg[::2] - latitude_deg) < 0.1).repeat(2))
    shares = np.concatenate([share, distance_nm(near.ends_nm()[0], point_nm) / _OWN_FIELD_NM[0]])
    if shares.min(initial=1) < 1:
        return bytes(np.concatenate([airports.code[airport], near.airfield])[shares.argmin()])
    north, east = (divmod(round(abs(each) * 60), 60) for each in (latitude_deg, longitude_deg))
    sides = "NS"[latitude_deg < 0], "EW"[longitude_deg < 0]
    return f"{north[0]:02d}{north[1]:02d}{sides[0]}{east[0]:03d}{east[1]:02d}{sides[1]}".encode()


def table_row(runway: Runways) -> dict[str, str]:
    """The line of one strip in a runways.csv, with the lower number first."""
    cells = {"airport_ident": runway.airfield[0].decode(errors="replace")}
    for end, row in zip(ENDS, runway.designator.argsort().tolist(), strict=True):
        cells |= {
            f"{end}_ident": runway.designator[row].decode(errors="replace"),
            f"{end}_latitude_deg": f"{runway.latitude_deg[row]:.6f}",
            f"{end}_longitude_deg": f"{runway.longitude_deg[row]:.6f}",
            f"{end}_elevation_ft": f"{runway.elevation_ft[row]:.0f}",
        }
    return cells | {"width_ft": f"{runway.width_ft[0]:.0f}", "closed": "0", "learned": "1"}


def _lines(runs: Runs) -> tuple[Floats, Floats]:
    """The middle and the direction of each."""
    step_nm = (runs.end_nm - runs.start_nm).T
    return runs.start_nm.T + step_nm / 2, step_nm / length(step_nm)


def _are_along(
    runs: Runs,
    point_nm: Floats,
    ahead: Floats,
    within_deg: float = _AGREE_DEG,
    within_ft: float = _AGREE_FT,
) -> Bools:
    middle_nm, course = _lines(runs)
    gap_ft = (middle_nm - point_nm) * FT_PER_NM
    is_along: Bools = np.abs(dot(course, ahead)) > np.cos(np.radians(within_deg))
    return is_along & (length(cross(gap_ft, ahead)) < within_ft) & (length(gap_ft) < _APART_FT)


def _are_strays(runs: Runs, point_nm: Floats, ahead: Floats) -> Bools:
    return _are_along(runs, point_nm, ahead, 1.5 * SAME_COURSE_DEG, _STRAY_FT)


def _middle_line(runs: Runs) -> tuple[Floats, Floats]:
    """A point and a direction. Rolls count for most, then finals, since climbs drift."""
    middle_nm, course = _lines(runs)
    weight = runs.straight_ft * np.select([runs.has_rolled, runs.is_landing], [10, 3], 1)
    sense = np.sign(dot(course, course[:, :1]))
    ahead = (course * sense * weight).sum(1, keepdims=True) * (1 if sense.sum() >= 0 else -1)
    return (middle_nm * weight).sum(1, keepdims=True) / weight.sum(), ahead / length(ahead)


def _strip(runs: Runs, point_nm: Floats, ahead: Floats) -> Strip:
    rolls = runs.take(runs.has_rolled)
    ends_ft = used_extent_ft(rolls if len(rolls) > 2 else runs, point_nm, ahead)
    start_nm, end_nm = (point_nm + ahead * each / FT_PER_NM for each in ends_ft)
    return Strip(start_nm, end_nm, runs)
