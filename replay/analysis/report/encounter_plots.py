"""The plan view and the profile of one encounter, from the recorded positions."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.ticker import StrMethodFormatter

from monitor.columns import Floats
from monitor.geodesy import coordinates, distance_nm
from replay.analysis import words
from replay.analysis.fleet import Fleet
from replay.analysis.report.landmarks import Landmarks
from replay.analysis.report.maps import draw_base
from replay.analysis.report.severe import Encounter
from replay.analysis.report.views import View
from replay.plots import BLUE, INK, MUTED, ORANGE, RED, figure_bytes, styled_figure

_COLOURS = (BLUE, ORANGE)
_WIDTHS = (3.2, 1.6)  # So that both show when they are at one level.
_AROUND_S = 100.0
_SIZE_IN = (4.4, 3.5)


class EncounterPlots:
    """Both aircraft at each second around the encounter; NaN where one was not recorded."""

    def __init__(self, encounter: Encounter, fleet: Fleet) -> None:
        self._encounter, event = encounter, encounter.event
        self._is_averted = event is not None and not event.is_actual[0]
        self._ahead_s = 0.0 if event is None else event.closest_s[0] - encounter.time_s
        self._offset_s = np.arange(-_AROUND_S, self._ahead_s + _AROUND_S + 1)
        self._now = int(_AROUND_S)
        self._tracks = [
            fleet.recorded(address, encounter.time_s + self._offset_s)
            for address in encounter.addresses
        ]

    def place_deg(self) -> tuple[float, float]:
        middle_nm = np.nanmean([tracks.point_nm[self._now] for tracks in self._tracks], axis=0)
        latitude_deg, longitude_deg = coordinates(middle_nm)
        return float(latitude_deg), float(longitude_deg)

    def outcome(self) -> str:
        """For an averted event, how near they came in the time that is drawn."""
        event, (a, b) = self._encounter.event, self._tracks
        if event is None or not self._is_averted:
            return ""
        range_nm = distance_nm(a.point_nm.T, b.point_nm.T)
        height_ft = np.abs(a.altitude_ft - b.altitude_ft)
        shares = range_nm / event.required_horizontal_nm, height_ft / event.required_vertical_ft
        row = np.nanargmin(np.add(*shares))
        return f"In fact the closest was {words.gap(range_nm[row], height_ft[row])}."

    def plan(self, landmarks: Landmarks) -> bytes:
        event = self._encounter.event
        places = [tracks.coordinates_deg() for tracks in self._tracks]
        ahead = coordinates(event.points_nm[0].T) if event else (np.zeros(0), np.zeros(0))
        shown = np.concatenate([*places, ahead], axis=1)
        shown = shown[:, ~np.isnan(shown[0])]
        view = View.around(shown[0], shown[1], shapes=(0.72, 0.72), padding=1.3, narrowest_nm=12.0)
        with styled_figure(*_SIZE_IN, auto_layout=False) as figure:
            axes = figure.add_axes((0.005, 0.005, 0.99, 0.9))
            draw_base(axes, view, landmarks, 3.0)
            for side, colour in enumerate(_COLOURS):
                x, y = view.project(*places[side])
                self._draw_track(axes, x, y, colour)
                if self._is_averted:
                    to_x, to_y = (axis[side] for axis in view.project(*ahead))
                    self._draw_projection(axes, (x[self._now], to_x), (y[self._now], to_y), colour)
            if event:
                centre = tuple(axis[0] for axis in view.project(*ahead))
                radius_nm = event.required_horizontal_nm[0]
                axes.add_patch(Circle(centre, radius_nm, fc=(BLUE, 0.06), ec=(BLUE, 0.4), lw=0.8))
            keys = [Line2D([], [], color=colour) for colour in _COLOURS]
            # A dollar sign would start a formula, and the font has few scripts.
            names = [
                name if name.isascii() and "$" not in name else icao24
                for name, icao24 in zip(self._encounter.names, self._encounter.icao24s, strict=True)
            ]
            figure.legend(keys, names, loc="upper left", ncols=2, borderaxespad=0)
            return figure_bytes(figure, "svg")

    def profile(self) -> bytes:
        event, offset_s = self._encounter.event, self._offset_s
        with styled_figure(*_SIZE_IN, auto_layout=False) as figure:
            figure.subplots_adjust(left=0.18, bottom=0.13, right=0.97, top=0.98, hspace=0.12)
            heights, ranges = figure.subplots(2, sharex=True, height_ratios=(3, 2))
            for side, (tracks, colour) in enumerate(zip(self._tracks, _COLOURS, strict=True)):
                now_ft = tracks.altitude_ft[self._now]
                heights.plot(offset_s, tracks.altitude_ft, color=colour, lw=_WIDTHS[side])
                heights.plot(0, now_ft, "o", color=colour, mec="white", zorder=4)
                if event and self._is_averted:
                    ends_ft = now_ft, event.altitudes_ft[0, side]
                    self._draw_projection(heights, (0, self._ahead_s), ends_ft, colour)
            low_ft, high_ft = heights.dataLim.intervaly
            # Some height at least, or steps of 25 ft would look like cliffs.
            spare_ft = max((1500 - (high_ft - low_ft)) / 2, (high_ft - low_ft) / 15)
            heights.set(ylabel="Altitude, ft", ylim=(low_ft - spare_ft, high_ft + spare_ft))
            heights.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
            range_nm = distance_nm(*(tracks.point_nm.T for tracks in self._tracks))
            ranges.plot(offset_s, range_nm, color=INK, lw=1.4)
            if event:
                ranges.axhline(event.required_horizontal_nm[0], color=RED, lw=0.9, ls=":")
            if event and not self._is_averted:
                inside_s = np.array([event.start_s[0], event.end_s[0] + 1]) - self._encounter.time_s
                for axes in (heights, ranges):
                    axes.axvspan(*inside_s, color=RED, alpha=0.1, lw=0)
            ranges.set(ylabel="Range, NM", ylim=(0, None), xlim=offset_s[[0, -1]])
            moment = words.clock(self._encounter.time_s, "%H:%M:%S")
            ranges.set_xlabel(f"Seconds from {moment}", color=MUTED)
            for axes in (heights, ranges):
                axes.yaxis.set_label_coords(-0.175, 0.5)
                axes.locator_params(nbins=5)
            return figure_bytes(figure, "svg")

    def _draw_track(self, axes: Axes, x: Floats, y: Floats, colour: str) -> None:
        axes.plot(x, y, color=colour, zorder=3)
        axes.plot(x[self._now], y[self._now], "o", color=colour, mec="white", ms=8, zorder=7)
        known = np.flatnonzero(~np.isnan(x))
        if len(known) > 1:
            tail, head = known[-min(len(known), 8)], known[-1]
            arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
            axes.annotate("", (x[head], y[head]), (x[tail], y[tail]), arrowprops=arrow, size=15)

    @staticmethod
    def _draw_projection(
        axes: Axes, x: tuple[float, float], y: tuple[float, float], colour: str
    ) -> None:
        axes.plot(x, y, "--", color=colour, lw=1.1, zorder=3)
        axes.plot(x[1], y[1], "o", color="white", mec=colour, mew=1.3, zorder=4)
