"""Traffic with known encounters, as state reports or as real Mode S frames."""

from replay.simulation.airfields.cases import AIRFIELD_ENCOUNTERS, airfield_encounter
from replay.simulation.airfields.field import Airfield, airfield
from replay.simulation.background import traffic
from replay.simulation.encounters import ENCOUNTERS, encounter
from replay.simulation.formats import avr_bytes, beast_bytes
from replay.simulation.outcome import Outcome, outcome
from replay.simulation.plans import DEFAULT_START_S, Advisory, Leg, Multilateration, Plan
from replay.simulation.states import to_reports
from replay.simulation.transponder import to_frames

__all__ = [
    "AIRFIELD_ENCOUNTERS",
    "DEFAULT_START_S",
    "ENCOUNTERS",
    "Advisory",
    "Airfield",
    "Leg",
    "Multilateration",
    "Outcome",
    "Plan",
    "airfield",
    "airfield_encounter",
    "avr_bytes",
    "beast_bytes",
    "encounter",
    "outcome",
    "to_frames",
    "to_reports",
    "traffic",
]
