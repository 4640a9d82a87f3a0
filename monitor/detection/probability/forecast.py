"""Puts the horizontal and vertical chances together."""

from dataclasses import dataclass
from math import radians, sqrt
from statistics import NormalDist

import numpy as np

from monitor.columns import Columns, Floats, Ints, column
from monitor.config.probability import ProbabilitySettings
from monitor.detection.pairs import PairStates
from monitor.detection.probability.corridor import Approach, corridor, entry_sigma_s, is_doubtful
from monitor.detection.probability.errors import Growth, manoeuvre_chance, pair_errors
from monitor.detection.probability.legs import TINY, Legs, split_at_turns
from monitor.detection.probability.paths import share_of_paths
from monitor.detection.probability.vertical import (
    Climbs,
    pair_climbs,
    rate_variance,
    times_within,
    vertical_chance,
    vertical_margin_ft,
)
from monitor.units import S_PER_HOUR

_CRUISE_KT = 480.0


@dataclass(eq=False)
class Forecast(Columns):
    p_conflict: Floats = column(unknown=0.0)
    # When the loss would begin, if there is one. Unknown below `of_interest`.
    time_to_loss_s: Floats = column()
    time_to_loss_sigma_s: Floats = column()

    def raise_to(self, rows: Ints, other: "Forecast") -> None:
        """Take the rows of another forecast wherever it is the more likely."""
        is_higher = other.p_conflict > self.p_conflict[rows]
        for name, values in vars(other).items():
            getattr(self, name)[rows[is_higher]] = values[is_higher]


def conflict_probability(pairs: PairStates, settings: ProbabilitySettings) -> Forecast:
    """The chance that each pair is inside its minima at some time within the look-ahead."""
    forecast = Forecast.blank(len(pairs))
    if not len(pairs):
        return forecast
    climbs = pair_climbs(pairs, settings)
    start_s, end_s = vertical_window(climbs, settings)
    legs = Legs.straight(pairs, start_s, np.minimum(end_s, settings.lookahead_s))
    is_possible = legs.start_s < legs.end_s
    is_turning = ((pairs.own_turn_dps != 0) | (pairs.intr_turn_dps != 0)) & (settings.turn_s > 0)
    straight, turning = (np.flatnonzero(is_possible & rows) for rows in (~is_turning, is_turning))
    groups = [straight]
    parts = [legs.take(straight)]
    if len(turning):
        groups += [turning, turning]
        parts += split_at_turns(legs.take(turning), pairs.take(turning), settings.turn_s)
    found = leg_forecast(Legs.concat(parts), climbs.take(np.concatenate(groups)), settings)
    first = 0
    for rows in groups:  # The likeliest leg stands for the path (§6.3).
        forecast.raise_to(rows, found.take(slice(first, first + len(rows))))
        first += len(rows)
    return forecast


def vertical_window(climbs: Climbs, settings: ProbabilitySettings) -> tuple[Floats, Floats]:
    """When the pair may be within its vertical minimum."""
    margin_ft = vertical_margin_ft(settings)
    start_s, end_s = times_within(climbs, margin_ft, surely=1.0)
    if margin_ft:
        levelling = times_within(climbs, margin_ft, surely=TINY)
        return np.minimum(start_s, levelling[0]), np.maximum(end_s, levelling[1])
    return start_s, end_s


def leg_forecast(legs: Legs, climbs: Climbs, settings: ProbabilitySettings) -> Forecast:
    approach = Approach(legs)
    steady, manoeuvring = pair_errors(legs, settings)
    passage = corridor(approach, steady, approach.closest_s)
    is_flown = legs.start_s < legs.end_s
    rows = np.flatnonzero(is_doubtful(approach, steady) & is_flown)
    if len(rows):
        passage.chance[rows] = share_of_paths(legs.take(rows), steady.take(rows))
    is_uncertain = vertical_margin_ft(settings) > 0
    chance = passage.chance
    if is_uncertain:
        chance = chance * vertical_chance(climbs, passage.in_s, passage.out_s, settings)
    if settings.error_model == "mixture":
        exposed_s = approach.most_exposed_s()
        wide = corridor(approach, manoeuvring, exposed_s)
        if is_uncertain:
            wide.chance *= vertical_chance(climbs, wide.in_s, wide.out_s, settings)
        when_s = np.where(passage.chance > 0.5, passage.in_s, exposed_s)
        chance = chance + manoeuvre_chance(when_s, settings) * (wide.chance - chance)
    chance = np.clip(chance, 0.0, 1.0) * is_flown

    vertical_s, _ = times_within(climbs, 0.0, surely=0.5)
    vertical_s = np.where(vertical_s > passage.out_s, 0.0, vertical_s)
    variance = rate_variance(climbs.leader_fps, settings) + rate_variance(
        climbs.other_fps, settings
    )
    closing_fps = np.abs(climbs.leader_fps - climbs.other_fps) + TINY
    sigma_s = np.where(
        vertical_s >= passage.in_s,
        vertical_s * np.sqrt(variance) / closing_fps,
        entry_sigma_s(approach, steady, passage.in_s),
    )
    hidden = np.where(chance >= max(settings.of_interest, TINY), 0.0, np.nan)
    loss_s = np.maximum(vertical_s, passage.in_s)
    return Forecast(chance, loss_s + hidden, np.minimum(sigma_s, settings.lookahead_s / 2) + hidden)


def probability_margins(settings: ProbabilitySettings) -> tuple[float, float]:
    """NM and ft beyond the minima, outside which straight paths are not of interest."""
    growth, time_s = Growth.of(settings), settings.lookahead_s
    along = growth.along_drift * time_s**2 + growth.noise(time_s, time_s)
    variance = 2 * max(along, growth.cross_fixed + growth.cross_drift * time_s**2)
    rare = max(settings.of_interest, 1e-6)
    margin_nm = sqrt(variance) * _sigmas(rare / 2)
    if settings.error_model == "mixture":
        cross_kt = _CRUISE_KT * radians(settings.manoeuvre_cross_deg)
        variance += (max(cross_kt, settings.manoeuvre_along_kt) * time_s / S_PER_HOUR) ** 2
        chance = float(manoeuvre_chance(time_s, settings))
        margin_nm = max(margin_nm, sqrt(variance) * _sigmas(rare / max(chance, TINY)))
    return margin_nm, vertical_margin_ft(settings)


def _sigmas(tail: float) -> float:
    return -NormalDist().inv_cdf(min(tail, 0.5))
