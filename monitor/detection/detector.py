"""Tracks in, measured pairs out. It remembers nothing from one cycle to the next."""

import numpy as np

from monitor.airspace.conditions import Airspace
from monitor.columns import Ints
from monitor.config import Settings
from monitor.counts import Counts
from monitor.detection.encounters import Encounters
from monitor.detection.geometry import Approach
from monitor.detection.intent import Intents, expect
from monitor.detection.measures import measure
from monitor.detection.pairs import PairMeasures
from monitor.detection.relative import expected_states, middle_nm
from monitor.detection.scene import Scene
from monitor.detection.screening import Reach, screen
from monitor.detection.suppression import suppress
from monitor.tracking.picture import Picture
from monitor.tracking.tracks import Tracks

_PAIRS_AT_ONCE = 20_000  # Bounds the memory that dense traffic takes.


class Detector:
    def __init__(self, settings: Settings, counts: Counts) -> None:
        self._settings, self._counts = settings, counts
        self.airspace = Airspace(settings)
        self._reach = Reach.of(settings, *self.airspace.largest())

    def detect(self, picture: Picture) -> Scene:
        """The picture with its pairs."""
        tracks = picture.tracks
        intents = expect(tracks, self._settings.prediction)
        a, b = screen(tracks, intents, self._reach, self._settings, self._counts)
        batches = (
            slice(first, first + _PAIRS_AT_ONCE) for first in range(0, len(a), _PAIRS_AT_ONCE)
        )
        found = [self.examine(tracks, intents, a[batch], b[batch]) for batch in batches]
        return Scene(**vars(picture), pairs=PairMeasures.concat(found))

    def examine(self, tracks: Tracks, intents: Intents, a: Ints, b: Ints) -> PairMeasures:
        """Those of the given pairs of rows that any measure finds of interest."""
        settings = self._settings
        middle_ft = (intents.altitude_ft[a] + intents.altitude_ft[b]) / 2
        conditions = self.airspace.conditions(middle_nm(tracks, a, b), middle_ft)
        states = expected_states(tracks, intents, a, b, settings.prediction)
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
