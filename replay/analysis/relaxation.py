"""CIP and Well Clear with every threshold multiplied by a factor.

Controlled traffic rarely breaks the real thresholds, so relaxed ones show where and when it comes
nearest to them. After Lee, Park, Lyu and Lee, "Analysis of Conflict Risk in Terminal Maneuvering
Area using Recorded ADS-B Trajectories".
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from monitor.airspace.applicability import PAIR_KINDS, Applies, Case, applies
from monitor.columns import Bools, Columns, Floats, Ints, column, least_of_each, pair_keys
from monitor.counts import Counts
from monitor.detection.geometry import Approach
from monitor.detection.intent import expect
from monitor.detection.measures import cip
from monitor.detection.pairs import PairMeasures
from monitor.detection.screening import Reach, screen_airborne
from monitor.detection.well_clear import LOST, slowc_pct, volumes, well_clear_level
from monitor.geodesy import coordinates
from monitor.tracking.tracks import Tracks
from replay.analysis.cells import EqualAreaGrid
from replay.analysis.grouping import encounter_numbers, pair_batches
from replay.analysis.rules import Rules

FACTORS = (1.0, 1.5, 2.0, 2.5, 3.0, 3.5)


@dataclass(eq=False)
class Peaks(Columns):
    """A row for each encounter and factor, at its worst moment."""

    factor: Floats = column()
    address_a: Ints = column(np.int32, -1)
    address_b: Ints = column(np.int32, -1)
    start_s: Floats = column()
    end_s: Floats = column()
    time_s: Floats = column()
    latitude_deg: Floats = column()
    longitude_deg: Floats = column()
    altitude_ft: Floats = column()
    is_gnss_altitude: Bools = column(np.bool_, False)  # Of either aircraft.
    horizontal_nm: Floats = column()
    vertical_ft: Floats = column()
    level: Ints = column(np.int8, 0)  # Of Well Clear; 0 in a table of CIP.
    depth: Floats = column()  # CIP, or SLoWC in percent.

    def at_factor(self, factor: float) -> "Peaks":
        return self.take(self.factor == factor)

    def worst_of_each(self) -> "Peaks":
        """Joins the rows of one encounter and factor."""
        keys = pair_keys(self.address_a, self.address_b) * len(FACTORS)
        number = encounter_numbers(
            keys + np.searchsorted(FACTORS, self.factor), self.start_s, self.end_s
        )
        worst = self.take(least_of_each(number, -self.level, -self.depth, self.horizontal_nm))
        worst.start_s = self.start_s[least_of_each(number, self.start_s)]
        worst.end_s = self.end_s[least_of_each(number, -self.end_s)]
        return worst


class Relaxation:
    """Finds the peaks in the engine's tracks. Pairs that the monitor explains are left out."""

    def __init__(self, rules: Rules) -> None:
        self.rules, settings, widest = rules, rules.settings, FACTORS[-1]
        # Wider volumes hold more neighbours than the monitor ever needs to keep.
        engine = replace(settings.engine, crowd_partners=settings.analysis.max_crowd)
        self._screening = replace(settings, engine=engine)
        minimum_ft = rules.largest_ft + settings.separation.tolerance_ft
        self._cip_reach = Reach(0.0, widest * rules.largest_nm, widest * minimum_ft)
        clear = (*volumes(settings.well_clear), settings.well_clear.terminal)
        self._well_clear_reach = Reach(
            lookahead_s=widest * max(volume.alert_s + volume.tau_s for volume in clear),
            horizontal_nm=widest * max(volume.distance_nm for volume in clear),
            vertical_ft=widest * max(volume.height_ft for volume in clear),
        )

    def unrelaxed(self, tracks: Tracks, pairs: PairMeasures) -> Peaks:
        """Well Clear at factor 1, which is the engine's own verdict in every cycle."""
        is_inside = self.rules.area.holds(tracks)
        pairs = pairs.take(is_inside[pairs.row_a] & is_inside[pairs.row_b] & (pairs.well_clear > 0))
        cases = pairs.cases & ~np.uint32(Case.BOTH_VISUAL)
        verdict = applies(cases, pairs.inhibited_kinds)[0][PAIR_KINDS.index("well_clear")]
        level = pairs.well_clear * (verdict == Applies.YES)
        moments = _moments(tracks, pairs.row_a, pairs.row_b, pairs.horizontal_nm, pairs.vertical_ft)
        return _peaks(moments, FACTORS[0], level, pairs.slowc_pct * (level == LOST))

    def sampled(self, tracks: Tracks, counts: Counts) -> tuple[Peaks, Peaks]:
        """CIP and Well Clear at the other factors."""
        settings = self.rules.settings
        sample_s, cycle_s = settings.analysis.sample_s, settings.engine.cycle_s
        is_sample = tracks.time_s // sample_s > (tracks.time_s - cycle_s) // sample_s
        sample = tracks.take(is_sample & ~tracks.on_ground)
        if not len(sample):
            return Peaks.blank(), Peaks.blank()
        is_level = np.abs(sample.vertical_rate_fpm) < settings.prediction.level_rate_fpm
        intents = expect(sample, settings.prediction)
        sample.vertical_rate_fpm[is_level] = 0.0

        def peaks(measure: Callable[[Tracks, Ints, Ints], Iterator[Peaks]], reach: Reach) -> Peaks:
            is_airborne = ~sample.on_ground
            near = screen_airborne(sample, is_airborne, intents, reach, self._screening, counts)
            found = [each for a, b in pair_batches(*near[:2]) for each in measure(sample, a, b)]
            return Peaks.concat(found).worst_of_each()

        return peaks(self._cip, self._cip_reach), peaks(self._well_clear, self._well_clear_reach)

    def _cip(self, tracks: Tracks, a: Ints, b: Ints) -> Iterator[Peaks]:
        pairs = self.rules.pairs(tracks, a, b)
        moments = _moments(tracks, a, b, pairs.approach.range_nm, pairs.approach.pairs.dz_ft)
        counts = self.rules.explanations(pairs, "separation") == 0
        for factor in FACTORS[1:]:
            depth = cip(
                moments.horizontal_nm,
                moments.vertical_ft,
                pairs.conditions.minimum_nm * factor,
                pairs.conditions.minimum_ft * factor,
                self.rules.settings.separation.tolerance_ft,
            )
            yield _peaks(moments, factor, 0, depth * counts)

    def _well_clear(self, tracks: Tracks, a: Ints, b: Ints) -> Iterator[Peaks]:
        pairs, thresholds = self.rules.pairs(tracks, a, b), self.rules.settings.well_clear
        moments = _moments(tracks, a, b, pairs.approach.range_nm, pairs.approach.pairs.dz_ft)
        rows = np.flatnonzero(self.rules.explanations(pairs, "well_clear") == 0)
        for factor in reversed(FACTORS[1:]):  # Each volume lies inside the one before.
            approach = Approach(pairs.approach.pairs.take(rows))
            is_terminal = pairs.conditions.is_terminal_volume[rows]
            level = well_clear_level(approach, thresholds, is_terminal, factor)
            depth = np.where(
                is_terminal,
                slowc_pct(approach, thresholds.terminal, factor),
                slowc_pct(approach, thresholds.lost, factor),
            )
            yield _peaks(moments.take(rows), factor, level, depth)
            rows = rows[level > 0]


