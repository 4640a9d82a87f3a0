"""The chance of being within the vertical minimum during a horizontal passage."""

from dataclasses import dataclass

import numpy as np

from monitor.columns import Columns, Floats, column
from monitor.config.probability import ProbabilitySettings
from monitor.detection.pairs import PairStates
from monitor.detection.probability.legs import TINY
from monitor.detection.probability.normal import normal_cdf
from monitor.units import S_PER_HOUR, S_PER_MIN

LEVEL_SPACING_FT = 1000.0
LEVEL_CHANGE_FPM = 1500.0  # The rate of a climb or descent that has yet to begin.
_REACH_FT = 1500.0  # Uncertain vertical paths are followed this far beyond the minimum.
_ROUNDING_FT = 1e-3  # Exactly the minimum is clear, however the sum was rounded.
_NEVER_S = 1e9


@dataclass(eq=False)
class Climbs(Columns):
    """Vertical motion. The leader is the one with the greater rate; its direction counts as up."""

    above_ft: Floats = column()  # The leader, above the other.
    minimum_ft: Floats = column()
    leader_fps: Floats = column()
    leader_stop_s: Floats = column()  # When it reaches the first level at which it may stop.
    leader_stops: Floats = column()  # The chance that it does.
    other_fps: Floats = column()
    other_stop_s: Floats = column()
    other_stops: Floats = column()


def pair_climbs(pairs: PairStates, settings: ProbabilitySettings) -> Climbs:
    """The same whichever aircraft is called own."""
    rate_fpm = np.array([pairs.own_vz_fpm, pairs.intr_vz_fpm])
    rate_fps = rate_fpm * (np.abs(rate_fpm) >= settings.level_below_fpm) / S_PER_MIN
    stop_s = np.array([pairs.own_level_off_s, pairs.intr_level_off_s])
    stop_s = np.where(rate_fps == 0, _NEVER_S, np.maximum(np.fmin(stop_s, _NEVER_S), 0.0))
    is_known = np.array([pairs.own_level_off_known, pairs.intr_level_off_known])
    stops = np.where(is_known, settings.stop_at_selected, settings.stop_at_level)
    size = np.abs(rate_fps)
    precedence = size[1] - size[0]
    for tie_break in (rate_fps[1] - rate_fps[0], pairs.dz_ft):
        precedence = np.where(precedence == 0, tie_break, precedence)
    intr_leads = precedence > 0
    both = np.array([rate_fps, stop_s, stops])
    leader = np.where(intr_leads, both[:, 1], both[:, 0])
    other = np.where(intr_leads, both[:, 0], both[:, 1])
    up = np.where(leader[0] < 0, -1.0, 1.0)
    leader[0] *= up
    other[0] *= up
    above_ft = np.where(intr_leads, pairs.dz_ft, -pairs.dz_ft) * up
    return Climbs(above_ft, pairs.minimum_ft - _ROUNDING_FT, *leader, *other)


def vertical_margin_ft(settings: ProbabilitySettings) -> float:
    """Zero if the settings leave nothing uncertain in the vertical."""
    is_uncertain = (
        settings.rate_error_fpm
        or settings.rate_error_share
        or settings.level_changes_per_hour
        or settings.stop_at_level
        or 0 < settings.stop_at_selected < 1
    )
    return _REACH_FT if is_uncertain else 0.0


def times_within(climbs: Climbs, margin_ft: float, surely: float) -> tuple[Floats, Floats]:
    """The first and last time within the minimum and a margin; first > last if there is none.

    An aircraft levels off if its chance of doing so is `surely` or more.
    """
    leader_s = np.where(climbs.leader_stops >= surely, climbs.leader_stop_s, _NEVER_S)
    other_s = np.where(climbs.other_stops >= surely, climbs.other_stop_s, _NEVER_S)
    corners = [np.minimum(leader_s, other_s), np.maximum(leader_s, other_s)]
    times_s = np.array([np.zeros_like(leader_s), *corners, np.full_like(leader_s, _NEVER_S)])
    above_ft = climbs.above_ft + climbs.leader_fps * np.minimum(times_s, leader_s)
    above_ft -= climbs.other_fps * np.minimum(times_s, other_s)
    start_s, end_s, from_ft = times_s[:-1], times_s[1:], above_ft[:-1]
    rate_fps = climbs.leader_fps * (start_s < leader_s) - climbs.other_fps * (start_s < other_s)
    rate_fps += TINY**2
    middle_s, half_s = start_s - from_ft / rate_fps, (climbs.minimum_ft + margin_ft) / abs(rate_fps)
    in_s, out_s = np.maximum(middle_s - half_s, start_s), np.minimum(middle_s + half_s, end_s)
    is_met = in_s < out_s
    return np.where(is_met, in_s, _NEVER_S).min(axis=0), np.where(is_met, out_s, -1.0).max(axis=0)


