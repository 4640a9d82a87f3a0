"""Checks the units of a table against how its aircraft move."""

import numpy as np

from monitor.columns import Floats
from monitor.geodesy import bearing_deg
from monitor.reports import Reports
from monitor.units import M_PER_FT, NM_PER_DEG, S_PER_HOUR, S_PER_MIN
from replay.recordings.notes import FileLog
from replay.recordings.tables.layout import Layout
from replay.recordings.tables.quantities import QUANTITIES

ROWS_CHECKED = 20_000
_MIN_LEGS = 10
_MIN_LEG_S, _LEG_S, _MAX_LEG_S = 3.0, 15.0, 120.0
_MOVING_KT = 30.0
_FROZEN_RATIO = 0.2  # Below what any mistake of units gives: km/h taken as m/s gives 0.28.
_SPEED_TOLERANCE = 1.1
_MAX_OFF_TRACK_DEG = 45.0
_CLIMB_FT = 150.0
_RATE_STEP_FPM = 64.0
_ALTITUDE_STEP_FT = 25.0
_JET_KT = 380.0
_JET_FLOOR_FT = 14_000.0  # Above any airliner's cruising level counted in metres.
_HIGHEST_FLIGHT_LEVEL = 600.0


def check_units(states: Reports, layout: Layout, log: FileLog) -> None:
    """Raises InputError if the data contradicts an assumed unit. A stated one gets a note."""
    checked = {name for name, column in layout.items() if not column.unit_is_given}
    if checked.isdisjoint(("altitude", "ground_speed", "vertical_rate")) and "track" not in layout:
        return
    states = states.take(~np.isnan(states.latitude_deg) & (np.abs(states.time_s) < 1e12))
    legs = _legs(states.take(np.lexsort((states.time_s, states.address))))
    found = {
        "altitude": _altitude_unit(states.altitude_ft, layout) or _cruise_unit(states, layout),
        "ground_speed": _speed_unit(*legs, layout),
    }
    is_metric = "altitude" in checked and found["altitude"] == "m"
    found["vertical_rate"] = _rate_unit(*legs, 1 / M_PER_FT if is_metric else 1.0, layout)
    if wrong := {name: unit for name, unit in found.items() if unit and name in checked}:
        seem = ", ".join(f"{layout[name].header} in {unit}" for name, unit in wrong.items())
        flags = " ".join(f"--unit {name}={unit}" for name, unit in wrong.items())
        doubt = f"the units are in doubt: the data suggests {seem}; if so, give {flags}"
        if not all(layout[name].unit_is_stated for name in wrong):
            raise log.error(doubt)
        log.note("doubt", doubt)
    elif "altitude" in checked and _factor("altitude", layout) == 1:
        _note_low_jets(states, layout, log)
    _note_wrong_directions(*legs, log)


def _note_low_jets(states: Reports, layout: Layout, log: FileLog) -> None:
    fast_ft = states.altitude_ft[(states.ground_speed_kt > _JET_KT) & (states.altitude_ft > 0)]
    if len(fast_ft) and fast_ft.max() < _JET_FLOOR_FT:
        log.note(
            "low",
            f"its jets are all below {_JET_FLOOR_FT:,.0f} ft; if {layout['altitude'].header} is "
            "in metres or flight levels, give --unit altitude=m or --unit altitude=fl",
        )


def _note_wrong_directions(start: Reports, end: Reports, log: FileLog) -> None:
    east_kt, north_kt = _flown_kt(start, end)
    off_deg = np.abs((bearing_deg(east_kt, north_kt) - start.track_deg + 180) % 360 - 180)
    off_deg = off_deg[(np.hypot(east_kt, north_kt) > _MOVING_KT) & ~np.isnan(off_deg)]
    if len(off_deg) >= _MIN_LEGS and np.median(off_deg) > _MAX_OFF_TRACK_DEG:
        log.note(
            "directions",
            "its aircraft do not move along their tracks: latitude and longitude may be swapped "
            "(see --column), or the track in radians (--unit track=rad)",
        )


def _altitude_unit(altitude_ft: Floats, layout: Layout) -> str:
    """Transponders report steps of 25 ft, which can still be seen after a conversion."""
    if "altitude" not in layout:
        return ""
    written = np.unique(altitude_ft[altitude_ft > 0]) / _factor("altitude", layout)
    in_feet = _share_on_steps(written, _ALTITUDE_STEP_FT, 0.01)
    # Rounded to whole metres, one value in seven falls on a step by chance.
    in_metres = max(
        _share_on_steps(written, _ALTITUDE_STEP_FT * M_PER_FT, 0.5) * (len(written) >= 6),
        _share_on_steps(written, _ALTITUDE_STEP_FT * M_PER_FT, 0.001) * (len(written) >= 2),
    )
    if _factor("altitude", layout) == 1 / M_PER_FT:
        return "ft" if len(written) >= 6 and in_feet > 0.9 and in_metres < 0.5 else ""
    return "m" if in_metres > 0.9 and in_feet < 0.6 else ""


