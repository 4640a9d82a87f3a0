"""Which reports give each kind of value, and the latest such value in each cell of a window."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from monitor.columns import Bools, Floats
from monitor.config.engine import TrackingSettings
from monitor.counts import tally
from monitor.kernels import fused
from monitor.reports import Reports, Source
from monitor.tracking.plausibility import ALTITUDE_RANGE_FT, in_range
from monitor.tracking.sifting import Sifted
from monitor.tracking.verdicts import Verdict
from monitor.tracking.window import Latest, Window

MOVING_KT = 40.0
UNKNOWN = {name: unknown for name, (_, unknown) in Reports.layout().items()}
_STILL_KT = 1.0
_IMPOSSIBLE = ("impossible_speed", "impossible_rate", *["impossible_altitude"] * 2)


class Gives(NamedTuple):
    """For each report. All but a callsign, which needs only `name`, are known and possible."""

    restart: Bools
    distrust: Bools
    position: Bools
    velocity: Bools
    rate: Bools
    motion: Bools
    altitude: Bools
    other_altitude: Bools  # Of a weaker source or a reply.
    gnss_height: Bools
    on_ground: Bools
    nac_p: Bools
    nic: Bools
    nac_v: Bools
    gnss_minus_baro_ft: Bools
    qnh_hpa: Bools
    selected_altitude_ft: Bools
    squawk: Bools
    category: Bools
    name: Bools


class Given:
    def __init__(
        self, window: Window, sifted: Sifted, settings: TrackingSettings, rejected: Counter[str]
    ) -> None:
        self.window, self.reports = window, sifted.reports
        self._measured_s, self.gives, impossible = _gives(sifted, settings)
        for reason, is_impossible in zip(_IMPOSSIBLE, impossible, strict=True):
            tally(rejected, reason, is_impossible)

    def latest(self, name: str, is_given: Bools, *columns: str) -> Latest:
        """Columns of the last report that is given. Ask once a window for each name."""
        window, values = self.window, [getattr(self.reports, each) for each in columns]
        unknowns = map(UNKNOWN.get, columns)
        return window.carry(name, window.cell, is_given, self._measured_s, values, unknowns)


@fused
def _gives(sifted: Sifted, settings: TrackingSettings) -> tuple[Floats, Gives, list[Bools]]:
    reports, verdict = sifted.reports, sifted.verdict
    is_used, is_own = verdict < Verdict.WEAKER.value, verdict < Verdict.AMBIGUOUS.value
    is_best = is_used & (reports.source != Source.MODE_S.value)
    may_name = is_own | (verdict == Verdict.LATE.value)  # A name does not age.
    speed_kt, limit_fpm = reports.ground_speed_kt, settings.max_vertical_rate_fpm
    (has_speed, has_rate, has_baro, has_gnss), impossible = zip(
        in_range(speed_kt, 0, settings.max_speed_kt),
        in_range(reports.vertical_rate_fpm, -limit_fpm, limit_fpm),
        in_range(reports.altitude_ft, *ALTITUDE_RANGE_FT),
        in_range(reports.gnss_altitude_ft, *ALTITUDE_RANGE_FT),
        strict=True,
    )
    moves = has_speed & (speed_kt > MOVING_KT)
    stands = (speed_kt < _STILL_KT) & (reports.on_ground == 1)
    gives = Gives(
        restart=verdict == Verdict.RESTART.value,
        distrust=is_own & (verdict > Verdict.WEAKER.value),
        position=sifted.has_position & is_used,
        velocity=has_speed & ((np.abs(reports.track_deg) <= 360) | stands) & is_used,
        rate=has_rate & is_used,
        motion=moves & is_own,
        altitude=has_baro & is_best,
        other_altitude=has_baro & is_own & ~is_best,
        gnss_height=has_gnss & is_used & ~has_baro,
        # A later report with an altitude and a flying speed ends a ground flag.
        on_ground=((reports.on_ground >= 0) | (moves & ~np.isnan(reports.altitude_ft))) & is_own,
        # What describes its own source is not taken from a weaker one.
        nac_p=(reports.nac_p >= 0) & is_used,
        nic=(reports.nic >= 0) & is_used,
        nac_v=(reports.nac_v >= 0) & is_used,
        gnss_minus_baro_ft=np.isfinite(reports.gnss_minus_baro_ft) & is_own,
        qnh_hpa=np.isfinite(reports.qnh_hpa) & is_own,
        selected_altitude_ft=np.isfinite(reports.selected_altitude_ft) & is_own,
        squawk=(reports.squawk >= 0) & is_own,
        category=(reports.category >= 0) & may_name,
        name=may_name,
    )
    return reports.time_s - reports.age_s, gives, list(impossible)
