"""Mode S frames to reports."""

from collections import Counter

from monitor.config.engine import FeedSettings
from monitor.feeds.last_heard import ROW_MASK, Entries, GroundFlags, LastHeard, Lookup
from monitor.feeds.mode_s import squitters
from monitor.feeds.mode_s.duplicates import DuplicateFilter
from monitor.feeds.mode_s.fields import Fields
from monitor.feeds.mode_s.messages import Messages, ParityCheck, Topic
from monitor.feeds.mode_s.positions import SLOW_PAIR_S, Locator, is_placeholder
from monitor.feeds.mode_s.replies import read_replies
from monitor.feeds.mode_s.squitters import Velocities, Versions
from monitor.reports import Frames, Reports

# No older frame has any effect, but on where the receiver is taken to be and on a second aircraft
# on one address. The longest chain is a position's 115 s, after 2 s for recognising duplicates.
MEMORY_S = 120.0

_VERSION_S = 60.0
_READERS = {
    Topic.IDENTITY: squitters.read_identity,
    Topic.ALTITUDE: squitters.read_altitude,
    Topic.TEST: squitters.read_test_squawk,
    Topic.TARGET_STATE: squitters.read_target_state,
}


class Decoder:
    """Decodes batches of frames in time order. The result does not depend on where they are cut."""

    def __init__(self, settings: FeedSettings, rejected: Counter[str]) -> None:
        self._rejected = rejected
        self._duplicates = DuplicateFilter(rejected)
        self._parity = ParityCheck(rejected)
        self._ground_flags = GroundFlags(rejected)
        self._locator = Locator(settings, rejected)
        self._velocities = LastHeard(Velocities, SLOW_PAIR_S, rejected)
        self._versions = LastHeard(Versions, _VERSION_S, rejected)

    def decode(self, frames: Frames) -> Reports:
        """A report for each good frame that says something."""
        if not len(frames):
            return Reports.blank()
        now_s = float(frames.time_s[-1])
        frames = self._duplicates.filter(frames)
        batch = self._parity.admit(frames, now_s)
        fields, topics = Fields(frames), batch.topics
        for topic, read in _READERS.items():
            if len(topics[topic]):
                read(topics[topic], fields)
        if len(chosen := topics[Topic.AIRCRAFT_STATUS]):
            squitters.read_aircraft_status(chosen, fields, self._rejected)
        heard = squitters.read_velocity(topics[Topic.VELOCITY], fields)
        velocities = self._velocities.add(heard, now_s)
        stated = squitters.read_operational_status(topics[Topic.OPERATIONAL_STATUS], fields)
        versions = self._versions.add(stated, now_s)

        airborne = Entries.blank()
        if len(chosen := topics[Topic.POSITION]):
            airborne = self._read_positions(chosen, velocities, versions, fields, now_s)
        flags = batch.ground_flags
        is_believed = self._ground_flags.believed(flags, airborne, now_s)
        fields.add((flags.key[is_believed] & ROW_MASK) - 1, on_ground=1)
        if len(chosen := topics[Topic.REPLY]):
            read_replies(chosen, velocities, fields, self._rejected)
        return fields.reports(batch.address, batch.source)

    def _read_positions(
        self,
        positions: Messages,
        velocities: Lookup[Velocities],
        versions: Lookup[Versions],
        fields: Fields,
        now_s: float,
    ) -> Entries:
        """Reads them into `fields`. Gives those in which the aircraft itself says it is aloft."""
        positions = positions.take(~is_placeholder(positions.payload))
        squitters.read_position(positions, versions, fields)
        age_s = fields.frames.age_s.take(positions.row)
        latitude_deg, longitude_deg = self._locator.locate(positions, age_s, velocities, now_s)
        fields.add(positions.row, latitude_deg=latitude_deg, longitude_deg=longitude_deg)
        is_airborne = ~squitters.is_on_surface(positions.payload) & positions.is_own
        return Entries(positions.key, positions.time_s).take(is_airborne)
