"""Tracks in, measured pairs out. It remembers nothing from one cycle to the next."""

from dataclasses import replace

import numpy as np

from monitor.columns import Floats, Ints
from monitor.config import Settings
from monitor.config.detection import PredictionSettings
from monitor.counts import Counts
from monitor.detection.airspace import Airspace
from monitor.detection.geometry import Approach
from monitor.detection.intent import Intents, expect, vertical_path
from monitor.detection.measures import measure
from monitor.detection.pairs import PairMeasures, PairStates
from monitor.detection.screening import Reach, screen
from monitor.detection.suppression import Encounters, suppress
from monitor.geodesy import dot, east_north
from monitor.picture import Picture
from monitor.tracking.tracks import Tracks


class Detector:
    def __init__(self, settings: Settings, counts: Counts) -> None:
        self._settings, self._counts = settings, counts
        self.airspace = Airspace(settings)
        self._reach = Reach.of(settings, *self.airspace.largest())

    def detect(self, picture: Picture) -> Picture:
        """The picture with its pairs."""
        tracks = picture.tracks
        intents = expect(tracks, self._settings.prediction)
        a, b = screen(tracks, intents, self._reach, self._settings, self._counts)
        return replace(picture, pairs=self.examine(tracks, intents, a, b)) if len(a) else picture

    def examine(self, tracks: Tracks, intents: Intents, a: Ints, b: Ints) -> PairMeasures:
        """Those of the given pairs of rows that any measure finds of interest."""
        settings = self._settings
        middle_nm = (tracks.point_nm.T.take(a, 1) + tracks.point_nm.T.take(b, 1)) / 2
        middle_ft = (intents.altitude_ft[a] + intents.altitude_ft[b]) / 2
        conditions = self.airspace.conditions(middle_nm, middle_ft)
        states = _pair_states(tracks, intents, a, b, middle_nm, settings.prediction)
        states.minimum_nm = conditions.minimum_nm
        states.minimum_ft = conditions.minimum_ft - settings.separation.tolerance_ft
        found = measure(Approach(states), conditions, settings)

        is_flagged = (
            found.conflict_first | found.conflict_hold | found.separation_hold
            | found.well_clear_hold | found.probability_hold
        ) > 0  # fmt: skip
        rows = np.flatnonzero(is_flagged | (found.p_conflict >= settings.probability.of_interest))
        self._counts.pairs["of_interest"] += len(rows)
        self._counts.pairs["flagged"] += int(np.count_nonzero(is_flagged))
        found, a, b = found.take(rows), a[rows], b[rows]
        found.time_s, found.row_a, found.row_b = tracks.time_s[a], a, b
        found.address_a, found.address_b = tracks.address[a], tracks.address[b]
        found.is_fresh = tracks.is_fresh[a] | tracks.is_fresh[b]
        encounters = Encounters(
            tracks.take(a), tracks.take(b), Approach(states.take(rows)), conditions.take(rows)
        )
        found.suppressed, found.suppressed_kinds = suppress(encounters, self.airspace, settings)
        return found


def _pair_states(
    tracks: Tracks,
    intents: Intents,
    a: Ints,
    b: Ints,
    middle_nm: Floats,
    settings: PredictionSettings,
) -> PairStates:
    """Each pair in the tangent plane half-way between the two. The minima are left unknown."""
    east, north = east_north(middle_nm)
    gap_nm = 2 * (middle_nm - tracks.point_nm.T.take(a, 1))
    own_kt, intr_kt = tracks.velocity_kt.T.take(a, 1), tracks.velocity_kt.T.take(b, 1)
    own_ft, own_level_off_s, own_is_known = vertical_path(intents, a, b, settings)
    intr_ft, intr_level_off_s, intr_is_known = vertical_path(intents, b, a, settings)
    dz_ft = intr_ft - own_ft
    # Where only one has GNSS height, compare it with the other's GNSS height.
    mixed = tracks.is_gnss_altitude[b].astype(np.int8) - tracks.is_gnss_altitude[a]
    if mixed.any():
        offset_ft = tracks.gnss_minus_baro_ft[np.where(mixed > 0, a, b)]
        dz_ft -= mixed * np.nan_to_num(offset_ft)
    unknown = np.full(len(a), np.nan)
    return PairStates(
        dx_nm=dot(gap_nm, east),
        dy_nm=dot(gap_nm, north),
        dz_ft=dz_ft,
        own_vx_kt=dot(own_kt, east),
        own_vy_kt=dot(own_kt, north),
        own_vz_fpm=intents.rate_fpm[a],
        intr_vx_kt=dot(intr_kt, east),
        intr_vy_kt=dot(intr_kt, north),
        intr_vz_fpm=intents.rate_fpm[b],
        own_level_off_s=own_level_off_s,
        intr_level_off_s=intr_level_off_s,
        own_level_off_known=own_is_known,
        intr_level_off_known=intr_is_known,
        own_turn_dps=intents.turn_dps[a],
        intr_turn_dps=intents.turn_dps[b],
        position_sigma_nm=_combined(tracks.position_sigma_nm, a, b),
        velocity_sigma_kt=_combined(tracks.velocity_sigma_kt, a, b),
        minimum_nm=unknown,
        minimum_ft=unknown,
    )


def _combined(sigma: Floats, a: Ints, b: Ints) -> Floats:
    both: Floats = np.sqrt(sigma[a] ** 2 + sigma[b] ** 2)
    return both