def rate_variance(rate_fps: Floats, settings: ProbabilitySettings) -> Floats:
    """Of the mean rate from now on. A level aircraft holds its altitude."""
    floor = (settings.rate_error_fpm / S_PER_MIN) ** 2 * (rate_fps != 0)
    variance: Floats = floor + (settings.rate_error_share * rate_fps) ** 2
    return variance


def vertical_chance(
    climbs: Climbs, in_s: Floats, out_s: Floats, settings: ProbabilitySettings
) -> Floats:
    """That the pair is within the minimum at some time from `in_s` to `out_s`."""
    times_s = np.array([in_s, out_s])
    other_ft = climbs.other_fps * times_s
    other_variance = rate_variance(climbs.other_fps, settings) * times_s**2
    chance = _given_other(climbs, times_s, other_ft, other_variance, settings)
    rows = np.flatnonzero(climbs.other_stop_s < out_s)
    if len(rows):
        chance[rows] += _if_other_stops(climbs.take(rows), times_s[:, rows], chance[rows], settings)
    return chance


def _if_other_stops(
    climbs: Climbs, times_s: Floats, going_on: Floats, settings: ProbabilitySettings
) -> Floats:
    """What the other aircraft adds to the chance by stopping at one of its next two levels."""
    first = climbs.other_stops
    second_s = climbs.other_stop_s + LEVEL_SPACING_FT / np.abs(climbs.other_fps)
    stop_s = np.array([climbs.other_stop_s, second_s])
    times_s = times_s[:, None]
    other_ft = climbs.other_fps * np.minimum(times_s, stop_s)
    variance = rate_variance(climbs.other_fps, settings) * times_s**2 * (times_s < stop_s)
    change = _given_other(climbs, times_s, other_ft, variance, settings) - going_on
    added: Floats = first * change[0] + (1 - first) * settings.stop_at_level * change[1]
    return added


def _given_other(
    climbs: Climbs,
    times_s: Floats,
    other_ft: Floats,
    other_variance: Floats,
    settings: ProbabilitySettings,
) -> Floats:
    """The leader must get above the floor of the band, and not stay above its ceiling."""
    middle_ft = other_ft - climbs.above_ft
    needed_ft = np.array([middle_ft - climbs.minimum_ft, middle_ft + climbs.minimum_ft])
    variance = rate_variance(climbs.leader_fps, settings) * times_s**2 + other_variance
    spare_ft = climbs.leader_fps * times_s - needed_ft
    gets_above = normal_cdf(spare_ft / np.sqrt(variance + TINY))

    levels = np.ceil(
        (needed_ft - climbs.leader_fps * climbs.leader_stop_s * 1.0) / LEVEL_SPACING_FT
    )
    passes_level = np.log(max(1.0 - settings.stop_at_level, TINY))
    goes_on = (1.0 - climbs.leader_stops) * np.exp(passes_level * np.maximum(levels - 1.0, 0.0))
    gets_above *= np.where((levels > 0) & (climbs.leader_stop_s < _NEVER_S), goes_on, 1.0)

    # A level aircraft may yet begin to move, and cross an edge of the band from either side.
    level_count = (climbs.leader_fps == 0) * 1.0 + (climbs.other_fps == 0)
    in_time_s = np.maximum(times_s - np.abs(spare_ft) * (S_PER_MIN / LEVEL_CHANGE_FPM), 0.0)
    crosses = in_time_s * (level_count * (settings.level_changes_per_hour / 2 / S_PER_HOUR))
    gets_above += crosses / (1.0 + 2 * crosses) * (1.0 - 2 * gets_above)
    floor, ceiling = gets_above
    return np.maximum(np.maximum(floor[0], floor[1]) - np.minimum(ceiling[0], ceiling[1]), 0.0)
