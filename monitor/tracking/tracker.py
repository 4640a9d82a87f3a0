"""The track table: admits aircraft, and runs both filters over a window of cycles."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from monitor.columns import Bools, Floats, Ints, changes
from monitor.config import Settings
from monitor.counts import Counts, count, tally
from monitor.coverage import Blind
from monitor.reports import Reports, broadcast_address, parse_address
from monitor.spatial_hash import CROWD_CELL_NM, cell_keys
from monitor.tracking import horizontal, vertical
from monitor.tracking.association import Associated, Associator
from monitor.tracking.estimates import Estimates
from monitor.tracking.filtering import Filter, States
from monitor.tracking.flarm.fusion import FlarmFusion
from monitor.tracking.hypotheses import Trust
from monitor.tracking.measurements import Measurements
from monitor.tracking.outages import Outages
from monitor.tracking.picture import Declarations, Picture, declaring
from monitor.tracking.renumbering import Renumbering
from monitor.tracking.sampling import Sampling
from monitor.tracking.watch import WatchedTime, add_unwatched
from monitor.tracking.window import MEMORY_S, Memory, Spans, Window, pieces, rows_in

_RETEST_S = 10.0  # A sparsely sampled track counts as fresh this often, or no alert could confirm.
_USUAL_MATES = 12  # Tracks in one cube. With more, pictures are shorter in proportion.
_VERTICAL = Filter("vertical", vertical.NO_TRACK, vertical.MISSES, vertical.step)


class Tracker:
    """Follows every aircraft. The tracks are the same however the cycles are grouped."""

    def __init__(self, settings: Settings, counts: Counts) -> None:
        self._settings, self._engine, self._counts = settings.tracking, settings.engine, counts
        self._ignored = [parse_address(text) for text in settings.tracking.ignore]
        self._memory = Memory()
        step = partial(horizontal.step, settings=settings.tracking)
        self._horizontal = Filter("horizontal", horizontal.NO_TRACK, horizontal.MISSES, step)
        self._renumbering = Renumbering(counts.rejected)
        self._flarm = FlarmFusion(counts.rejected)
        self._associator = Associator(settings.tracking, counts.rejected)
        self._sampling = Sampling(settings.tracking)
        self._outages = Outages(counts)

    def remembers_any(self, time_s: float) -> bool:
        return bool(self._memory.heard_s.max() >= time_s - MEMORY_S)

    def update(self, times_s: Floats, reports: Reports) -> Iterator[Picture]:
        """Runs these cycles, or stops early at the one in which `max_tracks` is reached."""
        settings, rejected = self._settings, self._counts.rejected
        times_s, reports, refused = self._admit(times_s, reports)
        reports, ends_track = self._renumbering.join(reports, times_s[-1])
        reports, is_merged = self._flarm.fuse(reports)
        ends_track = ends_track | is_merged
        associated = self._associator.associate(reports, times_s[-1])
        per_cycle = np.diff(reports.time_s.searchsorted(times_s, "right"), prepend=0)
        window = Window(
            self._memory, associated.reports.address, times_s.repeat(per_cycle), times_s[-1]
        )
        measured = Measurements(window, associated, settings, rejected)
        position = self._filter_positions(window, measured)
        altitude = self._filter_altitudes(window, measured)
        fixed_s = position.row(horizontal.TIME)
        has_news = window.rises(fixed_s)
        coast_s = self._sampling.coast_s(window, fixed_s, has_news)
        ended = window.carry("ended", window.cell[ends_track], reports.time_s[ends_track])
        coast_s[ended.measured_s > fixed_s] = -1.0
        estimates = Estimates(window.address, measured, position, altitude, coast_s)
        self._outages.update(window, times_s[-1])
        self._memory = window.memory()

        spans = Spans(window, times_s)
        end = spans.end(fixed_s + coast_s)
        watched = WatchedTime(
            window, measured, spans, coast_s, end, self._engine.cycle_s, self._outages
        )
        declarations, positions = _declarations(window, associated), measured.positions(spans.start)
        placed = np.sort(broadcast_address(window.address[measured.is_placed]))
        placed = placed[changes(placed)]
        is_sparse = coast_s > settings.coast_s
        counts = spans.counts(end)
        crowding = _crowding(position, spans, end, counts)
        for piece in pieces(counts * np.float64(crowding)):
            cells, cycle = rows_in(piece, spans.start, end)
            is_fresh = has_news[cells] & (cycle == spans.start[cells])
            if is_sparse.any():
                is_fresh |= is_sparse[cells] & self._is_due(times_s[cycle] - fixed_s[cells])
            tracks = estimates.tracks(cells, times_s[cycle], is_fresh)
            declared, declarations = declarations.split_after(times_s[piece[-1]])
            picture = Picture(times_s[piece.start : piece.stop].tolist(), tracks, declared, placed)
            picture.crowding = crowding
            picture.positions, positions = positions.split_after(times_s[piece[-1]])
            watched.account(picture, cells, piece, self._counts)
            if len(refused):
                at_s, cycle_s = np.full(len(refused), times_s[0]), self._engine.cycle_s
                add_unwatched(picture, at_s, refused, Blind.CROWDED_OUT, cycle_s, self._counts)
            placed = placed[:0]
            yield picture

    def _filter_positions(self, window: Window, measured: Measurements) -> States:
        cells = measured.has_fix.nonzero()[0]
        states = self._horizontal.run(
            window, cells, measured.fixes(cells), measured.restarts[cells]
        )
        is_outlier = states.row(horizontal.WAS_OUTLIER)[cells] > 0
        tally(self._counts.rejected, "position_leap", is_outlier)
        return states

    def _filter_altitudes(self, window: Window, measured: Measurements) -> States:
        cells = measured.has_altitude.nonzero()[0]
        states = _VERTICAL.run(window, cells, measured.altitudes(cells), measured.restarts[cells])
        tally(self._counts.rejected, "altitude_spike", states.row(vertical.WAS_OUTLIER)[cells] > 0)
        return states

    def _is_due(self, age_s: Floats) -> Bools:
        is_due: Bools = age_s // _RETEST_S > (age_s - self._engine.cycle_s) // _RETEST_S
        return is_due

    def _admit(self, times_s: Floats, reports: Reports) -> tuple[Floats, Reports, Ints]:
        """The cycles to run, their reports, and the aircraft for which there is no room.

        A cycle in which an aircraft is refused is run by itself.
        """
        reports, _ = reports.split_after(times_s[-1])
        memory, refused = self._memory, reports.address[:0]
        most = self._engine.max_tracks - len(memory.address)
        if len(reports) > most and np.count_nonzero(changes(np.sort(reports.address))) > most:
            known = memory.address[memory.heard_s >= times_s[0] - MEMORY_S]
            known = np.union1d(broadcast_address(known), np.array(self._ignored, np.int32))
            room = self._engine.max_tracks - len(known) + len(self._ignored)
            rows = np.isin(reports.address, known, invert=True).nonzero()[0]
            new, first = np.unique(reports.address[rows], return_index=True)
            if len(new) > room:
                full_s = reports.time_s[rows[np.sort(first)[room]]]
                times_s = times_s[: max(times_s.searchsorted(full_s), 1)]
                reports, _ = reports.split_after(times_s[-1])
                refused = new[rows[first] < len(reports)][room:]
        for reason, unwanted in (("ignored_address", self._ignored), ("track_limit", refused)):
            if len(unwanted):
                is_kept = np.isin(reports.address, unwanted, invert=True)
                count(self._counts.rejected, reason, len(reports) - np.count_nonzero(is_kept))
                reports = reports.take(is_kept)
        return times_s, reports, refused


def _crowding(position: States, spans: Spans, end: Ints, counts: Ints) -> float:
    """As in a `Picture`, by the busiest cycle."""
    if len(counts) == 1:
        return 1.0
    busiest = int(counts.argmax())
    cells = ((spans.start <= busiest) & (end > busiest)).nonzero()[0]
    keys = cell_keys(position.at(cells, horizontal.POINT.stop), CROWD_CELL_NM)
    mates = (np.unique_counts(keys).counts ** 2).sum() / max(len(cells), 1)
    return max(float(mates) / _USUAL_MATES, 1.0)


def _declarations(window: Window, associated: Associated) -> Declarations:
    reports = associated.reports
    declares = (reports.ra_bits >= 0) | (reports.emergency >= 0) | (reports.squawk >= 0)
    if (is_late := associated.trust == Trust.LATE.value).any():
        # A late source may be the only one to declare an emergency, but it cannot end one.
        declares &= ~is_late | declaring(reports)
    rows = declares.nonzero()[0]
    cells = window.cell[rows]
    interval_s = window.time_s[cells] - window.time_s[cells - 1]
    interval_s *= associated.has_position[rows] & (interval_s <= MEMORY_S)
    names = ("time_s", "address", "squawk", "emergency", "ra_bits", "ra_threat")
    return Declarations(interval_s=interval_s, **{n: getattr(reports, n)[rows] for n in names})
