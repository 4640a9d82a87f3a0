"""All that the report is made from, and the figures that several parts of it share."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from monitor.columns import Floats, Ints
from monitor.detection.well_clear import LOST
from monitor.geodesy import coordinates, surface_point
from monitor.units import S_PER_DAY, S_PER_HOUR
from replay.analysis import words
from replay.analysis.cells import Cells
from replay.analysis.grouping import groups
from replay.analysis.monitoring import Monitoring
from replay.analysis.relaxation import Peaks
from replay.analysis.report.landmarks import Landmarks
from replay.analysis.report.maps import Atlas, round_nm
from replay.analysis.report.period import Period
from replay.analysis.report.views import View
from replay.analysis.study import Study
from replay.analysis.traffic import Traffic, traffic_of

HOT_SPOT_FACTOR = 2.0  # The one factor that stands for the rest in findings and by the day.
_FRAMING_ROWS = 200_000
_SPOTS_ACROSS = 12  # Cells across the map, at least.


@dataclass(frozen=True)
class Stretch:
    """The counts of one hour or one day."""

    start_s: float
    recorded_hours: float  # Of the clock, in which there was any traffic.
    traffic: Traffic
    alerts: dict[str, int]
    actual: int
    potential: int
    well_clear_lost: int
    relaxed_cip: int


@dataclass(frozen=True, eq=False)
class Evidence:
    study: Study
    monitoring: Monitoring
    paths: list[Path]
    formats: list[str]
    notes: list[str]

    def sources(self) -> list[str]:
        return [
            "standard input" if str(path) == "-" else path.resolve().name for path in self.paths
        ]

    def without_folders(self, note: str) -> str:
        """The report is sent on, and where its files were kept is nobody else's business."""
        for path in self.paths:
            note = note.replace(str(path), path.name or str(path))
        return note

    @property
    def has_traffic(self) -> bool:
        return len(self.study.flying) > 0

    @cached_property
    def period(self) -> Period:
        """Of the flights and the alerts. With neither, it is empty and undated."""
        fleet = self.study.fleet
        times_s = [fleet.first_s, fleet.last_s, *(a.start_s for a in self.monitoring.alerts)]
        known_s = [time_s for time_s in times_s if np.isfinite(time_s)] or [0.0]
        return Period(min(known_s), max(known_s))

    @cached_property
    def landmarks(self) -> Landmarks:
        return Landmarks(self.study.fleet)

    @cached_property
    def atlas(self) -> Atlas:
        """For maps of all the traffic."""
        return self._atlas(View.around(*self._some_places_deg))

    @cached_property
    def close_up(self) -> Atlas:
        """For maps of the encounters, which often fill only a part of the area."""
        found = self.monitoring.cip, self.monitoring.well_clear, self.study.events
        places = np.concatenate([(rows.latitude_deg, rows.longitude_deg) for rows in found], axis=1)
        if not places.size:
            return self.atlas
        return self._atlas(View.around(places[0], places[1], padding=1.12))

    def _atlas(self, view: View) -> Atlas:
        return Atlas(view, self.study.flying, self.study.rules.area, self.landmarks)

    def where(self) -> str:
        if self.atlas.view.centre_nm is None:
            return "Traffic in several parts of the world"
        middle_nm = np.median(surface_point(*self._some_places_deg), axis=1)
        return f"Traffic centred {self.landmarks.place(*map(float, coordinates(middle_nm)))}"

    @cached_property
    def _some_places_deg(self) -> tuple[Floats, Floats]:
        flying = self.study.flying
        some = flying.take(slice(None, None, len(flying) // _FRAMING_ROWS + 1))
        return some.latitude_deg, some.longitude_deg

    @cached_property
    def cells(self) -> Cells:
        """Those of the hot spots, which are larger on a wider map."""
        return Cells(round_nm(self.close_up.view.width / _SPOTS_ACROSS) if self.has_traffic else 1)

    @cached_property
    def well_clear_lost(self) -> Peaks:
        peaks = self.monitoring.well_clear.at_factor(1.0)
        return peaks.take(peaks.level == LOST)

    @cached_property
    def alert_starts_s(self) -> dict[str, Floats]:
        """For every kind, when its alerts were raised."""
        alerts = self.monitoring.alerts
        return {
            kind: np.array([alert.start_s for alert in alerts if alert.worst.kind == kind])
            for kind in words.KIND_NAMES
        }

    @cached_property
    def by_bin(self) -> list[Traffic]:
        flying, bins = self.study.flying, self.period.bins(self.study.flying.time_s)
        return [traffic_of(flying.take(bins == n)) for n in range(len(self.period.bin_starts_s))]

    @cached_property
    def hours(self) -> list[Stretch]:
        return self._stretches(S_PER_HOUR)

    @cached_property
    def days(self) -> list[Stretch]:
        return self._stretches(S_PER_DAY)

    def _stretches(self, length_s: float) -> list[Stretch]:
        """Only those with traffic."""
        flying = self.study.flying

        def numbers(times_s: Floats) -> Ints:
            return np.sort(times_s // length_s).astype(np.int64)

        def count(sorted_numbers: Ints, number: int) -> int:
            return int(np.ptp(np.searchsorted(sorted_numbers, [number, number + 1])))

        alerts = {kind: numbers(times_s) for kind, times_s in self.alert_starts_s.items()}
        actual, potential = (
            numbers(self.study.actual.start_s),
            numbers(self.study.potential.start_s),
        )
        lost = numbers(self.well_clear_lost.time_s)
        relaxed = numbers(self.monitoring.cip.at_factor(HOT_SPOT_FACTOR).time_s)
        stretches = []
        for rows in groups((flying.time_s // length_s).astype(np.int64)):
            number, traffic = int(flying.time_s[rows[0]] // length_s), traffic_of(flying.take(rows))
            stretches.append(
                Stretch(
                    start_s=number * length_s,
                    recorded_hours=traffic.flight_hours / traffic.mean_aircraft,
                    traffic=traffic,
                    alerts={kind: count(starts, number) for kind, starts in alerts.items()},
                    actual=count(actual, number),
                    potential=count(potential, number),
                    well_clear_lost=count(lost, number),
                    relaxed_cip=count(relaxed, number),
                )
            )
        return stretches
