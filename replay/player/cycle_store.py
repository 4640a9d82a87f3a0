"""Every cycle's tracks, positions and open alerts, in a temporary file that is read at will."""

import math
import os
import tempfile
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import msgspec
import numpy as np

from monitor.alerts.events import Event
from monitor.compression import zstd
from monitor.errors import InputError
from monitor.tracking.positions import Positions
from monitor.tracking.tracks import Tracks
from replay.player.packing import pack, pack_positions, unpack, unpack_positions

BLOCK_S = 30.0
_CACHED_BLOCKS = 6  # A moment with its trails reads four.

_Extent = tuple[int, int]  # Offset and size in the file.


@dataclass
class _StoredBlock:
    tracks: list[_Extent] = field(default_factory=list)
    positions: list[_Extent] = field(default_factory=list)
    alerts: list[_Extent] = field(default_factory=list)


class CycleStore:
    """`add` everything, `flush`, and then read. Raises InputError if the disk is full."""

    def __init__(self, cycle_s: float) -> None:
        self.cycle_s = cycle_s
        self.start_s, self.end_s = math.inf, -math.inf
        self.size_bytes = 0
        self.blocks_of: dict[int, list[int]] = defaultdict(list)  # By a track's address.
        self.addresses_by_callsign: dict[str, set[int]] = defaultdict(set)  # In lower case.
        self._file = tempfile.TemporaryFile()  # noqa: SIM115  `close` closes it.
        self._blocks: dict[int, _StoredBlock] = defaultdict(_StoredBlock)
        self._last_s = 0.0
        self._tracks: list[Tracks] = []
        self._positions: list[Positions] = []
        self._alerts: list[Event] = []
        self._block_tracks = lru_cache(_CACHED_BLOCKS)(self._read_tracks)

    def add(
        self, time_s: float, tracks: Tracks, positions: Positions, standing: Sequence[Event]
    ) -> None:
        """`standing` has each open alert once for each cycle up to `time_s`."""
        is_new_block = time_s // BLOCK_S != self._last_s // BLOCK_S
        self._last_s = time_s
        first_s = float(tracks.time_s[0]) if len(tracks) else time_s
        self.start_s, self.end_s = min(self.start_s, first_s), max(self.end_s, time_s)
        self._tracks.append(tracks)
        self._positions.append(positions)
        self._alerts += standing
        if is_new_block:
            self.flush()

    def flush(self) -> None:
        """Writes what is waiting."""
        tracks = Tracks.concat(self._tracks)
        numbers = (tracks.time_s // BLOCK_S).astype(int)
        for number in np.unique(numbers).tolist():
            own = tracks.take(numbers == number)
            self._blocks[number].tracks.append(self._write(pack(own)))
            self._note_aircraft(own, number)
        positions = Positions.concat(self._positions)
        numbers = (positions.cycle_s // BLOCK_S).astype(int)
        for number in np.unique(numbers).tolist():
            packed = pack_positions(positions.take(numbers == number))
            self._blocks[number].positions.append(self._write(packed))
        by_block = defaultdict(list)
        for alert in self._alerts:
            by_block[int(alert.time_s // BLOCK_S)].append(alert)
        for number, alerts in by_block.items():
            packed = zstd.compress(msgspec.msgpack.encode(alerts), 1)
            self._blocks[number].alerts.append(self._write(packed))
        self._tracks, self._positions, self._alerts = [], [], []

    def close(self) -> None:
        self._file.close()

    def cycle_at(self, time_s: float) -> float:
        """The time of the nearest cycle."""
        return round(min(max(time_s, self.start_s), self.end_s) / self.cycle_s) * self.cycle_s

    def tracks_at(self, cycle_s: float) -> Tracks:
        tracks = self._block_tracks(int(cycle_s // BLOCK_S))
        return tracks.take(np.abs(tracks.time_s - cycle_s) < self.cycle_s / 2)

    def first_tracked_s(self, address: int) -> float:
        tracks = self._block_tracks(min(self.blocks_of[address]))
        return float(tracks.time_s[tracks.address == address].min())

    def callsign_at(self, address: int, time_s: float) -> str | None:
        tracks = self._block_tracks(int(time_s // BLOCK_S))
        latest = b"".join(tracks.callsign[tracks.address == address][-1:].tolist())
        return latest.decode(errors="replace").strip() or None

    def alerts_at(self, cycle_s: float) -> list[Event]:
        extents = self._blocks.get(int(cycle_s // BLOCK_S), _StoredBlock()).alerts
        return [
            alert
            for packed in map(self._read, extents)
            for alert in msgspec.msgpack.decode(zstd.decompress(packed), type=list[Event])
            if abs(alert.time_s - cycle_s) < self.cycle_s / 2
        ]

    def positions_of(self, addresses: Collection[int], from_s: float, to_s: float) -> Positions:
        """Those that came in the cycles from one time to another, by time."""
        tracked = {number for address in addresses for number in self.blocks_of.get(address, ())}
        parts = []
        for number in tracked | {each - 1 for each in tracked}:  # A track follows its first report.
            if number in self._blocks and from_s - BLOCK_S < number * BLOCK_S <= to_s:
                for each in map(unpack_positions, map(self._read, self._blocks[number].positions)):
                    parts.append(each.take(np.isin(each.address, list(addresses))))
        own = Positions.concat(parts)
        own = own.take((from_s <= own.cycle_s) & (own.cycle_s <= to_s))
        return own.take(np.lexsort((own.address, own.time_s)))

    def _note_aircraft(self, tracks: Tracks, number: int) -> None:
        addresses, from_end = np.unique(tracks.address[::-1], return_index=True)
        callsigns = tracks.callsign[::-1][from_end].tolist()
        for address, callsign in zip(addresses.tolist(), callsigns, strict=True):
            if self.blocks_of[address][-1:] != [number]:
                self.blocks_of[address].append(number)
            if name := callsign.decode(errors="replace").strip().casefold():
                self.addresses_by_callsign[name].add(address)

    def _read_tracks(self, number: int) -> Tracks:
        extents = self._blocks.get(number, _StoredBlock()).tracks
        tracks = Tracks.concat([unpack(self._read(extent)) for extent in extents])
        # The excerpts of a history overlap, and come out of order.
        time_ms = np.rint(tracks.time_s % BLOCK_S * 1000).astype(np.int64)
        return tracks.take(np.unique(time_ms << 32 | tracks.address, return_index=True)[1])

    def _write(self, packed: bytes) -> _Extent:
        try:
            self._file.write(packed)
            self._file.flush()
        except OSError as error:
            cure = "set TMPDIR to a folder with more room"
            raise InputError(f"{tempfile.gettempdir()}: {error.strerror}; {cure}") from None
        self.size_bytes += len(packed)
        return self.size_bytes - len(packed), len(packed)

    def _read(self, extent: _Extent) -> bytes:
        offset, size = extent
        return os.pread(self._file.fileno(), size, offset)
