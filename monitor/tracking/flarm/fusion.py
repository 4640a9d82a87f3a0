"""Fits FLARM's reports in with those of transponders, before any of them is tracked."""

from collections import Counter
from dataclasses import replace
from math import isnan

import numpy as np

from monitor.columns import Bools
from monitor.reports import Reports, Source
from monitor.tracking.flarm.heights import HeightOffsets
from monitor.tracking.flarm.transponders import ReportRow, Transponders
from monitor.tracking.flarm.twins import Twins

_FORGET_EVERY_S = 60.0
_POSITION = ("latitude_deg", "longitude_deg", "gnss_altitude_ft", "ground_speed_kt")
_CHANGED = ("address", "category", "gnss_minus_baro_ft", *_POSITION)


class FlarmFusion:
    """Works report by report, so the result is the same however the input is cut."""

    def __init__(self, rejected: Counter[str]) -> None:
        self._rejected = rejected
        self._transponders = Transponders()
        self._twins = Twins(self._transponders)
        self._heights = HeightOffsets()
        self._forget_s: float | None = None  # When that is next due; None before any FLARM.

    def fuse(self, reports: Reports) -> tuple[Reports, Bools]:
        """The same rows, with FLARM's under their aircraft's address and with a height offset.

        The marked rows have no position, and end the track that a FLARM id had of its own.
        """
        is_flarm = reports.source == Source.FLARM.value
        ends_track, first = np.zeros(len(reports), np.bool_), 0
        if self._forget_s is None:
            if not is_flarm.any():
                return reports, ends_track
            first = int(is_flarm.argmax())
            self._forget_s = float(reports.time_s[first])
        # FLARM's flight level is of a cabin's air or a receiver's guess, so it is only evidence.
        has_height = is_flarm & ~np.isnan(reports.gnss_altitude_ft)
        fused = replace(
            reports,
            altitude_ft=np.where(has_height, np.nan, reports.altitude_ft),
            **{name: getattr(reports, name).copy() for name in _CHANGED},
        )
        columns = (getattr(reports, name)[first:].tolist() for name in ReportRow._fields)
        for row, heard in enumerate(map(ReportRow._make, zip(*columns, strict=True)), first):
            if heard.time_s >= self._forget_s:
                self._forget_s = heard.time_s + _FORGET_EVERY_S
                for memory in (self._transponders, self._twins, self._heights):
                    memory.forget(heard.time_s)
            if heard.source != Source.FLARM:
                self._heights.hear_transponder(heard, self._transponders.hear(heard))
            elif heard.is_placed:
                ends_track[row] = self._fit(heard, fused, row)
        for name in _POSITION:
            getattr(fused, name)[ends_track] = np.nan
        return fused, ends_track

    def _fit(self, heard: ReportRow, fused: Reports, row: int) -> bool:
        """Changes one row. True if its FLARM id has only now been found to be a transponder's."""
        address, is_new = self._twins.address_of(heard)
        if is_new:
            self._rejected["flarm_twin"] += 1
            return True
        fused.address[row] = address
        transponder = self._transponders.get(address)
        if transponder and transponder.category >= 0:  # FLARM's is often left at "glider".
            fused.category[row] = transponder.category
        self._heights.hear_flarm(heard, transponder)
        if isnan(heard.gnss_minus_baro_ft):
            fused.gnss_minus_baro_ft[row] = self._heights.offset_ft(heard)
        return False
