"""A whole evaluation: reads the recording one part at a time, and adds up the scores."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import cached_property, partial

from monitor.encounters.record import Encounter
from monitor.errors import InputError
from replay.cluster.workers import Mapper
from replay.evaluation.alert_files import run_name
from replay.evaluation.detectors import detect
from replay.evaluation.figures import Figures, measures, variant_figures, verdict_figures
from replay.evaluation.meetings import (
    Meeting,
    MeetingFinder,
    MeetingResult,
    meeting_cases,
    meeting_figures,
    meeting_measures,
    outcomes,
    rival_outcomes,
    staged,
)
from replay.evaluation.parts import parts
from replay.evaluation.presentation import caveats, misfit
from replay.evaluation.request import EvaluationRequest
from replay.evaluation.saving import saved
from replay.evaluation.scoring import Score
from replay.evaluation.tables import Row, Scored, case_row
from replay.evaluation.trials import OtherDetectors, Trial, TrialTraffic
from replay.progress import ShowProgress, no_progress
from replay.recordings import Recording


class Evaluation:
    """It reads and scores the recording when it is made. Raises InputError."""

    def __init__(
        self,
        request: EvaluationRequest,
        recording: Recording,
        mapper: Mapper = map,
        progress: ShowProgress = no_progress,
    ) -> None:
        self.request, self._map, self._progress = request, mapper, progress
        self._baseline, self._settings = next(iter(request.variants.items()))
        # By label and then by run, of the parts so far.
        self._scores: dict[str, dict[int | None, Score]] = {label: {} for label in request.labels}
        self._grave: dict[str, list[Encounter]] = {}  # By label, in the traffic as recorded.
        self._parts = 0
        self._read_share = 0.0
        self._meetings = self._read(recording)
        self._outcomes = self._meet() if request.meetings else {}

    def figures(self) -> list[Figures]:
        """For each of the things compared."""
        request = self.request
        return [
            variant_figures(label, request.variants.get(label), runs)
            | verdict_figures(self._grave.get(label))
            | {"meetings": self._meeting_figures(label)}
            for label, runs in self._scores.items()
        ]

    @cached_property
    def results(self) -> list[Scored]:
        results = []
        for label, runs in self._scores.items():
            seeds = tuple(run for run in runs if run is not None)
            for traffic, its in (("recorded", (None,) * (None in runs)), ("shuffled", seeds)):
                if its:
                    results.append(Scored(label, traffic, its, measures([runs[r] for r in its])))
            cases = meeting_cases(self._meetings, self._outcomes.get(label, {}))
            results += [Scored(label, key, (), its) for key, its in meeting_measures(cases).items()]
        return results

    def case_rows(self) -> Iterator[Row]:
        for label, runs in self._scores.items():
            for seed, score in runs.items():
                traffic = "recorded" if seed is None else "shuffled"
                yield from (case_row(label, traffic, seed, case) for case in score.cases)
            for case in meeting_cases(self._meetings, self._outcomes.get(label, {})):
                yield case_row(label, "meetings", self.request.seed, case)

    def warnings(self) -> list[str]:
        """What must be read before the figures."""
        scores = list(self._scores[self._baseline].values())
        warnings = misfit(scores[0], self.request.minima) if scores else []
        for label, given in self.request.given.items():
            for run, score in self._scores[label].items():
                strangers = len(given[run]) - score.alerts.total()
                if strangers:
                    warnings.append(
                        f"{strangers:,} of the {len(given[run]):,} alerts of {label} in run "
                        f"{run_name(run)} are of aircraft or times that the traffic lacks, and are "
                        "left out. Check their time zone and their run."
                    )
        return warnings

    def notes(self) -> list[str]:
        request, scores = self.request, list(self._scores[self._baseline].values())
        notes = caveats(self._baseline, scores, request.minima) if scores else []
        if self._parts > 1:
            notes.append(
                f"The recording was scored in {self._parts} parts, cut where little was flying. "
                "Flights are moved only within their part."
            )
        if request.meetings and not self._meetings:
            notes.append(
                "No meeting could be made: no two well-heard flights pass through the same spot. "
                "A longer recording near an airfield gives more."
            )
            if request.meetings_path:
                notes.append(f"{request.meetings_path} was therefore not written.")
        return notes

    def _read(self, recording: Recording) -> list[Meeting]:
        """Scores each run, and draws the meetings."""
        request, settings, done_share = self.request, self._settings, 0.0
        finder = None
        if request.meetings:
            finder = MeetingFinder(request.meetings, settings, request.seed)
        with ExitStack() as stack:
            save = None
            for traffic in self._parts_with_flights(recording):
                self._parts += 1
                if request.shuffled_path:
                    save = save or stack.enter_context(saved(request.shuffled_path, settings))
                    save(traffic.reports_of(request.seed))
                if finder:
                    finder.add(traffic.reports)
                self._score(traffic, done_share)
                done_share = self._read_share
        if not self._parts:
            raise InputError("there is no airborne flight to score in this recording")
        return finder.meetings() if finder else []

    def _parts_with_flights(self, recording: Recording) -> Iterator[TrialTraffic]:
        """One for each part that has a flight."""
        request, not_before_s = self.request, -float("inf")

        def note_share(share: float) -> None:
            self._read_share = share

        for part in parts(recording.reports(self._settings, note_share)):
            traffic = TrialTraffic(
                part, request.minima, self._settings, request.window_s, not_before_s
            )
            if traffic.has_flights():
                not_before_s = traffic.shuffled_until_s()
                yield traffic

    def _score(self, traffic: TrialTraffic, done_share: float) -> None:
        request = self.request
        if request.grades_recorded and None not in request.runs:
            found = self._map(traffic.grave_encounters, list(request.variants.values()))
            for label, grave in zip(request.variants, found, strict=True):
                self._grave.setdefault(label, []).extend(grave)
        jobs: list[Trial | OtherDetectors] = []
        for run in request.runs:
            jobs += [Trial(*variant, run) for variant in request.variants.items()]
            if request.detectors or request.given:
                jobs.append(OtherDetectors(request.detectors, request.given, run))
        for number, scores in enumerate(self._map(traffic.scores, jobs)):
            run = jobs[number].seed
            for label, score in scores.items():
                if run is None and label in request.variants:
                    self._grave.setdefault(label, []).extend(score.grave)
                so_far = self._scores[label]
                so_far[run] = so_far[run] + score if run in so_far else score
            self._progress(done_share + (number + 1) / len(jobs) * (self._read_share - done_share))

    def _meet(self) -> dict[str, dict[int, MeetingResult]]:
        """By label."""
        request, meetings, found = self.request, self._meetings, {}
        if request.meetings_path and meetings:
            with saved(request.meetings_path, self._settings) as save:
                save(staged(meetings))
        scored = self._map(partial(outcomes, meetings), list(request.variants.values()))
        for label, its in zip(request.variants, scored, strict=True):
            found[label] = its
            self._progress(len(found) / len(request.variants))
        for label, spans in detect(request.detectors, staged(meetings), self._settings).items():
            found[label] = rival_outcomes(meetings, spans, sees_ground=False)
        for label, given in request.given.items():
            if "meetings" in given:
                found[label] = rival_outcomes(meetings, given["meetings"], sees_ground=True)
        return found

    def _meeting_figures(self, label: str) -> Figures | None:
        if label not in self._outcomes:
            return None
        return {"seed": self.request.seed} | meeting_figures(self._meetings, self._outcomes[label])
