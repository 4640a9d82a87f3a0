"""Which of the aircraft that are evidently airborne could raise an alert."""

import numpy as np

from monitor.columns import Bools, Ints
from monitor.counts import Counts
from monitor.coverage import Blind, Unwatched
from monitor.tracking.picture import Picture
from monitor.units import MS_PER_S


def account(picture: Picture, cycle_s: float, counts: Counts) -> None:
    tracks = picture.tracks
    reason = np.where(tracks.is_confirmed, 0, Blind.UNCONFIRMED)
    reason[np.isnan(tracks.altitude_ft)] = Blind.NO_ALTITUDE
    picture.is_watched = ~tracks.on_ground
    counts.watched_ms += round(cycle_s * MS_PER_S) * int(np.count_nonzero(picture.is_watched))
    for each in (Blind.UNCONFIRMED, Blind.NO_ALTITUDE):
        overlook(picture, reason == each, each, cycle_s, counts)


def overlook(
    picture: Picture, rows: Ints | Bools, reason: Blind, cycle_s: float, counts: Counts
) -> None:
    """Notes that a later stage could not judge these tracks. The first reason for each stands."""
    if len(picture.is_watched) != len(picture.tracks) or not picture.is_watched[rows].any():
        return
    before = picture.is_watched.copy()
    picture.is_watched[rows] = False
    lost, tracks = np.flatnonzero(before & ~picture.is_watched), picture.tracks
    cycle_ms = round(cycle_s * MS_PER_S)
    unwatched = Unwatched.of(
        time_s=tracks.time_s[lost],
        address=tracks.address[lost],
        reason=reason,
        duration_ms=cycle_ms,
    )
    counts.watched_ms -= cycle_ms * len(lost)
    unwatched.count_in(counts)
    picture.unwatched = Unwatched.concat([picture.unwatched, unwatched])
