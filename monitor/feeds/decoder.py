"""Mode S frames to reports."""

from collections import Counter

from monitor.config.feeds import FeedSettings
from monitor.feeds import squitters
from monitor.feeds.bits import bits
from monitor.feeds.duplicates import DuplicateFilter
from monitor.feeds.findings import Findings
from monitor.feeds.history import History, Timeline
from monitor.feeds.messages import Gate, Messages
from monitor.feeds.positions import SLOW_PAIR_S, Locator, is_placeholder
from monitor.feeds.replies import read_replies
from monitor.feeds.squitters import Velocities, Versions
from monitor.reports import Frames, Reports

# No frame older than this has any effect. The longest chain is a position's 115 s, after the 2 s
# in which duplicates are recognised.
MEMORY_S = 120.0

_VERSION_S = 60.0
_GROUND_CAPABILITY = 4  # A DF18 frame with 4 in these bits never passes the gate.


class Decoder:
    """Decodes batches of frames in time order. The result does not depend on where they are cut."""

    def __init__(self, settings: FeedSettings, rejected: Counter[str]) -> None:
        self._rejected = rejected
        self._duplicates = DuplicateFilter(rejected)
        self._gate = Gate(rejected)
        self._locator = Locator(settings, rejected)
        self._velocities = History(Velocities, SLOW_PAIR_S, rejected)
        self._versions = History(Versions, _VERSION_S, rejected)

    def decode(self, frames: Frames) -> Reports:
        """A report for each good frame that says something."""
        if not len(frames):
            return Reports.blank()
        now_s = float(frames.time_s[-1])
        frames = self._duplicates.filter(frames)
        batch = self._gate.admit(frames, now_s)
        findings = Findings(frames)
        for messages in (batch.all_calls, batch.squitters):
            _read_capability(messages, findings)
        velocities = self._read_squitters(batch.squitters, frames, findings, now_s)
        if len(batch.replies):
            read_replies(batch.replies, velocities, findings, self._rejected)
        return findings.reports(batch.address, batch.source)

    def _read_squitters(
        self, messages: Messages, frames: Frames, findings: Findings, now_s: float
    ) -> Timeline[Velocities]:
        type_bit = 1 << bits(messages.payload, 1, 5)

        def of_type(type_codes: tuple[int, ...]) -> Messages:
            return messages.take(type_bit & sum(1 << code for code in type_codes) != 0)

        if len(chosen := of_type(squitters.IDENTITY)):
            squitters.read_identity(chosen, findings)
        if len(chosen := of_type(squitters.SURFACE)):
            squitters.read_surface_motion(chosen, findings)
        if len(chosen := of_type(squitters.BAROMETRIC + squitters.ALTITUDE_ONLY)):
            squitters.read_altitude(chosen, findings, "altitude_ft")
        if len(chosen := of_type(squitters.GNSS)):
            squitters.read_altitude(chosen, findings, "gnss_altitude_ft")
        if len(chosen := of_type(squitters.AIRCRAFT_STATUS)):
            squitters.read_aircraft_status(chosen, findings, self._rejected)
        if len(chosen := of_type(squitters.TARGET_STATE)):
            squitters.read_target_state(chosen, findings)

        chosen = of_type(squitters.VELOCITY)
        velocities = self._velocities.add(squitters.read_velocity(chosen, findings), now_s)
        chosen = of_type(squitters.OPERATIONAL_STATUS)
        versions = self._versions.add(squitters.read_operational_status(chosen, findings), now_s)

        chosen = of_type(squitters.SURFACE + squitters.BAROMETRIC + squitters.GNSS)
        if len(chosen := chosen.take(~is_placeholder(chosen.payload))):
            squitters.read_integrity(chosen, versions.before(chosen.key, chosen.time_s), findings)
            rows = chosen.row
            place = self._locator.locate(chosen, frames.age_s[rows], velocities, now_s)
            findings.add(rows, latitude_deg=place[0], longitude_deg=place[1])
        return velocities


def _read_capability(messages: Messages, findings: Findings) -> None:
    """A transponder that knows it is on the ground says so in DF11 and DF17."""
    findings.add(messages.row[messages.status == _GROUND_CAPABILITY], on_ground=1)
