"""The closest point of any two aircraft of a replay, whether or not they alerted."""

import math
from collections.abc import Iterable
from itertools import combinations, product

from monitor.alerts.events import Aircraft
from monitor.encounters.draft import EncounterDraft
from monitor.encounters.pair import AFTER_S, BEFORE_S
from monitor.encounters.places import Places
from monitor.encounters.record import Encounter
from monitor.encounters.stored import known_airfields
from monitor.encounters.verdict import Verdict, judge
from monitor.reports import format_address, parse_address
from replay.player.cycle_store import BLOCK_S
from replay.player.replayed import Replay, Span

_FEW_AIRCRAFT = 8  # As with a file for each aircraft. Any two of them may be the user's pair.


def closest_of_named(replay: Replay, first: str, second: str) -> tuple[Encounter, Span] | None:
    """Each is an address, a callsign or a registration."""
    pairs = product(addresses_of(replay, first), addresses_of(replay, second))
    return _closest_of(replay, pairs)


def closest_of_few(replay: Replay) -> tuple[Encounter, Span] | None:
    """None if there are more than a few."""
    addresses = replay.cycles.blocks_of
    is_few = len(addresses) <= _FEW_AIRCRAFT
    return _closest_of(replay, combinations(addresses, 2)) if is_few else None


def addresses_of(replay: Replay, name: str) -> list[int]:
    """A list, because two aircraft can send the same address or callsign."""
    cycles, wanted = replay.cycles, name.strip().casefold()
    by_address = [address for address in cycles.blocks_of if format_address(address) == wanted]
    by_registration = [
        parse_address(icao24)
        for icao24, names in replay.names.items()
        if names.registration and names.registration.casefold() == wanted
    ]
    return by_address or sorted(cycles.addresses_by_callsign.get(wanted, ())) or by_registration


def _closest_of(replay: Replay, pairs: Iterable[tuple[int, int]]) -> tuple[Encounter, Span] | None:
    cycles, airfields = replay.cycles, known_airfields(replay.settings.airspace)
    best: tuple[Verdict, list[int]] | None = None
    for pair in (sorted(each, key=format_address) for each in pairs):
        shared = set(cycles.blocks_of[pair[0]]) & set(cycles.blocks_of[pair[1]])
        if pair[0] == pair[1] or not shared:
            continue
        first_s, last_s = min(shared) * BLOCK_S, (max(shared) + 1) * BLOCK_S
        both = cycles.positions_of(pair, first_s - BEFORE_S, last_s + AFTER_S)
        a, b = (both.take(both.address == each) for each in pair)
        verdict = judge(a, b, first_s, last_s, airfields)
        if verdict and verdict.is_worse_than(best and best[0]):
            best = verdict, pair
    if best is None:
        return None
    verdict, pair = best
    time_s = verdict.closest.time_s
    aircraft = [
        Aircraft(
            icao24=format_address(each),
            callsign=cycles.callsign_at(each, time_s),
            **replay.names_of(format_address(each))._asdict(),
        )
        for each in pair
    ]
    draft = EncounterDraft(aircraft, math.floor(time_s))
    draft.set_verdict(verdict, aircraft)
    return draft.ended(time_s, Places()), Span(set(pair), time_s - BEFORE_S, time_s + AFTER_S)