def _cruise_unit(states: Reports, layout: Layout) -> str:
    """Jets that cruise low, at altitudes that no transponder reports, are not in feet."""
    written = states.altitude_ft[states.altitude_ft > 0]
    fast = states.altitude_ft[(states.altitude_ft > 0) & (states.ground_speed_kt > _JET_KT)]
    if len(fast) < max(_MIN_LEGS, len(written) / 5) or _factor("altitude", layout) != 1:
        return ""
    if written.max() >= _JET_FLOOR_FT or _share_on_steps(fast, _ALTITUDE_STEP_FT, 0.01) > 0.9:
        return ""
    return "fl" if written.max() <= _HIGHEST_FLIGHT_LEVEL else "m"


def _share_on_steps(values: Floats, step: float, tolerance: float) -> float:
    off_step = np.abs(values - np.round(values / step) * step)
    return float((off_step <= tolerance).sum() / max(len(values), 1))


def _legs(states: Reports) -> tuple[Reports, Reports]:
    """The starts and ends of legs long enough to average out noise. Rows come by aircraft."""
    flight = np.cumsum(np.diff(states.address, prepend=-1) != 0)
    steps_s = np.clip(np.diff(states.time_s, prepend=states.time_s[:1]), 0, _MAX_LEG_S)
    ends = np.searchsorted(steps_s.cumsum(), steps_s.cumsum() + _LEG_S)
    ends = np.minimum(ends, np.searchsorted(flight, flight, side="right") - 1)
    span_s = states.time_s[ends] - states.time_s
    is_leg = (span_s >= _MIN_LEG_S) & (span_s <= _MAX_LEG_S)
    return states.take(is_leg), states.take(ends[is_leg])


def _flown_kt(start: Reports, end: Reports) -> tuple[Floats, Floats]:
    """The velocity over each leg, east and north."""
    north_deg = end.latitude_deg - start.latitude_deg
    east_deg = (end.longitude_deg - start.longitude_deg) * np.cos(np.radians(start.latitude_deg))
    kt_per_deg = NM_PER_DEG * S_PER_HOUR / (end.time_s - start.time_s)
    return east_deg * kt_per_deg, north_deg * kt_per_deg


def _speed_unit(start: Reports, end: Reports, layout: Layout) -> str:
    """Judges by the commonest ratio of flown to stated speed.

    Where reception is lost, positions freeze or are interpolated while the last speed is repeated.
    Those legs have any low ratio and drag a median down, but the sound ones agree with each other.
    """
    is_moving = start.ground_speed_kt > _MOVING_KT
    ratios = np.hypot(*_flown_kt(start, end))[is_moving] / start.ground_speed_kt[is_moving]
    ratios = np.sort(ratios[ratios > _FROZEN_RATIO])
    if len(ratios) < _MIN_LEGS:
        return ""
    ends = ratios.searchsorted(ratios * _SPEED_TOLERANCE**2)
    first = (ends - np.arange(len(ratios))).argmax()
    ratio = float(np.median(ratios[first : ends[first]]))
    return _unit_for(ratio, "ground_speed", ("kt", "m/s", "km/h"), _SPEED_TOLERANCE, layout)


def _rate_unit(start: Reports, end: Reports, altitude_factor: float, layout: Layout) -> str:
    climbed_ft = np.abs(end.altitude_ft - start.altitude_ft) * altitude_factor
    stated_fpm = np.abs(start.vertical_rate_fpm)
    is_climbing = (climbed_ft > _CLIMB_FT) & (stated_fpm > 1)
    climbed_fpm = climbed_ft / (end.time_s - start.time_s) * S_PER_MIN
    ratios = climbed_fpm[is_climbing] / stated_fpm[is_climbing]
    if len(ratios) < _MIN_LEGS:
        return ""
    # Altitude spikes in level flight look like climbs, but the rates there come in ft/min steps.
    has_steps = np.count_nonzero(stated_fpm >= _RATE_STEP_FPM) > len(ratios) / 2
    units = ("ft/min",) if has_steps else ("ft/min", "m/s", "ft/s")
    return _unit_for(float(np.median(ratios)), "vertical_rate", units, 1.7, layout)


def _unit_for(
    ratio: float, name: str, units: tuple[str, ...], tolerance: float, layout: Layout
) -> str:
    """The other unit, if there is one, that makes the stated values match the motion."""
    assumed = _factor(name, layout)
    needed = ratio * assumed
    factors = {unit: QUANTITIES[name].units[unit] for unit in units}
    fitting = [
        u for u, f in factors.items() if f != assumed and 1 / tolerance < needed / f < tolerance
    ]
    return fitting[0] if fitting else ""


def _factor(name: str, layout: Layout) -> float:
    return QUANTITIES[name].factor(layout[name].unit) or 1.0
