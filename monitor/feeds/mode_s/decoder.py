"""Mode S frames to reports."""

from collections import Counter

from monitor.config.feeds import FeedSettings
from monitor.feeds.bits import bits
from monitor.feeds.ground_flags import GroundFlags
from monitor.feeds.last_heard import ROW_MASK, LastHeard, Notes, Timeline
from monitor.feeds.mode_s import squitters
from monitor.feeds.mode_s.duplicates import DuplicateFilter
from monitor.feeds.mode_s.fields import Fields
from monitor.feeds.mode_s.messages import Gate, Messages
from monitor.feeds.mode_s.positions import SLOW_PAIR_S, Locator, is_placeholder
from monitor.feeds.mode_s.replies import read_replies
from monitor.feeds.mode_s.squitters import Velocities, Versions
from monitor.reports import Frames, Reports

# No older frame has any effect, but on where the receiver is taken to be and on a second aircraft
# on one address. The longest chain is a position's 115 s, after 2 s for recognising duplicates.
MEMORY_S = 120.0

_VERSION_S = 60.0


class Decoder:
    """Decodes batches of frames in time order. The result does not depend on where they are cut."""

    def __init__(self, settings: FeedSettings, rejected: Counter[str]) -> None:
        self._rejected = rejected
        self._duplicates = DuplicateFilter(rejected)
        self._gate = Gate(rejected)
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
        batch = self._gate.admit(frames, now_s)
        fields = Fields(frames)
        velocities, positions = self._read_squitters(batch.squitters, frames, fields, now_s)
        self._read_ground_flags(batch.ground_flags, positions, fields, now_s)
        if len(batch.replies):
            read_replies(batch.replies, velocities, fields, self._rejected)
        return fields.reports(batch.address, batch.source)

    def agrees_with(self, other: "Decoder") -> bool:
        """Whether both would go on alike, given that they have had the same frames of late."""
        return self._locator.vicinity.place_deg == other._locator.vicinity.place_deg

    def _read_ground_flags(
        self, flags: Notes, positions: Messages, fields: Fields, now_s: float
    ) -> None:
        is_airborne = (bits(positions.payload, 1, 5) > squitters.SURFACE[-1]) & positions.is_own
        airborne = Notes(positions.key[is_airborne], positions.time_s[is_airborne])
        believed = flags.key[self._ground_flags.believed(flags, airborne, now_s)]
        fields.add((believed & ROW_MASK) - 1, on_ground=1)

    def _read_squitters(
        self, messages: Messages, frames: Frames, fields: Fields, now_s: float
    ) -> tuple[Timeline[Velocities], Messages]:
        """Also gives the velocities and the position messages, by which others are judged."""
        type_bit = 1 << bits(messages.payload, 1, 5)

        def of_type(type_codes: tuple[int, ...]) -> Messages:
            return messages.take(type_bit & sum(1 << code for code in type_codes) != 0)

        if len(chosen := of_type(squitters.IDENTITY)):
            squitters.read_identity(chosen, fields)
        if len(chosen := of_type(squitters.SURFACE)):
            squitters.read_surface_motion(chosen, fields)
        if len(chosen := of_type(squitters.BAROMETRIC + squitters.ALTITUDE_ONLY)):
            squitters.read_altitude(chosen, fields, "altitude_ft")
        if len(chosen := of_type(squitters.GNSS)):
            squitters.read_altitude(chosen, fields, "gnss_altitude_ft")
        if len(chosen := of_type(squitters.AIRCRAFT_STATUS)):
            squitters.read_aircraft_status(chosen, fields, self._rejected)
        if len(chosen := of_type(squitters.TEST)):
            squitters.read_test_squawk(chosen, fields)
        if len(chosen := of_type(squitters.TARGET_STATE)):
            squitters.read_target_state(chosen, fields)

        chosen = of_type(squitters.VELOCITY)
        velocities = self._velocities.add(squitters.read_velocity(chosen, fields), now_s)
        chosen = of_type(squitters.OPERATIONAL_STATUS)
        versions = self._versions.add(squitters.read_operational_status(chosen, fields), now_s)

        chosen = of_type(squitters.SURFACE + squitters.BAROMETRIC + squitters.GNSS)
        if len(chosen := chosen.take(~is_placeholder(chosen.payload))):
            squitters.read_integrity(chosen, versions.before(chosen.key, chosen.time_s), fields)
            rows = chosen.row
            place = self._locator.locate(chosen, frames.age_s[rows], velocities, now_s)
            fields.add(rows, latitude_deg=place[0], longitude_deg=place[1])
        return velocities, chosen