def _moments(tracks: Tracks, a: Ints, b: Ints, horizontal_nm: Floats, vertical_ft: Floats) -> Peaks:
    """When and where each pair is."""
    latitude_deg, longitude_deg = coordinates((tracks.point_nm[a] + tracks.point_nm[b]).T / 2)
    return Peaks.of(
        address_a=tracks.address[a],
        address_b=tracks.address[b],
        start_s=tracks.time_s[a],
        end_s=tracks.time_s[a],
        time_s=tracks.time_s[a],
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        is_gnss_altitude=tracks.is_gnss_altitude[a] | tracks.is_gnss_altitude[b],
        altitude_ft=(tracks.altitude_ft[a] + tracks.altitude_ft[b]) / 2,
        horizontal_nm=horizontal_nm,
        vertical_ft=np.abs(vertical_ft),
    )


def _peaks(moments: Peaks, factor: float, level: Ints | int, depth: Floats) -> Peaks:
    """The worst of the moments that have a level or a depth."""
    moments.factor[:], moments.level[:], moments.depth[:] = factor, level, depth
    return moments.take((moments.level > 0) | (moments.depth > 0)).worst_of_each()


@dataclass(eq=False)
class HotSpots(Columns):
    """A row for each cell with an encounter, the fullest first. Its place is their mean."""

    latitude_deg: Floats = column()
    longitude_deg: Floats = column()
    encounters: Ints = column(np.int64, 0)
    level: Ints = column(np.int8, 0)  # Of the worst encounter, as in `Peaks`.
    depth: Floats = column()


def hot_spots(peaks: Peaks, cells: EqualAreaGrid) -> HotSpots:
    cell = np.unique(cells.keys(peaks.latitude_deg, peaks.longitude_deg), return_inverse=True)[1]
    encounters = np.bincount(cell)
    worst = least_of_each(cell, -peaks.level, -peaks.depth)
    spots = HotSpots.of(
        latitude_deg=np.bincount(cell, peaks.latitude_deg) / encounters,
        longitude_deg=np.bincount(cell, peaks.longitude_deg) / encounters,
        encounters=encounters,
        level=peaks.level[worst],
        depth=peaks.depth[worst],
    )
    return spots.take(np.lexsort((-spots.depth, -spots.encounters)))
