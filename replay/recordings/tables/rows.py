"""Turns the cells of a table into reports or frames."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from monitor.columns import Bools, Floats
from monitor.feeds.formats.hexlines import frames_from_hex
from monitor.feeds.formats.values import LIMITS, clean_callsign, clean_name
from monitor.reports import Frames, Reports
from replay.recordings.notes import FileLog
from replay.recordings.options import ReadOptions
from replay.recordings.tables import labels
from replay.recordings.tables.cells import CellBlock, CellColumn
from replay.recordings.tables.layout import Layout
from replay.recordings.tables.numbers import DecimalMark, is_missing, parse_number, trimmed
from replay.recordings.tables.quantities import QUANTITIES, simplified
from replay.recordings.tables.times import TimeReader
from replay.recordings.tables.unit_check import ROWS_CHECKED, check_units
from replay.recordings.timeline import Batch, PolledStates

_LIMITS = LIMITS | {"nac_p": (0, 15), "nac_v": (0, 7), "nic": (0, 15)}
_LIMITS["gnss_minus_baro_ft"] = (-3200, 3200)  # The range of its field in ADS-B.
_GROUND = -1e9  # Stands for an altitude written as the word "ground".
_MAX_POSITION_AGE_S = 3600.0


class RowReader:
    def __init__(
        self,
        layout: Layout,
        sample: Mapping[str, Sequence[str]],
        mark: DecimalMark,
        options: ReadOptions,
        log: FileLog,
    ) -> None:
        """`sample` holds the first cells of each quantity, as text."""
        self._layout = layout
        self._mark = mark
        self._log = log
        self._times = {
            name: TimeReader(
                sample[name], sample.get("date"), self._factor(name), mark, options, log
            )
            for name in ("time", "position_time")
            if name in layout
        }
        self._labels = _label_parsers(layout, mark)
        self._units_checked = False
        self._parse_address: Callable[[str], int] = partial(labels.parse_hex_address, log)
        if labels.are_decimal(sample.get("icao24", ())):
            self._parse_address = labels.parse_decimal_address
            log.note("decimal", "its addresses are taken as decimal numbers, not hex")

    def read(self, blocks: Iterable[CellBlock]) -> Iterator[Batch]:
        filled = (cells for cells in blocks if cells.table.num_rows)
        if "frame" in self._layout:
            return map(self._frames, filled)
        return self._with_units_checked(map(self._states, filled))

    def _with_units_checked(self, batches: Iterator[Reports]) -> Iterator[Reports]:
        first: list[Reports] = []
        while sum(map(len, first)) < ROWS_CHECKED and (batch := next(batches, None)) is not None:
            first.append(batch)
        if not self._units_checked:
            check_units(Reports.concat(first).take(slice(ROWS_CHECKED)), self._layout, self._log)
            self._units_checked = True
        yield from first
        yield from batches

    def _frames(self, cells: CellBlock) -> Frames:
        texts = [trimmed(t or "") for t in cells.table["frame"].cast(pa.string()).to_pylist()]
        time_s = self._time_s(cells)
        is_good = ~np.isnan(time_s)
        if not is_good.all():
            self._skip_empty(cells, "time", ~is_good & np.array(list(map(bool, texts))), "bad_time")
            texts = [text for text, good in zip(texts, is_good, strict=True) if good]
        return frames_from_hex(time_s[is_good].tolist(), texts, self._log.rejected)

    def _states(self, cells: CellBlock) -> Reports:
        time_s = self._time_s(cells)
        has_time = ~np.isnan(time_s)
        written = self._column(cells, "icao24", has_time)
        address = written.parsed(self._parse_address, -1, np.int32, "bad_address")
        is_good = has_time & (address >= 0)
        columns: dict[str, NDArray[Any]] = {"time_s": time_s, "address": address}
        columns |= self._other_columns(cells, is_good)
        if not is_good.all():
            is_filled = (address >= 0) | ~np.isnan(columns["latitude_deg"])
            self._skip_empty(cells, "time", ~has_time & is_filled, "bad_time")
            self._skip_empty(cells, "icao24", has_time & ~is_good, "bad_address")
        states = Reports.of(**columns)
        if "position_time" in self._layout:
            states = self._at_position_times(states, self._column(cells, "position_time", is_good))
        return states if is_good.all() else states.take(is_good)

    def _other_columns(self, cells: CellBlock, is_good: Bools) -> dict[str, NDArray[Any]]:
        columns: dict[str, NDArray[Any]] = {}
        for name in self._layout:
            column = self._column(cells, name, is_good)
            if name in self._labels:
                dtype, unknown = Reports.layout()[name]
                columns[name] = column.parsed(self._labels[name], unknown, dtype)
            elif target := QUANTITIES[name].column:
                columns[target] = self._measures(name, column)
        if "registration" in columns and "type" not in columns and self._is_source_named("type"):
            column = self._column(cells, "source", is_good)
            columns["type"] = column.parsed(labels.parse_type, b"", Reports.layout()["type"][0])
        _tidy(columns)
        return columns

    def _is_source_named(self, name: str) -> bool:
        return "source" in self._layout and simplified(self._layout["source"].header) == name

    def _measures(self, name: str, column: CellColumn) -> NDArray[Any]:
        quantity = QUANTITIES[name]
        reason = "bad_position" if name in ("latitude", "longitude") else "bad_value"
        parse = self._altitude if name == "altitude" else self._number
        values = column.numbers(self._mark, parse, reason)
        is_ground = values == _GROUND if name == "altitude" else np.False_
        if (factor := self._factor(name)) not in (0, 1):
            # Rounding gives back the 25 ft steps that a conversion to metres blurred.
            scaled = np.round(np.clip(values, -1e12, 1e12) * factor, 9)
            values = np.where(is_ground, _GROUND, scaled)
        low, high = _LIMITS[quantity.column]
        is_impossible = ((values < low) | (values > high)) & ~is_ground
        column.skip(is_impossible, reason, "is out of range")
        _, unknown = Reports.layout()[quantity.column]
        return np.where(is_impossible | np.isnan(values), unknown, values)

    def _number(self, text: str) -> float:
        return parse_number(text, self._mark)

    def _altitude(self, text: str) -> float:
        if text[:2].upper() == "FL":
            return self._number(text[2:]) * 100 / (self._factor("altitude") or 1)
        return _GROUND if text.lower() == "ground" else self._number(text)

    def _at_position_times(self, states: Reports, column: CellColumn) -> PolledStates:
        measured_s = self._times["position_time"].read(column)
        age_s = np.clip(states.time_s, -1e18, 1e18) - measured_s
        is_wild = np.abs(age_s) > _MAX_POSITION_AGE_S
        column.skip(is_wild, "stale_position", "is over an hour from the time of its row")
        is_known = ~np.isnan(age_s) & ~is_wild
        changed = {
            "time_s": np.where(is_known, measured_s, states.time_s),
            "age_s": np.where(is_known, age_s, 0.0),
            "latitude_deg": np.where(is_wild, np.nan, states.latitude_deg),
            "longitude_deg": np.where(is_wild, np.nan, states.longitude_deg),
        }
        return PolledStates(**vars(states) | changed)

    def _time_s(self, cells: CellBlock) -> Floats:
        dates = self._column(cells, "date") if "date" in self._layout else None
        return self._times["time"].read(self._column(cells, "time"), dates)

    def _skip_empty(self, cells: CellBlock, name: str, rows: Bools, reason: str) -> None:
        """Counts the rows whose cell is empty. Unreadable cells were counted as they were read."""
        column = self._column(cells, name)
        texts = column.array.cast(pa.string())
        is_empty = np.zeros(len(rows), np.bool_)
        is_empty[rows] = [is_missing(texts[row].as_py() or "") for row in np.flatnonzero(rows)]
        column.skip(is_empty, reason, "is missing")

    def _column(self, cells: CellBlock, name: str, is_counted: Bools | None = None) -> CellColumn:
        chunks = cells.table[name]
        array = chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks()
        return CellColumn(array, self._layout[name].header, cells, self._log, is_counted)

    def _factor(self, name: str) -> float:
        """0 if no unit is known."""
        return QUANTITIES[name].factor(self._layout[name].unit) or 0.0


def _label_parsers(layout: Layout, mark: DecimalMark) -> dict[str, Callable[[str], Any]]:
    is_opensky = "source" in layout and simplified(layout["source"].header) == "positionsource"
    return {
        "callsign": clean_callsign,
        "registration": clean_name,
        "type": clean_name,
        "squawk": partial(labels.parse_saved_squawk, mark),
        "on_ground": labels.parse_flag,
        "category": labels.parse_category,
        "emergency": labels.parse_emergency,
        "source": labels.parse_opensky_source if is_opensky else labels.parse_source,
    }


def _tidy(columns: dict[str, NDArray[Any]]) -> None:
    """Drops half positions, makes tracks positive, and turns "ground" into the ground flag."""
    is_half = np.isnan(columns["latitude_deg"]) != np.isnan(columns["longitude_deg"])
    for name in ("latitude_deg", "longitude_deg"):
        columns[name] = np.where(is_half, np.nan, columns[name])
    if "track_deg" in columns:
        columns["track_deg"] = columns["track_deg"] + 360.0 * (columns["track_deg"] < 0)
    if "altitude_ft" in columns and (is_ground := columns["altitude_ft"] == _GROUND).any():
        columns["altitude_ft"] = np.where(is_ground, np.nan, columns["altitude_ft"])
        columns["on_ground"] = np.where(is_ground, 1, columns.get("on_ground", -1)).astype(np.int8)
