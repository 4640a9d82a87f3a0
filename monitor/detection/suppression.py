"""The table of what applies, for pairs that are given as two tables of tracks."""

import numpy as np

from monitor.airspace.applicability import PAIR_KINDS, Reason
from monitor.airspace.conditions import Airspace
from monitor.airspace.situations import situations_of
from monitor.columns import Ints
from monitor.config import Settings
from monitor.detection.cases import explain
from monitor.detection.encounters import Encounters
from monitor.detection.pairing import Pairing
from monitor.tracking.tracks import Tracks

Suppression = Reason


def suppress(pairs: Encounters, airspace: Airspace, settings: Settings) -> tuple[Ints, Ints]:
    tracks, rows = Tracks.concat([pairs.a, pairs.b]), np.arange(len(pairs.a))
    situations = situations_of(tracks, airspace.airfields, settings.airspace)
    pairing = Pairing(tracks, situations, rows, rows + len(rows), pairs.approach, pairs.conditions)
    reasons = np.array([explain(pairing, kind, airspace, settings) for kind in PAIR_KINDS[:4]])
    return reasons[1], np.packbits(reasons > 0, axis=0, bitorder="little")[0]
