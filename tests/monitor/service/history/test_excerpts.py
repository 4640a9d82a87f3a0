import numpy as np
import pytest
from msgspec.structs import replace

from monitor.alerts.events import Aircraft
from monitor.config import Settings
from monitor.engine import Engine
from monitor.geodesy import surface_point
from monitor.reports import NAMESAKE, Chunk, Reports, parse_address
from monitor.service.history.excerpts import Excerpt, ExcerptCutter
from monitor.service.state import QueueHealth
from monitor.tracking.tracks import Tracks
from replay.simulation import DEFAULT_START_S, encounter, to_reports
from tests.support.web import event as an_event


@pytest.mark.parametrize("cycles_at_once", [7, 200])
def test_an_excerpt_is_its_aircrafts_tracks_from_two_minutes_before_to_the_end(cycles_at_once):
    plans = encounter("crossing", cpa_s=300)
    plans += encounter("emergency", cpa_s=30, after_s=20, latitude_deg=50, address=0x100001)
    rest = Reports.concat(list(to_reports(plans)))
    chunks = []
    for until_s in DEFAULT_START_S + np.arange(0, 610, cycles_at_once):
        due, rest = rest.split_after(until_s)
        chunks.append(Chunk(until_s, reports=due))
    steps, health = list(Engine(Settings()).run(chunks)), QueueHealth()
    cutter = ExcerptCutter(health)
    pieces = [
        piece for s in steps for piece in cutter.cut(s.time_s, s.tracks, s.events, s.encounters)
    ]

    tracks = Tracks.concat([step.tracks for step in steps])
    events = [event for step in steps for event in step.events]
    assert {"conflict", "emergency"} <= {event.kind for event in events}
    for last in (each for step in steps for each in step.encounters if each.event == "ended"):
        first = next(event for event in events if event.encounter_id == last.encounter_id)
        is_own = np.isin(tracks.address, [parse_address(one.icao24) for one in first.aircraft])
        is_then = (tracks.time_s > first.time_s - 120) & (tracks.time_s <= last.time_s)
        wanted = tracks.take(is_own & is_then)
        kept = Excerpt.from_bytes(
            b"".join(p.rows for p in pieces if p.owner_id == last.encounter_id)
        )
        np.testing.assert_array_equal([kept.time_s, kept.address], [wanted.time_s, wanted.address])
        np.testing.assert_allclose(kept.latitude_deg, wanted.coordinates_deg()[0], atol=1e-5)
        np.testing.assert_allclose(kept.altitude_ft, wanted.altitude_ft, atol=0.01)
    assert health.depth == 0


def test_of_two_aircraft_on_one_address_the_one_in_the_alert_is_kept():
    point_nm = surface_point(np.array([40.0, 47.0]), np.array([8.0, 8.0])).T
    tracks = Tracks.of(time_s=[DEFAULT_START_S] * 2, address=[1, 1 | NAMESAKE], point_nm=point_nm)
    alerting = Aircraft(icao24="000001", latitude=47.0, longitude=8.0)
    raised = replace(an_event(encounter_id="e"), aircraft=(alerting,))
    (piece,) = ExcerptCutter(QueueHealth()).cut(DEFAULT_START_S, tracks, [raised], [])
    kept = Excerpt.from_bytes(piece.rows)
    assert (kept.address.tolist(), kept.latitude_deg.tolist()) == ([1], [47])
