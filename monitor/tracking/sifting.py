"""Decides which aircraft each report is of, and how much of it to believe."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from monitor.columns import Bools, Floats, Ints
from monitor.config.engine import TrackingSettings
from monitor.counts import count, tally
from monitor.kernels import fused
from monitor.reports import NAMESAKE, Reports, Source
from monitor.tracking import accuracy, paths
from monitor.tracking.disputes import Dispute
from monitor.tracking.paths import Sighting
from monitor.tracking.plausibility import FORGET_S, in_range
from monitor.tracking.verdicts import REJECTED_AS, Verdict
from monitor.tracking.window import MEMORY_S, NEVER_S, Array, Latest, Memory, Window, before
from monitor.units import MS_PER_S, NM_PER_DEG, RAD_PER_DEG, S_PER_HOUR, S_PER_MIN

PRECEDENCE_S = 5.0  # A weaker source is used once the stronger has been silent this long.
_NO_INTEGRITY = len(Source)  # The rank below every source.
_NO_INTEGRITY_PRECEDENCE_S = 35.0
_MOST_DISPUTES = 3000  # Bounds the time that a flood of false positions takes.
_REACH_NM = 1.0  # Beyond what the greatest speed covers.
_LEAST_STEP_S = 0.3  # From which a velocity is derived.
_OUTDATED_S = 2.0  # For a report with no position.
_UNKNOWN_VELOCITY = complex(np.nan, np.nan)


class Sifted(NamedTuple):
    reports: Reports  # Under the addresses of their tracks.
    verdict: Ints
    has_position: Bools  # A possible one, whether believed or not.


class Sifter:
    def __init__(self, settings: TrackingSettings, rejected: Counter[str]) -> None:
        self._settings, self._rejected = settings, rejected
        self.memory = Memory()
        self.disputes: dict[int, Dispute] = {}

    def sift(self, reports: Reports, end_s: float) -> Sifted:
        """`reports` are all that are stamped up to `end_s`."""
        rejected, verdict = self._rejected, np.zeros(len(reports), np.uint8)
        has_position, rank, is_in_question, impossible = _first_look(reports)
        for is_impossible in impossible:
            tally(rejected, "impossible_position", is_impossible)
        rows = is_in_question.nonzero()[0]
        time_s, is_placed = reports.time_s[rows], has_position[rows]
        window = Window(self.memory, reports.address[rows], time_s, end_s, merges=False)
        measured_s, is_used = time_s - reports.age_s[rows], is_placed

        is_weaker = _outranked(window, rank[rows], is_placed, measured_s)
        if np.count_nonzero(is_weaker):
            is_relayed = _is_relayed(reports.source[rows])
            verdict[rows[is_weaker & (is_placed | is_relayed)]] = Verdict.WEAKER
            is_used = is_used & ~is_weaker
        if reports.age_s.any():
            is_late = _outdated(window, is_used, measured_s) & (verdict[rows] == 0)
            verdict[rows[is_late]] = Verdict.LATE
            is_used = is_used & ~is_late
        leaps = self._leaps(window, window.cell[is_used], reports, rows[is_used], rank)
        self.memory = window.memory()

        sifted = Sifted(reports, verdict, has_position)
        if leaps or self.disputes:
            sifted = self._settle(sifted, rank, leaps, end_s)
        if np.count_nonzero(verdict):
            for value, number in enumerate(np.bincount(verdict)[Verdict.WEAKER :], Verdict.WEAKER):
                count(rejected, REJECTED_AS[Verdict(value)], number)
        return sifted

    def _leaps(
        self, window: Window, cells: Ints, reports: Reports, rows: Ints, rank: Ints
    ) -> dict[int, Sighting]:
        """The rows whose position does not follow from the one before, each with that one."""
        now, every = _seen(reports, rows, rank), np.ones(len(rows), np.bool_)
        place, earlier = (now.latitude_deg, now.longitude_deg, now.altitude_ft, now.rank), cells - 1
        latest = window.carry("position", cells, every, now.time_s, place, (*[np.nan] * 3, 0))
        step = _step(now, latest, earlier)
        own = [step.velocity], [_UNKNOWN_VELOCITY]
        [velocities] = window.carry("motion", cells, step.moves, now.time_s, *own).values
        last_velocity = velocities.take(earlier)
        if not len(leaps := _is_leap(now, step, last_velocity, self._settings).nonzero()[0]):
            return {}
        last = [values[earlier[leaps]] for values in (latest.measured_s, *latest.values)]
        found = _sightings([*last[:4], last_velocity[leaps], now.sigma_nm[leaps], last[4]])
        return dict(zip(rows[leaps].tolist(), found, strict=True))

    def _settle(
        self, sifted: Sifted, rank: Ints, leaps: dict[int, Sighting], end_s: float
    ) -> Sifted:
        """Rules on each report of an address that is in dispute."""
        (reports, verdict, has_position), disputes = sifted, self.disputes
        doubted = [*disputes, *reports.address[list(leaps)].tolist()]
        rows = (np.isin(reports.address, doubted) & (verdict != Verdict.LATE)).nonzero()[0]
        address = reports.address.copy()
        columns: tuple[Array, ...] = (
            rows,
            address[rows],
            reports.time_s[rows],
            has_position[rows],
            verdict[rows],
        )
        columns += _seen(reports, rows, rank)
        for row, sender, time_s, is_placed, is_weaker, *seen in zip(
            *(values.tolist() for values in columns), strict=True
        ):
            dispute = disputes.get(sender)
            if dispute and (is_placed or _is_silent(dispute, time_s)) and dispute.is_over(time_s):
                del disputes[sender]
                dispute = None
            if dispute is None:
                if row not in leaps or len(disputes) >= _MOST_DISPUTES:
                    continue
                dispute = disputes[sender] = Dispute.after(leaps[row], self._settings.max_speed_kt)
            if is_weaker:
                verdict[row] = Verdict.USE if dispute.is_misled else Verdict.WEAKER
                continue
            sighting = _sighting(*seen)
            if is_placed:
                verdict[row], number = dispute.place(sighting)
            else:
                rate_fps = _known(float(reports.vertical_rate_fpm[row]) / S_PER_MIN)
                verdict[row], number = dispute.attribute(
                    sighting.velocity_nm_per_s, rate_fps, sighting.altitude_ft
                )
            if number:
                address[row] += number * NAMESAKE
        self.disputes = {
            sender: dispute
            for sender, dispute in disputes.items()
            if not _is_silent(dispute, end_s)
        }
        return sifted._replace(reports=replace(reports, address=address))


@fused
def _first_look(reports: Reports) -> tuple[Bools, Ints, Bools, tuple[Bools, Bools]]:
    """Each one's possible position, its rank, whether it needs a ruling, and what is impossible."""
    has_latitude, is_bad_latitude = in_range(reports.latitude_deg, -90, 90)
    has_longitude, is_bad_longitude = in_range(reports.longitude_deg, -360, 360)
    has_position, rank = has_latitude & has_longitude, reports.source.copy()
    rank[accuracy.lacks_integrity(reports.source, reports.nac_p, reports.nic)] = _NO_INTEGRITY
    is_in_question = has_position | _is_relayed(reports.source) | (reports.age_s > _OUTDATED_S)
    return has_position, rank, is_in_question, (is_bad_latitude, is_bad_longitude)


