"""Settings of the Mode S decoder."""

from monitor.config.section import Place, Positive, Section


class FeedSettings(Section, frozen=True):
    receiver: Place | None = None
    max_range_nm: Positive = 450.0  # From the receiver. The radio horizon at FL450 is 260 NM.
