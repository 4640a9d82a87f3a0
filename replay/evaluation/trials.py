"""The work of an evaluation: one run of the engine for each settings and seed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from monitor.alerts.events import Event
from monitor.config import Settings
from monitor.config.analysis import AnalysisSettings
from monitor.engine import Engine
from monitor.reports import Chunk, Reports
from monitor.service.recording.blocks import encode_chunk, encode_header
from replay.evaluation.forecasts import Forecasts
from replay.evaluation.scoring import Score, Scorer
from replay.evaluation.shuffling import shuffle
from replay.evaluation.truth import Minima
from replay.flights import split_flights, stream_flights
from replay.output import whole_file
from replay.progress import ShowProgress, no_progress

_ROWS_PER_CHUNK = 50_000


@dataclass(frozen=True)
class Trial:
    label: str
    settings: Settings
    seed: int | None  # None for the recording as it is.


@dataclass
class Study:
    """All that the trials share. It pickles, and so does its `score` method."""

    reports: Reports
    minima: Minima = field(default_factory=Minima)
    analysis: AnalysisSettings = field(default_factory=AnalysisSettings)
    window_s: float | None = None  # Within which shuffled flights enter.
    _latest: tuple[int | None, Reports, Scorer] | None = field(default=None, init=False, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_latest": None}

    def has_flights(self) -> bool:
        flights = stream_flights(_batches(self.reports), self.analysis)
        return any(flight.time_s[-1] - flight.time_s[0] >= 1 for flight in flights)

    def write(self, path: Path, seed: int, settings: Settings) -> None:
        """Saves one seed's traffic as an Airprox recording, which replays to the same alerts."""
        reports = self._reports_of(seed)
        with whole_file(path) as partial, partial.open("wb") as file:
            file.write(encode_header(settings.engine_sections(), float(reports.time_s[0]), True))
            file.writelines(map(encode_chunk, _chunks(reports)))

    def _reports_of(self, seed: int | None) -> Reports:
        if seed is None:
            return self.reports
        return shuffle(self.reports, seed, self.analysis.new_flight_gap_s, self.window_s)

    def score(self, trial: Trial) -> Score:
        """Trials in a row with one seed share the work of finding the truth."""
        latest = self._latest
        if latest is None or latest[0] != trial.seed:
            reports = self._reports_of(trial.seed)
            flights = split_flights(_batches(reports), self.analysis)
            latest = self._latest = trial.seed, reports, Scorer(flights, self.minima)
        _, reports, scorer = latest
        events, forecasts = _run_engine(reports, trial.settings)
        return scorer.score(events, forecasts, trial.settings.engine.cycle_s)


Mapper = Callable[[Callable[[Trial], Score], Sequence[Trial]], Iterable[Score]]


def run_trials(
    study: Study,
    trials: Sequence[Trial],
    mapper: Mapper = map,
    progress: ShowProgress = no_progress,
) -> list[tuple[Trial, Score]]:
    """`mapper` is anything like `map` that keeps the order, such as that of a process pool."""
    results = []
    for trial, score in zip(trials, mapper(study.score, trials), strict=True):
        results.append((trial, score))
        progress(len(results) / len(trials))
    return results


def _batches(reports: Reports) -> Iterator[Reports]:
    while len(reports):
        head, reports = reports.split_after(reports.time_s[:_ROWS_PER_CHUNK][-1])
        yield head


def _chunks(reports: Reports) -> Iterator[Chunk]:
    return (Chunk(float(batch.time_s[-1]), reports=batch) for batch in _batches(reports))


def _run_engine(reports: Reports, settings: Settings) -> tuple[list[Event], Forecasts]:
    events, forecasts = [], []
    for step in Engine(settings).run(_chunks(reports)):
        events += step.events
        rows = np.flatnonzero(step.pairs.p_conflict > 0)
        forecasts.append(
            Forecasts(*(getattr(step.pairs, name)[rows] for name in Forecasts.layout()))
        )
    return events, Forecasts.concat(forecasts)
