"""Settings of the Mode S decoder."""

from typing import Annotated

from msgspec import Meta

from monitor.config.section import Positive, Section

Latitude = Annotated[float, Meta(ge=-90, le=90)]
Longitude = Annotated[float, Meta(ge=-180, le=180)]


class FeedSettings(Section, frozen=True):
    receiver: tuple[Latitude, Longitude] | None = None
    max_range_nm: Positive = 450.0  # From the receiver. The radio horizon at FL450 is 260 NM.
