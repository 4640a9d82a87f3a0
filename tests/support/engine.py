"""Runs the engine in the test's own process."""

import numpy as np

from monitor.config import load_settings
from monitor.coverage import Unwatched
from monitor.detection.pairs import PairMeasures
from monitor.engine import Engine
from monitor.reports import Chunk, Frames, Reports
from monitor.tracking.tracks import Tracks
from replay.simulation import DEFAULT_START_S, to_frames, to_reports

CPA_S = 240.0  # Of a named encounter, from its start.


def states(plans, interval_s=1.0):
    return Reports.concat(list(to_reports(plans, interval_s)))


def frames(plans):
    return Frames.concat(list(to_frames(plans)))


def elapsed_s(table):
    return table.time_s - DEFAULT_START_S


def between(table, start_s, end_s, address=None):
    rows = (elapsed_s(table) >= start_s) & (elapsed_s(table) < end_s)
    return rows if address is None else rows & (table.address == address)


def chunk_of(table, until_s=None):
    name = "frames" if isinstance(table, Frames) else "reports"
    return Chunk(table.time_s[-1] if until_s is None else until_s, **{name: table})


def in_pieces(table, cuts_s):
    for cut_s in cuts_s:
        head, table = table.split_after(cut_s)
        yield chunk_of(head, cut_s)
    yield chunk_of(table)


class Run:
    """`given` is one table of frames or reports, or chunks."""

    def __init__(self, given, *overrides, profile=None, **keeps):
        self.engine = Engine(load_settings(profile=profile, overrides=overrides), **keeps)
        is_table = isinstance(given, Frames | Reports)
        self.steps = steps = list(
            self.engine.run([chunk_of(given.in_time_order())] if is_table else given)
        )
        self.counts = self.engine.counts
        self.events = [event for step in steps for event in step.events]
        self.encounters = [each for step in steps for each in step.encounters]
        self.passes = [each for step in steps for each in step.passes]
        self.tracks = Tracks.concat([step.tracks for step in steps])
        self.unwatched = Unwatched.concat([step.unwatched for step in steps])
        self.pairs = PairMeasures.concat([step.pairs for step in steps])

    def raised(self, kind=None):
        return [e for e in self.events if e.event == "raised" and kind in (None, e.kind)]

    def story(self, kind):
        return [(e.event, e.reason or e.level) for e in self.events if e.kind == kind]

    def alerted_pairs(self, *kinds):
        return {tuple(a.icao24 for a in e.aircraft) for kind in kinds for e in self.raised(kind)}

    def warning_s(self, kind="conflict"):
        """How long before the closest point the one alert of a kind came."""
        [event] = self.raised(kind)
        return DEFAULT_START_S + CPA_S - event.time_s

    def track_at(self, second, address):
        [row] = np.flatnonzero(
            (elapsed_s(self.tracks) == second) & (self.tracks.address == address)
        )
        return self.tracks.take(slice(row, row + 1))
