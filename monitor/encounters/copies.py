"""Whether two tracks are one aircraft: a relayed copy, a renumbered track, or a split address."""

import numpy as np

from monitor.categories import Craft
from monitor.encounters.grades import Explained
from monitor.encounters.pair import Pair
from monitor.encounters.trajectory import Trajectory
from monitor.geodesy import length
from monitor.reports import NON_ICAO, Source, broadcast_address
from monitor.units import FPS_PER_KT, FT_PER_NM

_LAG_S, _RELAY_LAG_S = 2.5, 15.0  # A TIS-B copy has gone through a radar and a ground station.
_ON_PATH_FT, _ON_LEVEL_FT = 900.0, 400.0
_EXACT_FT = 100.0  # Two plain addresses are one aircraft only if no wingman could be so near.
_DRIFT_FT, _BRIEF_S = 300.0, 45.0
_MOST_SHARE = 0.8
_OWN_FLIGHT_S, _OWN_FLIGHT_KT = 30, 30.0


def same_aircraft(pair: Pair) -> Explained | None:
    a, b = pair.a.trajectory, pair.b.trajectory
    addresses = [int(each.positions.address[0]) for each in (a, b)]
    if broadcast_address(addresses[0]) == broadcast_address(addresses[1]):
        if _have_own_flights(pair):
            return None
        return Explained("same_aircraft", "both tracks have one address, and never flew apart")
    if a.craft != b.craft and Craft.UNKNOWN not in (a.craft, b.craft):
        return None
    is_relayed = _is_relayed(a) or _is_relayed(b)
    within_ft, longest_s = (_ON_PATH_FT, _RELAY_LAG_S) if is_relayed else (_EXACT_FT, _LAG_S)
    if (pair.range_ft > 2 * within_ft + longest_s * FPS_PER_KT * pair.a.speed_kt).any():
        return None
    copy, original = sorted((a, b), key=lambda each: np.ptp(each.time_s))
    lag_s = _steady_lag_s(copy, original, within_ft, longest_s)
    if lag_s is None:
        return None
    when = f"{abs(lag_s):.0f} s apart" if abs(lag_s) >= 1 else "at the same time"
    return Explained(
        "same_aircraft", f"the {len(copy.time_s)} positions of one lie on the other's path, {when}"
    )


def _is_relayed(trajectory: Trajectory) -> bool:
    """A table with no column of sources gives away a relayed track by its address."""
    source, address = trajectory.positions.source, trajectory.positions.address[0]
    is_own = source == Source.FLARM.value
    is_own |= (source == Source.ADSB.value) & (not address & NON_ICAO)
    return not is_own.all()


def _have_own_flights(pair: Pair) -> bool:
    """Two aircraft on one address both keep moving, and mostly in different places."""
    are_moving = np.minimum(pair.a.speed_kt, pair.b.speed_kt) > _OWN_FLIGHT_KT
    apart_s = int((are_moving & (pair.range_ft > _ON_PATH_FT + 2 * pair.scatter_ft)).sum())
    return apart_s >= max(_OWN_FLIGHT_S, np.isfinite(pair.range_ft).sum().item() / 2)


def _steady_lag_s(
    copy: Trajectory, original: Trajectory, within_ft: float, longest_s: float
) -> float | None:
    """The one delay that lays a track on the other's path. One that overtakes has none."""
    rows = np.unique(np.linspace(0, len(copy.time_s) - 1, 40).astype(np.intp))
    lags_s = np.arange(-longest_s, longest_s + 0.1, 0.5)
    time_s = (copy.time_s[rows] - lags_s[:, None]).ravel()
    path_nm = original.points_nm(time_s).reshape(3, len(lags_s), -1)
    offset_ft = (path_nm - copy.point_nm[:, None, rows]) * FT_PER_NM
    off_ft = length(offset_ft)
    above_ft = original.altitudes_ft(time_s).reshape(off_ft.shape)
    above_ft -= copy.positions.altitude_ft[rows]
    fits = (off_ft < within_ft) & ~(np.abs(above_ft) > min(within_ft, _ON_LEVEL_FT))
    compared = (~np.isnan(off_ft)).sum(1)
    share = fits.sum(1) / np.maximum(compared, 1)
    is_match = (share >= _MOST_SHARE) & (compared >= compared.max() / 2)
    if not is_match.any() or np.fmax.reduce(off_ft[is_match], 1).min() > 2 * within_ft:
        return None
    mean_ft = np.nansum(off_ft, 1) / np.maximum(compared, 1)
    best = np.where(is_match, mean_ft, np.inf).argmin()
    if np.ptp(copy.time_s) < _BRIEF_S:  # A copy that lives so briefly swings wide in a turn.
        return float(lags_s[best])
    # A radar's bias is steady too.
    early_ft, *_, late_ft = np.array_split(offset_ft[:, best, fits[best]], 3, axis=1)
    drift_ft = length(late_ft.mean(1) - early_ft.mean(1)) if late_ft.size else 0.0
    return float(lags_s[best]) if drift_ft < _DRIFT_FT + 2 * copy.scatter_ft else None
