"""The classic method, for comparison: sample the traffic, and look a fixed time ahead."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from monitor.columns import Bools, Columns, Floats, Ints, column, least_of_each
from replay.analysis.grouping import Spans, encounter_numbers, time_slots
from replay.analysis.losses import Pieces, candidates, inside
from replay.analysis.rules import Rules
from replay.analysis.trajectories import Trajectories


@dataclass(eq=False)
class SampledEvents(Columns):
    """A row for each encounter. Those that the monitor would explain away are left out."""

    pair: Ints = column(np.int64, -1)
    is_actual: Bools = column(np.bool_, False)
    start_s: Floats = column()
    end_s: Floats = column()

    @property
    def spans(self) -> Spans:
        return self.pair, self.start_s, self.end_s


def sampled_events(trajectories: Trajectories, rules: Rules) -> SampledEvents:
    facts, step_s = trajectories.facts, rules.settings.analysis.sample_s
    found: list[SampledEvents] = []
    for paths, steps in time_slots(facts.start_s, facts.end_s, step_s):
        time_s = steps.astype(np.float64) * step_s
        is_flying = time_s >= facts.start_s[paths]
        found += _at_samples(trajectories, paths[is_flying], time_s[is_flying], rules)
    samples = SampledEvents.concat(found)
    number = encounter_numbers(*samples.spans)
    events = samples.take(least_of_each(number, ~samples.is_actual, samples.start_s))
    events.end_s = samples.end_s[least_of_each(number, -samples.end_s)]
    return events


def _at_samples(
    trajectories: Trajectories, paths: Ints, time_s: Floats, rules: Rules
) -> Iterator[SampledEvents]:
    lookahead_s = rules.settings.analysis.classic_lookahead_s
    tracks = trajectories.tracks_at(paths, time_s)
    is_inside = rules.area.holds(tracks)
    tracks, paths = tracks.take(is_inside), paths[is_inside]
    is_level = np.abs(tracks.vertical_rate_fpm) < rules.settings.prediction.level_rate_fpm
    tracks.vertical_rate_fpm[is_level] = 0.0
    now_s = np.zeros(len(tracks))
    for a, b in candidates(Pieces(tracks, now_s, now_s + lookahead_s), rules):
        pairs = rules.pairs(tracks, a, b)
        states = pairs.approach.pairs
        loss = inside(pairs.approach, states.minimum_nm, states.minimum_ft, 0.0, lookahead_s)
        keys, start_s = trajectories.aircraft_pairs(paths[a], paths[b]), tracks.time_s[a]
        samples = SampledEvents(keys, loss.in_s == 0, start_s, start_s + loss.in_s)
        yield samples.take(loss.happens & (rules.explanations(pairs, "separation") == 0))
