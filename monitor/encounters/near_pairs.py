"""The pairs that are near each other, whatever the detectors made of them."""

from itertools import islice

import numpy as np

from monitor.config.engine import EngineSettings
from monitor.detection.screening import thin_crowds
from monitor.encounters.grades import Limits
from monitor.geodesy import dot, length
from monitor.spatial_hash import close_pairs
from monitor.tracking.tracks import Tracks
from monitor.units import S_PER_HOUR, S_PER_MIN

NEAR = Limits(2.0, 1200.0)

_EVERY_S = 5.0  # Two airliners head-on close by under 1.5 NM in this time.
# A near collision, with room for a track that lags in a turn, and more for each second coasted.
_TIGHT, _COASTING = Limits(0.15, 300.0), Limits(0.015, 20.0)

# Two addresses, whether they close, and whether it may be a near collision about then.
NearPair = tuple[int, int, bool, bool]


def near_pairs(tracks: Tracks, settings: EngineSettings) -> dict[float, list[NearPair]]:
    """By cycle, of every few. A crowd beyond the limits is left out, as the coverage says."""
    time_s, cycle_s = tracks.time_s, settings.cycle_s
    is_due = np.floor(time_s / _EVERY_S) > np.floor((time_s - cycle_s) / _EVERY_S)
    rows = (is_due & tracks.is_confirmed & ~tracks.on_ground).nonzero()[0]
    if len(rows) < 2:
        return {}
    cycle = tracks.cycle_numbers()
    batches, left_out = thin_crowds(tracks, cycle, rows, settings.crowd_tracks)
    rows = np.concatenate(batches)
    most_partners = np.full(len(tracks), settings.crowd_partners)
    most_partners[np.isin(cycle, cycle[left_out])] //= 16  # Each pair may cost a verdict.
    group = np.unique(cycle[rows], return_inverse=True)[1]
    a, b = map(rows.take, close_pairs(tracks.point_nm[rows].T, NEAR.horizontal_nm, group))
    is_crowded = np.bincount(np.append(a, b), minlength=len(tracks)) > most_partners
    vertical_ft = np.abs(tracks.altitude_ft[a] - tracks.altitude_ft[b])
    near = ((vertical_ft <= NEAR.vertical_ft) & ~is_crowded[a] & ~is_crowded[b]).nonzero()[0]
    near = near[np.lexsort((b[near], a[near]))]
    a, b, vertical_ft = a[near], b[near], vertical_ft[near]

    gap_nm = (tracks.point_nm[b] - tracks.point_nm[a]).T
    step_s = max(_EVERY_S, cycle_s)
    run_nm = (tracks.velocity_kt[b] - tracks.velocity_kt[a]).T * step_s / S_PER_HOUR
    share = np.clip(-dot(gap_nm, run_nm) / (dot(run_nm, run_nm) + 1e-18), -1, 1)
    age_s = np.maximum(tracks.position_age_s[a], tracks.position_age_s[b])
    room_nm = _COASTING.horizontal_nm * age_s + tracks.scatter_nm[a] + tracks.scatter_nm[b]
    rate_fpm = np.abs(tracks.vertical_rate_fpm[a] - tracks.vertical_rate_fpm[b])
    room_ft = _COASTING.vertical_ft * age_s + rate_fpm * step_s / S_PER_MIN
    is_tight = length(gap_nm + share * run_nm) <= _TIGHT.horizontal_nm + room_nm
    is_tight &= vertical_ft <= _TIGHT.vertical_ft + room_ft
    columns = tracks.address[a], tracks.address[b], share > 0, is_tight
    seen = zip(*(each.tolist() for each in columns), strict=True)
    times_s, counts = np.unique(time_s[a], return_counts=True)
    return {t: list(islice(seen, n)) for t, n in zip(times_s.tolist(), counts, strict=True)}
