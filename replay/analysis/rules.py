"""The monitor's own view of a pair: the minima where it is, and why they may not apply."""

from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from monitor.airspace.conditions import Airspace, Conditions
from monitor.airspace.situations import Situations, situations_of
from monitor.columns import Ints
from monitor.config import Settings
from monitor.detection.cases import explain
from monitor.detection.geometry import Approach
from monitor.detection.pairing import Pairing, middle_nm, straight_states
from monitor.kinds import PairKind
from monitor.tracking.tracks import Tracks
from replay.analysis.area import Area


@dataclass
class PairsWithMinima:
    """Pairs of tracks. A track is held once, however many pairs it is in."""

    tracks: Tracks
    a: Ints  # Rows of the tracks.
    b: Ints
    approach: Approach
    conditions: Conditions


class Rules:
    """Raises InputError if the settings name a bad regions file."""

    def __init__(self, settings: Settings, area: Area) -> None:
        # A study is of all the traffic. Some grades rest on alerts, so every pair may raise them.
        self.ignores_only = bool(settings.alerts.only)
        settings = structs.replace(settings, alerts=structs.replace(settings.alerts, only=()))
        self.settings, self.area = settings, area
        self.airspace = Airspace(settings)
        self.largest_nm, self.largest_ft, _ = self.airspace.largest()
        # Between two visual aircraft Well Clear is no alert, but a study still counts it.
        well_clear = structs.replace(settings.well_clear, between_visual=True)
        self._counting = structs.replace(settings, well_clear=well_clear)

    def __reduce__(self) -> tuple[type["Rules"], tuple[Settings, Area]]:
        """A worker builds the world's airfields sooner than it could be sent them."""
        return Rules, (self.settings, self.area)

    def pairs(self, tracks: Tracks, a: Ints, b: Ints) -> PairsWithMinima:
        """Pairs of rows with their local minima, the vertical one less the tolerance."""
        used, rows = np.unique(np.append(a, b), return_inverse=True)
        tracks, (a, b) = tracks.take(used), rows.reshape(2, -1)
        altitude_ft = (tracks.altitude_ft[a] + tracks.altitude_ft[b]) / 2
        conditions = self.airspace.conditions(middle_nm(tracks, a, b), altitude_ft)
        states = straight_states(tracks, a, b)
        states.minimum_nm = conditions.minimum_nm
        states.minimum_ft = conditions.minimum_ft - self.settings.separation.tolerance_ft
        return PairsWithMinima(tracks, a, b, Approach(states), conditions)

    def side_by_side(self, a: Tracks, b: Tracks) -> PairsWithMinima:
        rows = np.arange(len(a))
        return self.pairs(Tracks.concat([a, b]), rows, rows + len(a))

    def situations(self, tracks: Tracks) -> Situations:
        return situations_of(tracks, self.airspace.airfields, self.settings.airspace)

    def explanations(self, pairs: PairsWithMinima, kind: PairKind) -> Ints:
        """The `Reason` that keeps the monitor from this kind of alert, or 0."""
        a, b, conditions = pairs.a, pairs.b, pairs.conditions
        situations = self.situations(pairs.tracks)
        if self.settings.airspace.automatic:
            conditions.at_airport(situations.uses_runway[a] | situations.uses_runway[b])
        # A doubt about the height is no excuse. The event says that its vertical is uncertain.
        tracks = replace(pairs.tracks, is_gnss_altitude=np.zeros(len(pairs.tracks), np.bool_))
        pairing = Pairing(tracks, situations, a, b, pairs.approach, conditions)
        return explain(pairing, kind, self.airspace, self._counting)
