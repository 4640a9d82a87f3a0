"""What detection hands on."""

from dataclasses import dataclass, field

from monitor.detection.pairs import PairMeasures
from monitor.tracking.picture import Picture


@dataclass(eq=False)
class Scene(Picture):
    """A picture, with what was measured in it."""

    pairs: PairMeasures = field(default_factory=PairMeasures.blank)
