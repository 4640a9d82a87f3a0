"""Draws meetings at random from a recording that is read one part at a time."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain, islice, zip_longest
from operator import itemgetter

import numpy as np

from monitor.airspace.conditions import chart_of
from monitor.airspace.runways import runways_of
from monitor.columns import Ints
from monitor.config import Settings
from monitor.geodesy import coordinates
from monitor.reports import Reports
from replay.evaluation.meetings.airborne import airborne_pairs, in_the_air
from replay.evaluation.meetings.meeting import (
    AFTER_S,
    BANDS,
    HIGH,
    LEAD_S,
    LOW,
    LOW_FT,
    RUNWAY,
    Band,
    Meeting,
    Overflight,
)
from replay.evaluation.meetings.occupied import occupied_pairs
from replay.evaluation.meetings.seconds import Seconds, over_runways, seconds_heard
from replay.evaluation.parts import batches, parts
from replay.evaluation.shuffling import FlightIndex
from replay.flights import split_flights

_BESIDE_RUNWAY_FT = 300.0
_PASSAGE_S = 90  # Two meetings of one pair are the same if both its times are within this.


class MeetingFinder:
    """Keeps up to `most` meetings, shared evenly among the bands as far as each has enough.

    Within a band, each pair of passages has the same chance.
    """

    def __init__(self, most: int, settings: Settings, seed: int = 1) -> None:
        self._most, self._analysis = most, settings.analysis
        self._runways = runways_of(chart_of(settings.airspace))
        self._random = np.random.default_rng(seed)
        self._drawn: dict[Band, list[tuple[float, Meeting]]] = {band: [] for band in BANDS}

    def add(self, reports: Reports) -> None:
        seconds = seconds_heard(reports, split_flights(batches(reports), self._analysis))
        over = over_runways(seconds.point_nm, self._runways, _BESIDE_RUNWAY_FT)
        is_airborne = in_the_air(seconds, over)
        aloft = self._distinct(seconds, airborne_pairs(seconds, is_airborne))
        landing = self._distinct(seconds, occupied_pairs(seconds, is_airborne, over, self._runways))
        is_low = seconds.altitude_ft[aloft[0]] < LOW_FT
        flights = FlightIndex(reports, self._analysis.new_flight_gap_s)
        for band, found in {
            LOW: aloft[:, is_low],
            HIGH: aloft[:, ~is_low],
            RUNWAY: landing,
        }.items():
            self._draw(band, partial(self._meeting, reports, flights, seconds, band), found)

    def meetings(self) -> list[Meeting]:
        """In the order of the recording."""
        in_turn = filter(None, chain.from_iterable(zip_longest(*self._drawn.values())))
        found = [meeting for _, meeting in islice(in_turn, self._most)]
        return sorted(found, key=lambda meeting: meeting.passages[0].time_s)

    def _draw(self, band: Band, make: Callable[..., Meeting], columns: Ints) -> None:
        """Reservoir sampling: gives each candidate a random key, and keeps the lowest so far."""
        lots = self._random.random(len(columns.T))
        new = [(float(lots[i]), make(*columns[:, i])) for i in np.argsort(lots)[: self._most]]
        self._drawn[band] = sorted(self._drawn[band] + new, key=itemgetter(0))[: self._most]

    def _distinct(self, seconds: Seconds, pairs: Iterable[Ints]) -> Ints:
        """Two passages along one line share many spots. This keeps one of them, at random."""
        thinned = [self._thinned(seconds, batch) for batch in pairs]
        rows = np.hstack([np.empty((3, 0), np.int64), *thinned])
        rows = rows[:, self._random.permutation(rows.shape[1])]
        taken: dict[tuple[int, ...], list[tuple[int, int]]] = defaultdict(list)
        kept = []
        addresses = seconds.address[rows[:2]].T.tolist()
        times_s = seconds.time_s[rows[:2]].T.tolist()
        for number, (pair, (a_s, b_s)) in enumerate(zip(addresses, times_s, strict=True)):
            earlier = taken[tuple(pair)]
            if all(max(abs(a_s - x_s), abs(b_s - y_s)) > _PASSAGE_S for x_s, y_s in earlier):
                earlier.append((a_s, b_s))
                kept.append(number)
        return rows[:, kept]

    def _thinned(self, seconds: Seconds, rows: Ints) -> Ints:
        """A quick first pass, which leaves a few spots of each pair of passages."""
        rows = rows[:, np.lexsort(rows)][:, self._random.permutation(rows.shape[1])]
        keys = np.vstack([seconds.address[rows[:2]], seconds.time_s[rows[:2]] // _PASSAGE_S])
        order = np.lexsort(keys)
        is_first = np.diff(keys[:, order], prepend=-1).any(axis=0)
        return rows[:, order[is_first]]

    def _meeting(
        self,
        reports: Reports,
        flights: FlightIndex,
        seconds: Seconds,
        band: Band,
        a: int,
        b: int,
        runway: int,
    ) -> Meeting:
        latitude_deg, longitude_deg = map(float, coordinates(seconds.point_nm[b]))
        return Meeting(
            band,
            (_passage(reports, flights, seconds, a), _passage(reports, flights, seconds, b)),
            latitude_deg,
            longitude_deg,
            altitude_ft=None if band is RUNWAY else float(seconds.altitude_ft[a]),
            runway=self._runways.name(runway) if band is RUNWAY else None,
        )


def find_meetings(
    reports: Iterable[Reports], most: int, settings: Settings, seed: int = 1
) -> list[Meeting]:
    finder = MeetingFinder(most, settings, seed)
    for part in parts(reports):
        finder.add(part)
    return finder.meetings()


def _passage(reports: Reports, flights: FlightIndex, seconds: Seconds, row: int) -> Overflight:
    address, time_s = int(seconds.address[row]), int(seconds.time_s[row])
    around = reports.split_after(time_s - LEAD_S)[1].split_after(time_s + AFTER_S)[0]
    velocity = float(seconds.speed_kt[row]), float(seconds.track_deg[row])
    own = around.take(around.address == address)
    return Overflight(address, time_s, *velocity, own, flights.recorded(address, time_s))
