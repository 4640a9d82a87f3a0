"""Pairs with all that the rules of suppression look at."""

from dataclasses import dataclass

from monitor.airspace.conditions import Conditions
from monitor.detection.geometry import Approach
from monitor.tracking.tracks import Tracks


@dataclass
class Encounters:
    a: Tracks
    b: Tracks
    approach: Approach
    conditions: Conditions
