"""Which rules apply where a pair is: the built-in regions, overlaid with the user's."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from monitor.airspace.airfields import Elevations, airfields_of
from monitor.airspace.airports import load_airports
from monitor.airspace.applicability import PAIR_KINDS, kind_bits
from monitor.airspace.regions import Region, parse_regions
from monitor.airspace.runways import read_runways
from monitor.columns import Bools, Columns, Floats, Ints, column
from monitor.config import Settings
from monitor.config.detection import AirspaceSettings
from monitor.errors import InputError
from monitor.geodesy import coordinates
from monitor.reports import Chart
from monitor.text import read_text

_BUILT_IN = ("en_route", "low_level", "terminal", "airport")
_EN_ROUTE, _LOW_LEVEL, _TERMINAL, _AIRPORT = range(4)
_TERMINAL_HEIGHT_FT = 10_000.0
# Pressure cannot put an aircraft further below an airport: it is in a valley, or the list is wrong.
_UNDER_AIRPORT_FT = 1200.0


@dataclass(eq=False)
class Conditions(Columns):
    """A row for each pair."""

    region: Ints = column(np.int16, _EN_ROUTE)
    minimum_nm: Floats = column()
    minimum_ft: Floats = column()
    time_scale: Floats = column(unknown=1.0)  # The look-ahead, as a share of the usual.
    is_terminal_volume: Bools = column(np.bool_, False)
    inhibited_kinds: Ints = column(np.uint8, 0)
    # Above the highest airport with a terminal area here.
    terminal_height_ft: Floats = column(unknown=np.inf)

    @classmethod
    def en_route(cls, rows: int, settings: Settings) -> "Conditions":
        conditions = cls.blank(rows)
        conditions.minimum_nm[:] = settings.separation.horizontal_nm
        conditions.minimum_ft[:] = settings.separation.vertical_ft
        return conditions

    def at_airport(self, is_there: Bools) -> None:
        """For pairs that are seen to be there, whatever the lists and the pressure say."""
        is_there = is_there & (self.region < len(_BUILT_IN))
        self.region[is_there], self.is_terminal_volume[is_there] = _AIRPORT, True


@lru_cache(maxsize=1)
def _areas(airport_nm: float, terminal_nm: float) -> tuple[Elevations, Elevations]:
    """Cached, since each job of a replay has an `Airspace` of its own."""
    airports = load_airports()
    terminals = airports.take(airports.has_iata_code)
    return Elevations(airports, airport_nm), Elevations(terminals, terminal_nm)


class Airspace:
    """Raises InputError if the file of regions or of runways is bad."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        rules = settings.airspace
        self.region_names: list[str] = []  # This one list always has the names in force.
        self._adopt(chart_of(rules))
        if rules.automatic:
            self._airports, self.terminals = _areas(
                rules.airport_radius_nm, rules.terminal_radius_nm
            )

    def follow(self, chart: Chart) -> None:
        """Changes to the runways and regions of a scene."""
        if chart != self.chart:
            self._adopt(chart)

    def _adopt(self, chart: Chart) -> None:
        origin = self._settings.airspace.regions or "the recorded regions"
        self._regions = parse_regions(chart.regions, origin) if chart.regions else []
        self.region_names[:] = [*_BUILT_IN, *(region.name for region in self._regions)]
        for region in self._regions:
            if (region.rules.vertical_ft or np.inf) <= self._settings.separation.tolerance_ft:
                cause = "vertical_ft must be more than separation.tolerance_ft"
                raise InputError(f"{origin}: {region.name}: {cause}")
        self.chart, self.airfields = chart, airfields_of(chart)

    def largest(self) -> tuple[float, float, float]:
        """The largest minima (NM, ft less the tolerance) and time scale that apply anywhere."""
        separation, rules = self._settings.separation, [region.rules for region in self._regions]
        return (
            max([separation.horizontal_nm, *(r.horizontal_nm or 0 for r in rules)]),
            max([separation.vertical_ft, *(r.vertical_ft or 0 for r in rules)])
            - separation.tolerance_ft,
            max([1.0, *(self._time_scale(r.lookahead_s or 0) for r in rules)]),
        )

    def conditions(self, point_nm: Floats, altitude_ft: Floats) -> Conditions:
        """The rules at each point."""
        conditions = Conditions.en_route(len(altitude_ft), self._settings)
        if self._settings.airspace.automatic:
            self._apply_built_in(conditions, point_nm, altitude_ft)
        if self._regions:
            latitude_deg, longitude_deg = coordinates(point_nm)
            # Backwards, so that the first region in the file has the last word.
            for number, region in reversed(list(enumerate(self._regions, len(_BUILT_IN)))):
                inside = region.contains(latitude_deg, longitude_deg, altitude_ft)
                conditions.region[inside] = number
                self._apply(region, conditions, inside)
        return conditions

    def _time_scale(self, lookahead_s: float) -> float:
        return lookahead_s / self._settings.conflict.level_b.warning_s

    def _apply_built_in(
        self, conditions: Conditions, point_nm: Floats, altitude_ft: Floats
    ) -> None:
        rules = self._settings.airspace
        rows = (altitude_ft < rules.terminal_ceiling_ft).nonzero()[0]
        if not len(rows):
            return
        point_nm, altitude_ft = point_nm.take(rows, 1), altitude_ft[rows]
        conditions.region[rows] = _LOW_LEVEL
        conditions.minimum_nm[rows] = conditions.minimum_nm[rows].clip(
            max=rules.terminal_minimum_nm
        )

        height_ft = self.terminals.heights_ft(point_nm, altitude_ft)
        conditions.terminal_height_ft[rows] = height_ft
        terminal = rows[height_ft < _TERMINAL_HEIGHT_FT]
        conditions.region[terminal] = _TERMINAL
        conditions.time_scale[terminal] = min(1.0, self._time_scale(rules.terminal_lookahead_s))

        height_ft = self._airports.heights_ft(point_nm, altitude_ft)
        airport = rows[(height_ft < rules.airport_height_ft) & (height_ft > -_UNDER_AIRPORT_FT)]
        conditions.region[airport] = _AIRPORT
        conditions.is_terminal_volume[airport] = True

    def _apply(self, region: Region, conditions: Conditions, inside: Bools) -> None:
        rules = region.rules
        if rules.horizontal_nm is not None:
            conditions.minimum_nm[inside] = rules.horizontal_nm
        if rules.vertical_ft is not None:
            conditions.minimum_ft[inside] = rules.vertical_ft
        if rules.lookahead_s is not None:
            conditions.time_scale[inside] = self._time_scale(rules.lookahead_s)
        if rules.well_clear is not None:
            conditions.is_terminal_volume[inside] = rules.well_clear == "terminal"
        if rules.inhibit is not None:
            kinds = PAIR_KINDS if rules.inhibit is True else rules.inhibit or ()
            conditions.inhibited_kinds[inside] = kind_bits(*kinds)


def chart_of(rules: AirspaceSettings) -> Chart:
    """Reads the files that the settings name. Raises InputError if one is bad."""
    runways, regions = rules.chart.runways, rules.chart.regions
    if rules.runways:
        runways = read_runways(Path(rules.runways))
    if rules.regions:
        regions = read_text(Path(rules.regions))
        parse_regions(regions, rules.regions)
    return Chart(runways, rules.chart.learned, regions)
