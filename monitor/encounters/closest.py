"""The moments at which two aircraft came closest, between their reported positions too."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from monitor.columns import Bools, Floats
from monitor.encounters.grades import CLOSE_PASS, Limits
from monitor.encounters.pair import Pair
from monitor.encounters.trajectory import level_ft
from monitor.geodesy import east_north
from monitor.units import FT_PER_NM

_APART_S = 10.0  # Two least distances that are nearer in time are one pass, and noise.


class Moment(NamedTuple):
    time_s: float
    horizontal_nm: float
    vertical_ft: float  # NaN if not known.
    vertical_uncertain: bool = False
    is_cut_short: bool = False  # It lies at the edge of a gap, in which they may have been closer.


class Steps:
    """A pair from each position of either aircraft to the next, over which both move in lines.

    A step into a gap has no length, so it is only the instant at which it begins.
    """

    def __init__(self, pair: Pair, first_s: float, last_s: float) -> None:
        a, b = pair.a.trajectory, pair.b.trajectory
        time_s = np.concatenate([a.time_s, b.time_s, [first_s, last_s]])
        self._time_s = time_s = np.unique(time_s[(time_s >= first_s) & (time_s <= last_s)])
        a_nm = a.points_nm(time_s)
        self._gap_ft = level_ft(east_north(a_nm), b.points_nm(time_s) - a_nm)
        self._above_ft, self._is_uncertain = pair.heights_between(time_s)
        onward_s = time_s + np.append((time_s[1:] - time_s[:-1]) / 2, 1e-3)
        self._goes_on: Bools = ~(a.is_unheard(onward_s) | b.is_unheard(onward_s))
        following = np.minimum(np.arange(1, len(time_s) + 1), len(time_s) - 1)
        self._step_s, self._run_ft, self._rise_ft = (
            np.where(self._goes_on, each[following] - each, 0)
            for each in (time_s, self._gap_ft, self._above_ft)
        )
        went_on = np.append(False, self._goes_on[:-1])
        self._is_last = went_on & ~self._goes_on
        self._resumes: Bools = np.logical_or.accumulate(self._is_last) & ~went_on
        # Lone instants cannot tell company, so they count only for two that were also seen apart.
        if not np.fmax.reduce(np.abs(self._gap_ft)) > CLOSE_PASS.horizontal_nm * FT_PER_NM:
            self._gap_ft[~self._goes_on & ~self._is_last] = np.nan

    def moments_within(self, limits: Limits) -> list[Moment]:
        """Each least distance inside a volume, the nearest first."""
        share, range_ft = self._least_within(limits.vertical_ft)
        if not (is_inside := range_ft <= limits.horizontal_nm * FT_PER_NM).any():
            return []
        range_ft = np.where(is_inside, range_ft, np.inf)
        heard = (~np.isnan(self._gap_ft)).nonzero()[0]  # Two that close through a gap pass once.
        beside_ft = np.concatenate([[np.inf], range_ft[heard], [np.inf]])
        steps = heard[(range_ft[heard] <= beside_ft[:-2]) & (range_ft[heard] < beside_ft[2:])]
        steps = steps[range_ft[steps].argsort(kind="stable")]
        moments = []
        while len(steps):
            moments.append(self._moment(steps[0], share[steps[0]]))
            steps = steps[np.abs(self._time_s[steps] - self._time_s[steps[0]]) > _APART_S]
        return moments

    def last_moments(self) -> list[Moment]:
        """The end of each stretch in which both were heard."""
        return [self._moment(step, 0.0) for step in self._is_last.nonzero()[0].tolist()]

    def _moment(self, step: int, share: float) -> Moment:
        return Moment(
            time_s=float(self._time_s[step] + share * self._step_s[step]),
            horizontal_nm=float(abs(self._gap_ft[step] + share * self._run_ft[step])) / FT_PER_NM,
            vertical_ft=abs(float(self._above_ft[step] + share * self._rise_ft[step])),
            vertical_uncertain=bool(self._is_uncertain[step]),
            is_cut_short=bool(
                not self._goes_on[step + (share == 1)] or (share == 0 and self._resumes[step])
            ),
        )

    def _least_within(self, within_ft: float) -> tuple[Floats, Floats]:
        """How far into each step the distance is least, and that distance; NaN if never within."""
        gap_ft, run_ft = self._gap_ft, self._run_ft
        first, last = np.zeros(len(run_ft)), (self._step_s > 0) * 1.0
        if math.isfinite(within_ft):
            rise_ft = np.where(self._rise_ft == 0, 1e-12, self._rise_ft)
            # Half a foot more, since a pair that is level on the limit is within it.
            edges = (np.array([[-1.0], [1.0]]) * (within_ft + 0.49) - self._above_ft) / rise_ft
            first, last = np.maximum(np.minimum(*edges), 0.0), np.minimum(np.maximum(*edges), last)
        share = np.where(first <= last, self._nearest.clip(first, last), np.nan)
        return share, np.abs(gap_ft + share * run_ft)

    @cached_property
    def _nearest(self) -> Floats:
        """How far along the line of each step the distance is least."""
        along = (self._gap_ft * self._run_ft.conj()).real
        return np.asarray(-along / (np.abs(self._run_ft) ** 2 + 1e-9))