def _is_relayed(source: Ints) -> Bools:
    is_relayed: Bools = (source != Source.ADSB.value) & (source != Source.MODE_S.value)
    return is_relayed


class _Seen(NamedTuple):
    """The fields of `Sighting`, with NaN for unknown."""

    time_s: Floats
    latitude_deg: Floats
    longitude_deg: Floats
    altitude_ft: Floats
    velocity: Array
    sigma_nm: Floats
    rank: Ints


class _Step(NamedTuple):
    """From the position before. Vectors are complex: east, and north."""

    elapsed_s: Floats
    way_nm: Array
    velocity: Array  # As broadcast, or else as the step shows it,
    moves: Bools  # if it does.


@fused
def _seen(reports: Reports, rows: Ints, rank: Ints) -> _Seen:
    speed_kt, track_deg = reports.ground_speed_kt[rows], reports.track_deg[rows]
    velocity = np.full_like(speed_kt, _UNKNOWN_VELOCITY, complex)
    moves = ((speed_kt >= 0) & (speed_kt < 1e4) & (np.abs(track_deg) <= 360)).nonzero()[0]
    speed, track = speed_kt[moves] / S_PER_HOUR, _rough_radians(track_deg[moves])
    velocity[moves] = speed * np.sin(track) + speed * np.cos(track) * 1j
    return _Seen(
        reports.time_s[rows] - reports.age_s[rows],
        reports.latitude_deg[rows],
        reports.longitude_deg[rows],
        reports.altitude_ft[rows],
        velocity,
        accuracy.usual_sigma_nm(reports.source[rows]),
        rank[rows],
    )


