"""Association: which track each report belongs to, and how far it is trusted.

Nearly every position falls within the gate of the one before, which is tested in bulk. An address
that has one outside it gets `Hypotheses`, which then follow it report by report.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from monitor.columns import Bools, Columns, Floats, Ints, column
from monitor.config.engine import TrackingSettings
from monitor.counts import count, in_range
from monitor.reports import NAMESAKE, Reports, Source
from monitor.tracking import accuracy, tracklets
from monitor.tracking.alpha_beta import FORGET_S, MIN_STEP_S
from monitor.tracking.hypotheses import REJECTED_AS, Hypotheses, Trust
from monitor.tracking.quantities import WITH_POSITION_S
from monitor.tracking.tracklets import MAX_LAG_S, TRAIL_STEP_S, Plot
from monitor.tracking.window import MEMORY_S, NEVER_S, Array, Memory, Window, before
from monitor.units import MS_PER_S, NM_PER_DEG, S_PER_HOUR, S_PER_MIN

PRECEDENCE_S = 5.0  # A weaker source is used once the stronger has been silent this long.
_NO_INTEGRITY = len(Source)  # The rank below every source.
_NO_INTEGRITY_PRECEDENCE_S = 35.0
_MOST_IN_DOUBT = 3000  # Bounds the time that a flood of false positions takes.
_REACH_NM = 1.0  # Added to the distance that the greatest speed covers.
_UNKNOWN_VELOCITY = complex(np.nan, np.nan)


class Associated(NamedTuple):
    reports: Reports  # Under the addresses of their tracks.
    trust: Ints
    has_position: Bools  # A possible one, whether believed or not.


@dataclass(eq=False)
class _Trails(Columns):
    """Where each aircraft has lately been, by which a late copy is known as soon as it appears."""

    time_s: Floats = column()
    address: Ints = column(np.int32, -1)
    measured_s: Floats = column()
    latitude_deg: Floats = column()
    longitude_deg: Floats = column()
    altitude_ft: Floats = column()
    is_leap: Bools = column(np.bool_, False)

    def before(self, address: int, time_s: float) -> list[Plot]:
        """The positions of an address before a time, back to its last leap."""
        own = self.take(slice(*self.time_s.searchsorted([time_s - MAX_LAG_S, time_s])))
        own = own.take(own.address == address)
        own = own.take(slice(own.is_leap.nonzero()[0].max(initial=0), None))
        columns = own.measured_s, own.latitude_deg, own.longitude_deg, own.altitude_ft
        return [_plot(*row, np.nan, 0.0, 0) for row in np.transpose(columns).tolist()]


class Associator:
    def __init__(self, settings: TrackingSettings, rejected: Counter[str]) -> None:
        self._settings, self._rejected = settings, rejected
        self._memory, self._trails = Memory(), _Trails.blank()
        self._in_doubt: dict[int, Hypotheses] = {}

    def associate(self, reports: Reports, end_s: float) -> Associated:
        """`reports` are all that are stamped up to `end_s`."""
        rejected, source = self._rejected, reports.source
        has_position = in_range(reports.latitude_deg, -90, 90, rejected, "impossible_position")
        has_position &= in_range(reports.longitude_deg, -360, 360, rejected, "impossible_position")
        is_relayed = (source != Source.ADSB.value) & (source != Source.MODE_S.value)
        rows = (has_position | is_relayed | (reports.age_s > WITH_POSITION_S)).nonzero()[0]
        window = Window(
            self._memory, reports.address[rows], reports.time_s[rows], end_s, merges=False
        )
        measured_s, is_placed = reports.time_s[rows] - reports.age_s[rows], has_position[rows]
        rank = source.copy()
        rank[source == Source.FLARM.value] = Source.RADAR
        rank[accuracy.lacks_integrity(source, reports.nac_p, reports.nic)] = _NO_INTEGRITY

        is_weaker = _outranked(window, rank[rows], is_placed, measured_s)
        trust, is_used = np.zeros(len(reports), np.uint8), is_placed
        if is_weaker.any():
            trust[rows[is_weaker & (is_placed | is_relayed[rows])]] = Trust.WEAKER
            is_used = is_used & ~is_weaker
        if reports.age_s.any():
            is_late = _outdated(window, is_used, measured_s) & (trust[rows] == 0)
            trust[rows[is_late]] = Trust.LATE
            is_used = is_used & ~is_late
        leaps = self._leaps(window, window.cell[is_used], reports, rows[is_used], rank)
        self._memory = window.memory()

        associated = Associated(reports, trust, has_position)
        if leaps or self._in_doubt:
            associated = self._settle(associated, rank, leaps, end_s)
        kept = self._trails.time_s.searchsorted(end_s - MAX_LAG_S)
        self._trails = self._trails.take(slice(kept, None))
        if trust.any():
            for value, number in enumerate(np.bincount(trust)[Trust.FROZEN :], Trust.FROZEN):
                count(rejected, REJECTED_AS[Trust(value)], number)
        return associated

    def _leaps(
        self, window: Window, cells: Ints, reports: Reports, rows: Ints, rank: Ints
    ) -> dict[int, Plot]:
        """The rows whose position misses the gate, each with the position before it."""
        now = _plot_columns(reports, rows, rank)
        time_s, latitude_deg, longitude_deg, _, velocity, sigma_nm, _ = now
        given = zip((*now[1:4], now[6]), (np.nan, np.nan, np.nan, 0), strict=True)
        latest, earlier = window.carry("position", cells, time_s, *given), cells - 1
        last = [values.take(earlier) for values in (latest.measured_s, *latest.values)]
        elapsed_s = time_s - last[0]
        east_deg, step_nm = longitude_deg - last[2], np.empty(len(rows), complex)
        east_deg -= 360 * np.rint(east_deg / 360)
        step_nm.real = east_deg * np.cos(np.radians(latitude_deg)) * NM_PER_DEG
        step_nm.imag = (latitude_deg - last[1]) * NM_PER_DEG

        has_velocity, is_known = ~np.isnan(velocity), elapsed_s < FORGET_S
        moves = (has_velocity | (is_known & (elapsed_s > MIN_STEP_S))).nonzero()[0]
        own = np.where(has_velocity, velocity, step_nm * (1 / np.maximum(elapsed_s, MIN_STEP_S)))
        motion = window.carry(
            "motion", cells[moves], time_s[moves], (own[moves], _UNKNOWN_VELOCITY)
        )
        last_velocity = motion.values[0].take(earlier)
        velocity = np.where(has_velocity, velocity, last_velocity)
        miss_nm = np.abs(step_nm - velocity * elapsed_s)  # NaN, and so no leap, at the start.
        gate_nm = tracklets.gate_nm(sigma_nm, np.abs(velocity), elapsed_s)
        reach_nm = _REACH_NM + self._settings.max_speed_kt / S_PER_HOUR * elapsed_s
        is_leap = ((miss_nm > gate_nm) & (step_nm != 0)) | (np.abs(step_nm) > reach_nm)
        is_leap &= is_known
        is_due = np.floor(time_s / TRAIL_STEP_S) > np.floor(last[0] / TRAIL_STEP_S)
        kept = (is_leap | is_due).nonzero()[0]
        heard = reports.time_s[rows[kept]], reports.address[rows[kept]]
        trails = _Trails(*heard, *(values[kept] for values in (*now[:4], is_leap)))
        self._trails = _Trails.concat([self._trails, trails])
        if not len(leaps := is_leap.nonzero()[0]):
            return {}
        last = [values[leaps] for values in last]
        found = _plots([*last[:4], last_velocity[leaps], sigma_nm[leaps], last[4]])
        return dict(zip(rows[leaps].tolist(), found, strict=True))

    def _settle(
        self, associated: Associated, rank: Ints, leaps: dict[int, Plot], end_s: float
    ) -> Associated:
        """Gives each report of an address that is in doubt to its hypotheses."""
        (reports, trust, has_position), in_doubt = associated, self._in_doubt
        doubted = [*in_doubt, *reports.address[list(leaps)].tolist()]
        rows = (np.isin(reports.address, doubted) & (trust != Trust.LATE)).nonzero()[0]
        address = reports.address.copy()
        columns: tuple[Array, ...] = (
            rows,
            address[rows],
            reports.time_s[rows],
            has_position[rows],
            trust[rows],
        )
        columns += (*_plot_columns(reports, rows, rank),)
        for row, sender, time_s, is_placed, is_weaker, *seen in zip(
            *(values.tolist() for values in columns), strict=True
        ):
            hypotheses = in_doubt.get(sender)
            if (
                hypotheses
                and (is_placed or _is_silent(hypotheses, time_s))
                and hypotheses.is_over(time_s)
            ):
                del in_doubt[sender]
                hypotheses = None
            if hypotheses is None:
                if row not in leaps or len(in_doubt) >= _MOST_IN_DOUBT:
                    continue
                hypotheses = in_doubt[sender] = Hypotheses.after(
                    self._trails.before(sender, time_s), leaps[row], self._settings.max_speed_kt
                )
            if is_weaker:
                trust[row] = Trust.FULL if hypotheses.is_spoofed else Trust.WEAKER
                continue
            plot = _plot(*seen)
            if is_placed:
                trust[row], number = hypotheses.place(plot)
            else:
                rate_fps = _known(float(reports.vertical_rate_fpm[row]) / S_PER_MIN)
                trust[row], number = hypotheses.attribute(
                    plot.velocity_nm_per_s, rate_fps, plot.altitude_ft
                )
            if number:
                address[row] += number * NAMESAKE
        self._in_doubt = {
            sender: hypotheses
            for sender, hypotheses in in_doubt.items()
            if not _is_silent(hypotheses, end_s)
        }
        return associated._replace(reports=replace(reports, address=address))


def _is_silent(hypotheses: Hypotheses, time_s: float) -> bool:
    return time_s - hypotheses.previous.time_s > MEMORY_S


def _outranked(window: Window, rank: Ints, is_placed: Bools, measured_s: Floats) -> Bools:
    """The reports of an aircraft whose positions are arriving from a better source."""
    is_outranked, worst = np.zeros(len(rank), np.bool_), rank.max(initial=0)
    placed = np.bincount(rank[is_placed], minlength=_NO_INTEGRITY).tolist()
    for better in range(_NO_INTEGRITY):
        name = f"source {better}"
        if placed[better] or (better < worst and window.knows(name)):
            rows = (is_placed & (rank == better)).nonzero()[0]
            heard_s = window.carry(name, window.cell[rows], measured_s[rows]).measured_s
            if better < worst:
                wait_s = np.where(rank == _NO_INTEGRITY, _NO_INTEGRITY_PRECEDENCE_S, PRECEDENCE_S)
                is_outranked |= (rank > better) & ((window.time_s - heard_s)[window.cell] < wait_s)
    return is_outranked


def _outdated(window: Window, is_placed: Bools, measured_s: Floats) -> Bools:
    """The reports that were measured before a position that has already come."""
    newest_s = np.zeros(len(window))
    newest_s[window.heads] = np.maximum(window.recall("position", np.array(NEVER_S)), 0)
    newest_s[window.cell] = np.maximum(measured_s, 0) * is_placed
    # The visit's number in the high bits keeps a running maximum from leaving it.
    own = (newest_s * MS_PER_S).astype(np.int64) | window.visit.astype(np.int64) << 43
    newest_ms = before(np.maximum.accumulate(own))[window.cell] & (1 << 43) - 1
    measured_ms = (np.maximum(measured_s, 0) * MS_PER_S).astype(np.int64)
    is_outdated: Bools = measured_ms + ~is_placed * (WITH_POSITION_S * MS_PER_S) < newest_ms
    return is_outdated


def _plot_columns(reports: Reports, rows: Ints, rank: Ints) -> list[Array]:
    """The fields of `Plot`, with NaN for unknown."""
    speed_kt, track_deg = reports.ground_speed_kt[rows], reports.track_deg[rows]
    velocity = np.full(len(rows), _UNKNOWN_VELOCITY)
    moves = ((speed_kt >= 0) & (speed_kt < 1e4) & (np.abs(track_deg) <= 360)).nonzero()[0]
    speed, track = speed_kt[moves] / S_PER_HOUR, np.radians(track_deg[moves])
    velocity.real[moves], velocity.imag[moves] = speed * np.sin(track), speed * np.cos(track)
    return [
        reports.time_s[rows] - reports.age_s[rows],
        reports.latitude_deg[rows],
        reports.longitude_deg[rows],
        reports.altitude_ft[rows],
        velocity,
        accuracy.usual_sigma_nm(reports.source[rows]),
        rank[rows],
    ]


def _plots(columns: list[Array]) -> list[Plot]:
    return list(map(_plot, *(values.tolist() for values in columns)))


def _plot(*fields: Any) -> Plot:
    return Plot._make([*fields[:3], _known(fields[3]), _known(fields[4]), *fields[5:]])


def _known(value: Any) -> Any:
    return value if math.isfinite(value.real) else None
