"""Holds the units that a table did not state against what its aircraft do."""

import numpy as np

from monitor.columns import Floats
from monitor.reports import Reports
from monitor.units import M_PER_FT, S_PER_HOUR, S_PER_MIN
from replay.recordings.findings import FileLog
from replay.recordings.tables.layout import Layout
from replay.recordings.tables.quantities import QUANTITIES

ROWS_CHECKED = 20_000
_MIN_STEPS = 10
_MAX_STEP_S = 120.0
_NM_PER_DEG = 60.0  # Good to 1 %, and the units differ by a factor of about two.
_ALTITUDE_STEP_FT = 25.0
_JET_KT = 380.0
_JET_FLOOR_FT = 14_000.0  # Above any airliner's cruising level counted in metres.


def check_units(states: Reports, layout: Layout, log: FileLog) -> None:
    """Raises InputError if the data clearly has other units than were assumed."""
    assumed = {name for name, column in layout.items() if not column.unit_is_stated}
    states = states.take(~np.isnan(states.latitude_deg) & (np.abs(states.time_s) < 1e12))
    states = states.take(np.lexsort((states.time_s, states.address)))
    found = {
        "altitude": _altitude_unit(states.altitude_ft, layout),
        "ground_speed": _speed_unit(states, layout),
    }
    is_metric = "altitude" in assumed and found["altitude"] == "m"
    found["vertical_rate"] = _rate_unit(states, 1 / M_PER_FT if is_metric else 1.0, layout)
    if wrong := {name: unit for name, unit in found.items() if unit and name in assumed}:
        seem = ", ".join(f"{layout[name].header} in {unit}" for name, unit in wrong.items())
        flags = " ".join(f"--unit {name}={unit}" for name, unit in wrong.items())
        raise log.error(f"the units are in doubt: the data suggests {seem}; if so, give {flags}")
    fast_ft = states.altitude_ft[(states.ground_speed_kt > _JET_KT) & (states.altitude_ft > 0)]
    if "altitude" in assumed and len(fast_ft) and fast_ft.max() < _JET_FLOOR_FT:
        log.note(
            "low",
            f"its jets are all below {_JET_FLOOR_FT:,.0f} ft; if {layout['altitude'].header} is "
            "in metres or flight levels, give --unit altitude=m or --unit altitude=fl",
        )


def _altitude_unit(altitude_ft: Floats, layout: Layout) -> str:
    """Transponders count in 25 ft, and that shows through a conversion."""
    if "altitude" not in layout:
        return ""
    written = np.unique(altitude_ft[altitude_ft > 0]) / _factor("altitude", layout)
    in_feet = _share_on_steps(written, _ALTITUDE_STEP_FT, 0.01)
    # Rounded to whole metres, one value in seven falls on a step by chance.
    in_metres = max(
        _share_on_steps(written, _ALTITUDE_STEP_FT * M_PER_FT, 0.5) * (len(written) >= 6),
        _share_on_steps(written, _ALTITUDE_STEP_FT * M_PER_FT, 0.001) * (len(written) >= 2),
    )
    if layout["altitude"].unit == "m":
        return "ft" if len(written) >= 6 and in_feet > 0.9 and in_metres < 0.5 else ""
    return "m" if in_metres > 0.9 and in_feet < 0.6 else ""


def _share_on_steps(values: Floats, step: float, tolerance: float) -> float:
    off_step = np.abs(values - np.round(values / step) * step)
    return float((off_step <= tolerance).sum() / max(len(values), 1))


def _speed_unit(states: Reports, layout: Layout) -> str:
    north_nm = np.diff(states.latitude_deg) * _NM_PER_DEG
    east_nm = np.diff(states.longitude_deg) * _NM_PER_DEG
    east_nm *= np.cos(np.radians(states.latitude_deg[1:]))
    flown_kt = np.hypot(north_nm, east_nm) / _steps_s(states) * S_PER_HOUR
    is_moving = (states.ground_speed_kt[1:] > 30) & (flown_kt > 0)
    ratios = flown_kt[is_moving] / states.ground_speed_kt[1:][is_moving]
    return _unit_for(ratios, "ground_speed", ("kt", "m/s", "km/h"), 1.1, layout)


def _rate_unit(states: Reports, altitude_factor: float, layout: Layout) -> str:
    climbed_fpm = np.diff(states.altitude_ft) * altitude_factor / _steps_s(states) * S_PER_MIN
    stated_fpm = states.vertical_rate_fpm[1:]
    is_climbing = (np.abs(climbed_fpm) > 300) & (np.abs(stated_fpm) > 1)
    ratios = np.abs(climbed_fpm[is_climbing] / stated_fpm[is_climbing])
    return _unit_for(ratios, "vertical_rate", ("ft/min", "m/s", "ft/s"), 1.7, layout)


def _steps_s(states: Reports) -> Floats:
    """The time from each row to the next of the same aircraft, or NaN."""
    step_s = np.diff(states.time_s)
    is_step = (np.diff(states.address) == 0) & (step_s >= 0.5) & (step_s <= _MAX_STEP_S)
    return np.where(is_step, step_s, np.nan)


def _unit_for(
    ratios: Floats, name: str, units: tuple[str, ...], tolerance: float, layout: Layout
) -> str:
    """The other unit, if there is one, that makes the stated values match the motion."""
    if len(ratios) < _MIN_STEPS:
        return ""
    assumed = _factor(name, layout)
    needed = float(np.median(ratios)) * assumed
    factors = {unit: QUANTITIES[name].units[unit] for unit in units}
    fitting = [
        u for u, f in factors.items() if f != assumed and 1 / tolerance < needed / f < tolerance
    ]
    return fitting[0] if fitting else ""


def _factor(name: str, layout: Layout) -> float:
    return QUANTITIES[name].factor(layout[name].unit) or 1.0
