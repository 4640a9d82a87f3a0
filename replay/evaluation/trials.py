"""The work of an evaluation: one run of the engine for each settings and seed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from monitor.alerts.events import Event
from monitor.config import Settings
from monitor.encounters.record import Encounter
from monitor.engine import Engine
from monitor.reports import Reports
from monitor.units import S_PER_HOUR
from replay.evaluation.alert_files import GivenAlerts
from replay.evaluation.detectors import Detector, detect
from replay.evaluation.forecasts import Forecasts
from replay.evaluation.parts import batches, chunks
from replay.evaluation.scoring import GRAVE_GRADES, Score, Scorer
from replay.evaluation.shuffling import FlightIndex, shuffle
from replay.evaluation.truth import Minima
from replay.flights import split_flights, stream_flights


@dataclass(frozen=True)
class Trial:
    label: str
    settings: Settings
    seed: int | None  # None for the recording as it is.


@dataclass(frozen=True)
class OtherDetectors:
    """The user's own detectors and alerts on one run. The detectors share one set of tracks."""

    detectors: Mapping[str, Detector]
    given: Mapping[str, GivenAlerts]
    seed: int | None


@dataclass
class TrialTraffic:
    """One part of a recording, and all else that its trials share.

    It pickles, and so does its `scores` method.
    """

    reports: Reports
    minima: Minima | None = field(default_factory=Minima)  # None for those of each place.
    rules: Settings = field(default_factory=Settings)  # Those that shape the truth.
    window_s: float | None = None  # Within which shuffled flights enter.
    not_before_s: float = -np.inf  # Keeps them clear of the shuffled flights of the part before.
    _latest: tuple[int | None, Reports, Scorer] | None = field(default=None, init=False, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)} | {"_latest": None}

    def has_flights(self) -> bool:
        flights = stream_flights(batches(self.reports), self.rules.analysis)
        return any(flight.time_s[-1] - flight.time_s[0] >= 1 for flight in flights)

    def reports_of(self, seed: int | None) -> Reports:
        if seed is None:
            return self.reports
        moved = shuffle(self.reports, seed, self.rules.analysis.new_flight_gap_s, self.window_s)
        return replace(moved, time_s=moved.time_s + self._delay_s())

    def shuffled_until_s(self) -> float:
        """Some time after the last flight of any seed has ended."""
        first_s, last_s = self.reports.time_s[[0, -1]]
        return float(last_s + self._delay_s() + (self.window_s or last_s - first_s) + S_PER_HOUR)

    def _delay_s(self) -> float:
        early_s = max(self.not_before_s - self.reports.time_s[0], 0.0)
        return float(np.ceil(early_s / S_PER_HOUR) * S_PER_HOUR)

    def scores(self, job: Trial | OtherDetectors) -> dict[str, Score]:
        """By label."""
        if isinstance(job, Trial):
            return {job.label: self.score(job)}
        reports, scorer = self._truth(job.seed)
        found = detect(job.detectors, reports, self.rules)
        # Another system's alerts are those of the whole recording, and this is one part of it.
        first_s, last_s = reports.time_s[[0, -1]]
        heard = set(np.unique(reports.address).tolist())
        for label, runs in job.given.items():
            if job.seed in runs:
                during = (span for span in runs[job.seed] if first_s <= span.start_s <= last_s)
                found[label] = [span for span in during if heard.issuperset(span.pair)]
        return {label: scorer.score_alerts(spans) for label, spans in found.items()}

    def score(self, trial: Trial) -> Score:
        reports, scorer = self._truth(trial.seed)
        events, forecasts, grave = _run_engine(reports, trial.settings)
        return replace(scorer.score(events, forecasts, trial.settings.engine.cycle_s), grave=grave)

    def _truth(self, seed: int | None) -> tuple[Reports, Scorer]:
        """Trials in a row with one seed share the work of finding it."""
        if self._latest is None or self._latest[0] != seed:
            reports = self.reports_of(seed)
            flights = split_flights(batches(reports), self.rules.analysis)
            find = self._index.recorded if seed is None else self._index.shuffled
            self._latest = seed, reports, Scorer(flights, self.minima, self.rules, find)
        return self._latest[1:]

    @cached_property
    def _index(self) -> FlightIndex:
        return FlightIndex(self.reports, self.rules.analysis.new_flight_gap_s)

    def grave_encounters(self, settings: Settings) -> list[Encounter]:
        """Of the traffic as recorded. Unlike a score, they need no truth."""
        return _run_engine(self.reports, settings)[2]


def _run_engine(
    reports: Reports, settings: Settings
) -> tuple[list[Event], Forecasts, list[Encounter]]:
    events, forecasts, grave = [], [], []
    for step in Engine(settings).run(chunks(reports)):
        events += step.events
        grave += [record for record in step.encounters if record.grade in GRAVE_GRADES]
        rows = np.flatnonzero(step.pairs.p_conflict > 0)
        forecasts.append(
            Forecasts(*(getattr(step.pairs, name)[rows] for name in Forecasts.layout()))
        )
    return events, Forecasts.concat(forecasts), grave
