"""Traffic with known encounters, as state reports or as real Mode S frames."""

from replay.simulation.background import traffic
from replay.simulation.encounters import ENCOUNTERS, encounter
from replay.simulation.formats import avr_bytes, beast_bytes
from replay.simulation.outcome import Outcome, outcome
from replay.simulation.plans import DEFAULT_START_S, Advisory, Leg, Plan
from replay.simulation.states import to_reports
from replay.simulation.transponder import to_frames

__all__ = [
    "DEFAULT_START_S",
    "ENCOUNTERS",
    "Advisory",
    "Leg",
    "Outcome",
    "Plan",
    "avr_bytes",
    "beast_bytes",
    "encounter",
    "outcome",
    "to_frames",
    "to_reports",
    "traffic",
]
