"""Recorded reports as flights: each aircraft's airborne positions, cleaned but never smoothed."""

from replay.flights.assembly import split_flights, stream_flights
from replay.flights.flight import Flight

__all__ = ["Flight", "split_flights", "stream_flights"]
