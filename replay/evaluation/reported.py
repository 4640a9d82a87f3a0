"""What each flight had last reported, at each second."""

import numpy as np

from monitor.columns import Bools, Floats, Ints
from monitor.geodesy import heading_at, surface_point
from monitor.units import S_PER_HOUR, S_PER_MIN
from replay.evaluation.timeline import Timeline


class ReportedStates:
    """The latest report at each row of a timeline, so that a forecast knows nothing of later."""

    def __init__(self, timeline: Timeline) -> None:
        def joined(name: str) -> Floats:
            return np.concatenate([[], *(getattr(flight, name) for flight in timeline.flights)])

        self._timeline, self._time_s = timeline, joined("time_s")
        self._point_nm = surface_point(joined("latitude_deg"), joined("longitude_deg"))
        heading = heading_at(self._point_nm, joined("track_deg"))
        self._velocity_nm_s = heading * joined("ground_speed_kt") / S_PER_HOUR
        self._altitude_ft = joined("altitude_ft")
        self._climb_ft_s = joined("vertical_rate_fpm") / S_PER_MIN

        flight = np.repeat(np.arange(len(timeline.flights)), [len(f) for f in timeline.flights])
        heard_s = np.ceil(self._time_s).astype(np.int64)
        reports = np.flatnonzero(heard_s <= timeline.last_s[flight])
        newest = np.full(len(timeline.altitude_ft), -1)
        np.maximum.at(newest, timeline.row(flight[reports], heard_s[reports]), reports)
        self.is_fresh: Bools = newest >= 0
        self._latest = np.maximum.accumulate(newest)

    def at(self, flight: Ints, time_s: Ints) -> tuple[Floats, Floats, Floats, Floats]:
        """Point, velocity, altitude and climb, carried forward to the time."""
        row = self._latest[self._timeline.row(flight, time_s)]
        age_s = time_s - self._time_s[row]
        velocity_nm_s, climb_ft_s = self._velocity_nm_s[:, row], self._climb_ft_s[row]
        point_nm = self._point_nm[:, row] + velocity_nm_s * age_s
        return point_nm, velocity_nm_s, self._altitude_ft[row] + climb_ft_s * age_s, climb_ft_s
