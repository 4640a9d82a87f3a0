"""How fast a receiver's counter runs. Most run at 12 MHz, but nothing in a frame says so."""

from collections import Counter

import numpy as np

from monitor.columns import Floats
from monitor.config.engine import FeedSettings
from monitor.feeds.clocks.stamps import COUNTER_HZ, repeat_intervals_s
from monitor.feeds.mode_s.decoder import Decoder
from monitor.feeds.raw import NO_STAMP, RawFrames
from monitor.geodesy import distance_nm, surface_point
from monitor.reports import Reports
from monitor.units import S_PER_HOUR

SAMPLE_FRAMES = 20_000

_USUAL_REPEAT_S = (0.485, 0.515)  # Positions and velocities are each sent twice a second.
_TRIAL_REPEAT_S = 2.0  # A pace at which full and thinned feeds can both be decoded.
_LEG_POSITIONS = 10
_SLOWEST_KT = 50.0
_ENOUGH_LEGS = 8
_TOLERANCE = 0.08
_USUAL_TOLERANCE = 0.035  # Less than this moves no alert by much.
_ROUNDING_TOLERANCE = 0.02
_AGREEING_SHARE = 0.6


def counter_hz(first_frames: RawFrames) -> float:
    """The rate at which the aircraft move at the speeds they broadcast; 12 MHz if in doubt."""
    sample = first_frames.take(slice(SAMPLE_FRAMES))
    sample = sample.take(np.argsort(sample.stamp, kind="stable"))
    sample = sample.take(sample.stamp != NO_STAMP)
    if len(repeats_s := repeat_intervals_s(sample)) < _ENOUGH_LEGS:
        return COUNTER_HZ
    repeat_s = float(np.median(repeats_s))
    if _USUAL_REPEAT_S[0] <= repeat_s <= _USUAL_REPEAT_S[1]:
        return COUNTER_HZ
    trial_hz = COUNTER_HZ * repeat_s / _TRIAL_REPEAT_S
    reports = Decoder(FeedSettings(), Counter()).decode(sample.at(sample.stamp / trial_hz))
    if len(rates_hz := trial_hz * _time_ratios(reports)) < _ENOUGH_LEGS:
        return COUNTER_HZ
    rate_hz = float(np.median(rates_hz))
    is_clear = np.mean(np.abs(rates_hz / rate_hz - 1) < _TOLERANCE) >= _AGREEING_SHARE
    if not is_clear or abs(rate_hz / COUNTER_HZ - 1) < _USUAL_TOLERANCE:
        return COUNTER_HZ
    return 1e9 if abs(rate_hz / 1e9 - 1) < _TOLERANCE else _rounded_hz(rate_hz)


def _rounded_hz(rate_hz: float) -> float:
    """Counters run at round rates: of two digits, or else of three, such as 125 MHz."""
    two_digits_hz = float(f"{rate_hz:.1e}")
    is_near = abs(two_digits_hz / rate_hz - 1) < _ROUNDING_TOLERANCE
    return two_digits_hz if is_near else float(f"{rate_hz:.2e}")


def _time_ratios(reports: Reports) -> Floats:
    """For short legs of flight, the time that they seem to take over the time at their speed."""
    reports = reports.take(np.argsort(reports.address, kind="stable"))
    rows = np.arange(len(reports))
    velocity = np.maximum.accumulate(np.where(reports.ground_speed_kt >= 0, rows, 0))
    speed_kt = reports.ground_speed_kt[velocity]
    is_flying = (reports.address[velocity] == reports.address) & (speed_kt >= _SLOWEST_KT)
    placed = rows[is_flying & ~np.isnan(reports.latitude_deg)]
    address = reports.address[placed]
    last_own = np.searchsorted(address, address, side="right") - 1
    ends = placed[np.minimum(np.arange(len(placed)) + _LEG_POSITIONS, last_own)]
    point_nm = surface_point(reports.latitude_deg, reports.longitude_deg)
    flown_s = distance_nm(point_nm[:, placed], point_nm[:, ends]) / speed_kt[placed] * S_PER_HOUR
    is_long = flown_s > 1.0
    ratios: Floats = (reports.time_s[ends] - reports.time_s[placed])[is_long] / flown_s[is_long]
    return ratios