@fused
def _step(now: _Seen, latest: Latest, earlier: Ints) -> _Step:
    elapsed_s = now.time_s - latest.measured_s[earlier]
    east_deg = now.longitude_deg - latest.values[1][earlier]
    east_deg -= 360 * np.rint(east_deg / 360)
    east_nm = east_deg * np.cos(_rough_radians(now.latitude_deg)) * NM_PER_DEG
    way_nm = east_nm + (now.latitude_deg - latest.values[0][earlier]) * NM_PER_DEG * 1j
    has_velocity = ~np.isnan(now.velocity)
    shown = way_nm * (1 / np.maximum(elapsed_s, _LEAST_STEP_S))
    moves = has_velocity | ((elapsed_s < FORGET_S) & (elapsed_s > _LEAST_STEP_S))
    return _Step(elapsed_s, way_nm, np.where(has_velocity, now.velocity, shown), moves)


@fused
def _is_leap(now: _Seen, step: _Step, last_velocity: Array, settings: TrackingSettings) -> Bools:
    elapsed_s, way_nm = step.elapsed_s, step.way_nm
    velocity = np.where(np.isnan(now.velocity), last_velocity, now.velocity)
    miss_nm = np.abs(way_nm - velocity * elapsed_s)  # NaN, and so no leap, at the start.
    gate_nm = paths.gate_nm(now.sigma_nm, np.abs(velocity), elapsed_s)
    reach_nm = _REACH_NM + settings.max_speed_kt / S_PER_HOUR * elapsed_s
    is_leap: Bools = ((miss_nm > gate_nm) & (way_nm != 0)) | (np.abs(way_nm) > reach_nm)
    return is_leap & (elapsed_s < FORGET_S)


def _rough_radians(angle_deg: Floats) -> Array:
    """Single precision is enough for a gate, and its sines are ten times as fast."""
    return (angle_deg * RAD_PER_DEG).astype(np.float32)


def _is_silent(dispute: Dispute, time_s: float) -> bool:
    return time_s - dispute.previous.time_s > MEMORY_S


def _outranked(window: Window, rank: Ints, is_placed: Bools, measured_s: Floats) -> Bools:
    """The reports of an aircraft whose positions are arriving from a better source."""
    is_outranked, worst = np.zeros(len(rank), np.bool_), rank.max(initial=0)
    placed = np.bincount(rank[is_placed], minlength=_NO_INTEGRITY).tolist()
    for better in range(_NO_INTEGRITY):
        name = f"source {better}"
        if placed[better] or (better < worst and window.knows(name)):
            is_given = is_placed & (rank == better)
            heard_s = window.carry(name, window.cell, is_given, measured_s).measured_s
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
    is_outdated: Bools = measured_ms + ~is_placed * (_OUTDATED_S * MS_PER_S) < newest_ms
    return is_outdated


def _sightings(columns: list[Array]) -> list[Sighting]:
    return list(map(_sighting, *(values.tolist() for values in columns)))


def _sighting(*fields: Any) -> Sighting:
    return Sighting._make([*fields[:3], _known(fields[3]), _known(fields[4]), *fields[5:]])


def _known(value: Any) -> Any:
    return value if math.isfinite(value.real) else None
