"""Roughly where the receiver is: as the settings say, or else as the airborne traffic shows."""

import numpy as np

from monitor.columns import Floats, Ints
from monitor.config.engine import FeedSettings
from monitor.feeds.mode_s import cpr
from monitor.geodesy import distance_nm, surface_point

Degrees = tuple[Floats, Floats]  # Latitudes and longitudes.


class Vicinity:
    """A surface frame fits eight places on Earth, and any point within range tells which is meant.

    The last airborne position is such a point. It is kept however old it gets, so that the first
    departure after a quiet night is followed from its stand.
    """

    def __init__(self, settings: FeedSettings) -> None:
        self._receiver = settings.receiver
        self._max_range_nm = settings.max_range_nm
        self._place_deg: tuple[float, float] | None = settings.receiver

    def follow(self, frame: Ints, airborne: Ints, place_deg: Degrees, asked: Ints) -> Degrees:
        """Takes in the `airborne` rows, and gives the point as it was at each `asked` row, or NaN.

        `frame` is each row's place in the order of arrival.
        """
        known_deg = self._place_deg or (np.nan, np.nan)
        near_deg = np.full(len(asked), known_deg[0]), np.full(len(asked), known_deg[1])
        if self._receiver or not len(airborne):
            return near_deg
        last = airborne[frame[airborne].argmax()]
        self._place_deg = float(place_deg[0][last]), float(place_deg[1][last])
        if len(asked):
            row_at = np.full(frame.max() + 1, -1)
            row_at[frame[airborne]] = airborne
            arrivals = (row_at >= 0).nonzero()[0]
            earlier = np.searchsorted(arrivals, frame[asked])
            rows = row_at[arrivals[earlier - 1]]
            for near, heard in zip(near_deg, place_deg, strict=True):
                np.copyto(near, heard[rows], where=earlier > 0)
        return near_deg

    def on_surface(self, frame: cpr.Encoded, other: cpr.Encoded, near_deg: Degrees) -> Degrees:
        """Where surface pairs were sent. Traffic that is out of range of them shows nothing."""
        latitude_deg, longitude_deg, _ = cpr.decode_pair(frame, other, near_deg)
        if self._receiver:
            return latitude_deg, longitude_deg
        range_nm = distance_nm(surface_point(*near_deg), surface_point(latitude_deg, longitude_deg))
        return cpr.only_where(range_nm <= self._max_range_nm, latitude_deg, longitude_deg)

    def out_of_range(self, latitude_deg: Floats, longitude_deg: Floats) -> Ints:
        """The rows too far from a receiver whose place was given."""
        if self._receiver is None:
            return np.empty(0, np.intp)
        receiver_nm = surface_point(*np.array(self._receiver)[:, None])
        range_nm = distance_nm(receiver_nm, surface_point(latitude_deg, longitude_deg))
        return (range_nm > self._max_range_nm).nonzero()[0]
