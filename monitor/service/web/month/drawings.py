"""Where and when a month's encounters gather, and when it was flown, as SVG."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

import numpy as np

from monitor.columns import Floats
from monitor.config.detection import AirspaceSettings
from monitor.geodesy import offset_nm, surface_point
from monitor.service.history.months import Month
from monitor.service.web.airfields import Box, airfields_in
from monitor.service.web.month.markup import el
from monitor.units import FT_PER_NM, NM_PER_DEG

_WIDTH = 360  # Of every drawing, so that text has about its own size on a phone and on paper.
_BARS_HEIGHT, _BARS_TOP, _BARS_LEFT = 104, 8, 32
_CELL = 18.0  # The encounters in such a square of the map are one circle.
_NAMED_AIRFIELDS = 12
_LEAST_REACH_NM = 1.5


def bars(
    title: str, values: Mapping[int, float], keys: range, label_step: int, tone: str
) -> Element:
    top = _round_up(max([*values.values(), 1]))
    step, base = (_WIDTH - _BARS_LEFT) / len(keys), _BARS_HEIGHT - 16
    parts = []
    for value, y in ((0, base), (top, _BARS_TOP)):
        parts.append(el("line", x1=_BARS_LEFT, x2=_WIDTH, y1=y, y2=y, class_="rule"))
        parts.append(el("text", f"{value:,g}", x=_BARS_LEFT - 4, y=y + 3, text_anchor="end"))
    for number, key in enumerate(keys):
        x, value = _BARS_LEFT + number * step, values.get(key, 0)
        if value:
            height = max(value / top * (base - _BARS_TOP), 1)
            tip = el("title", f"{key}: {round(value, 1):,g}")
            size = {"width": step - 2, "height": height}
            parts.append(el("rect", tip, x=x + 1, y=base - height, **size, class_=tone))
        if number % label_step == 0:
            parts.append(el("text", str(key), x=x + step / 2, y=base + 12, text_anchor="middle"))
    return el("figure", el("figcaption", title), _svg(title, _BARS_HEIGHT, parts))


def encounter_map(month: Month, rules: AirspaceSettings) -> Element | None:
    """North is up. None if no encounter of concern has a place."""
    placed = [each for each in month.of_concern if each.latitude is not None]
    if not placed:
        return None
    places_deg = np.array([(each.latitude, each.longitude) for each in placed], np.float64).T
    area = month.site.area if month.scope == "site" else None
    # A median of the longitudes is one of them, and so is right across the antimeridian too.
    middle_deg = np.quantile(places_deg, 0.5, axis=1, method="nearest").tolist()
    view = _MapSquare(area[:2] if area else middle_deg, places_deg)
    parts = [el("rect", width=_WIDTH, height=_WIDTH, class_="frame")]
    if area:
        radius = area.radius_nm * view.scale
        parts.append(el("circle", cx=_WIDTH / 2, cy=_WIDTH / 2, r=radius, class_="edge"))
    runways, names = view.airfields(rules)
    points = view.points(*places_deg)
    cells = (points // _CELL).astype(int)
    counts = Counter(map(tuple, cells.tolist()))
    most = max(counts.values())
    parts += runways
    for cell, count in counts.most_common():
        x, y = points[(cells == cell).all(axis=1)].mean(axis=0).tolist()
        radius = max(0.7 * _CELL * math.sqrt(count / max(most, 6)), 2)
        parts.append(el("circle", el("title", f"{count:,}"), cx=x, cy=y, r=radius, class_="spot"))
    for each, (x, y) in zip(placed, points.tolist(), strict=True):
        if each.grade == "near_collision":
            parts.append(el("circle", el("title", each.summary), cx=x, cy=y, r=2.5, class_="near"))
    caption = (
        f"A circle’s area shows how many were there; the largest has {most:,}."
        " Red dots are near collisions. North is up."
    )
    drawing = _svg("Map of the encounters", _WIDTH, [*parts, *names, *view.scale_bar()])
    return el("figure", drawing, el("figcaption", caption))


class _MapSquare:
    """A square around a centre, just wide enough for some places."""

    def __init__(self, centre_deg: Sequence[float], places_deg: Floats) -> None:
        self._centre_deg = centre_deg
        self._reach_nm = max(1.15 * np.abs(self._offsets_nm(*places_deg)).max(), _LEAST_REACH_NM)
        self.scale: float = _WIDTH / 2 / self._reach_nm

    def points(self, latitude_deg: Floats, longitude_deg: Floats) -> Floats:
        """A row of x and y for each."""
        east_nm, north_nm = self._offsets_nm(latitude_deg, longitude_deg)
        points: Floats = _WIDTH / 2 + self.scale * np.column_stack([east_nm, -north_nm])
        return points

    def airfields(self, rules: AirspaceSettings) -> tuple[list[Element], list[Element]]:
        """Their runways, and the names of the largest."""
        latitude, longitude = self._centre_deg
        north_deg = self._reach_nm / NM_PER_DEG
        east_deg = min(north_deg / max(math.cos(math.radians(latitude)), 0.01), 180)
        box = Box(
            latitude - north_deg, longitude - east_deg, latitude + north_deg, longitude + east_deg
        )
        runways, names = [], []
        taken: set[tuple[float, float]] = set()
        for field in airfields_in(box, rules):
            for end in field["runways"]:
                x, y = self._point(end)
                size, track = (
                    end["length_ft"] / FT_PER_NM * self.scale,
                    math.radians(end["track_deg"]),
                )
                x2, y2 = x + size * math.sin(track), y - size * math.cos(track)
                runways.append(el("line", x1=x, y1=y, x2=x2, y2=y2, class_="runway"))
            x, y = self._point(field)
            is_clear = all(
                abs(x - other_x) > 40 or abs(y - other_y) > 12 for other_x, other_y in taken
            )
            if (
                is_clear
                and 0 < x < _WIDTH - 40
                and 20 < y < _WIDTH
                and len(taken) < _NAMED_AIRFIELDS
            ):
                taken.add((x, y))
                names.append(el("text", field["code"], x=x + 8, y=y - 8, class_="name"))
        return runways, names

    def scale_bar(self) -> list[Element]:
        length_nm, y = _round_up(self._reach_nm / 5), _WIDTH - 10
        return [
            el("line", x1=10, x2=10 + length_nm * self.scale, y1=y, y2=y, class_="runway"),
            el("text", f"{length_nm:,g} NM", x=10, y=y - 5),
        ]

    def _point(self, place: Mapping[str, float]) -> list[float]:
        latitude_deg, longitude_deg = np.array([[place["latitude"]], [place["longitude"]]])
        point: list[float] = self.points(latitude_deg, longitude_deg)[0].tolist()
        return point

    def _offsets_nm(self, latitude_deg: Floats, longitude_deg: Floats) -> tuple[Floats, Floats]:
        centre_nm = surface_point(*np.array(self._centre_deg)[:, None])
        return offset_nm(centre_nm, surface_point(latitude_deg, longitude_deg))


def _svg(label: str, height: float, parts: Sequence[Element]) -> Element:
    return el("svg", *parts, viewBox=f"0 0 {_WIDTH} {height}", role="img", aria_label=label)


def _round_up(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 3, 5, 10) if step * power >= value)
