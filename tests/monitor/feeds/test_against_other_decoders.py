"""Real captures, against pyModeS and against readsb's own output."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pyModeS
import pytest
from pyModeS.position import airborne_position_pair, surface_position_with_ref

from monitor.feeds.formats.sbs import SbsParser
from monitor.geodesy import offset_nm, surface_point
from monitor.reports import Reports
from tests.support.mode_s import HELSINKI, beast_frames, decode_frames, helsinki_frames
from tests.support.needs import sample

# Our columns, and pyModeS's keys for them, best first.
KEYS = {
    "altitude_ft": ["altitude"],
    "ground_speed_kt": ["groundspeed"],
    "track_deg": ["track"],
    "vertical_rate_fpm": ["vertical_rate"],
    "gnss_minus_baro_ft": ["geo_minus_baro"],
    "true_airspeed_kt": ["true_airspeed", "airspeed"],
    "selected_altitude_ft": ["selected_altitude", "selected_altitude_mcp", "selected_altitude_fms"],
    "qnh_hpa": ["baro_pressure_setting"],
    "squawk": ["squawk"],
    "nac_p": ["nac_p"],
    "nac_v": ["nac_v"],
    "emergency": ["emergency_state"],
}


@dataclass
class Comparison:
    ours: Reports  # A row for every frame; blank where there was no report.
    time_s: np.ndarray
    distinct: list[dict]  # pyModeS's reading of each distinct frame.
    which: np.ndarray  # For every frame, its place in `distinct`.
    rejected: Counter

    def theirs(self, read, dtype=float):
        return np.array([read(message) for message in self.distinct], dtype)[self.which]


@pytest.fixture(scope="module")
def helsinki():
    frames = helsinki_frames()
    tag_s = 2.0**-40  # An age too small to matter tells which frame a report came from.
    tagged = replace(frames, age_s=np.arange(len(frames)) * tag_s)
    reports, rejected = decode_frames(tagged, receiver=HELSINKI)
    rows = np.full(len(frames), -1)
    rows[(reports.age_s / tag_s).astype(int)] = np.arange(len(reports))
    distinct, which = np.unique(frames.data.view("V14")[:, 0], return_inverse=True)
    texts = [data[: 14 if data[0] >= 0x80 else 7].hex() for data in distinct.tolist()]
    ours = Reports.concat([reports, Reports.blank(1)]).take(rows)
    return Comparison(ours, frames.time_s, list(map(pyModeS.decode, texts)), which, rejected)


def their_values(helsinki, column):
    values = np.full(len(helsinki.distinct), np.nan)
    for key in reversed(KEYS[column]):
        found = np.array([message.get(key) for message in helsinki.distinct], float)
        if key == "airspeed":
            found[[message.get("airspeed_type") != "TAS" for message in helsinki.distinct]] = np.nan
        values = np.where(np.isnan(found), values, found)
    return values[helsinki.which]


def explain(column, message, ours, is_rejected):
    """Why a value differs, where that is meant."""
    if np.isnan(ours):
        if is_rejected:
            return "reply from an address not heard in clear"
        if message.get("bds") == "5,0" and column == "ground_speed_kt":
            return "ground speed is not taken from Comm-B"
        if message.get("bds") == "5,0" and column == "true_airspeed_kt":
            is_complete = all(key in message for key in ("roll", "true_track", "groundspeed"))
            if not is_complete or message["true_airspeed"] < 50 or "bds_candidates" in message:
                return "5,0 that is incomplete, too slow, or as likely to be 6,0"
        if message.get("selected_altitude_mcp", 0) > 49_000:
            return "another register that pyModeS takes for 4,0, at some 49,700 ft"
    elif message.get("typecode") == 0 and column == "altitude_ft":
        return "pyModeS gives no altitude for type code 0"
    elif message.get("bds") == "1,7" and "4,0" in message.get("bds_candidates", ()):
        return "a round selected altitude that pyModeS takes for register 1,7"
    return f"UNEXPLAINED {column}: {ours} for {message}"


def test_every_helsinki_frame_agrees_with_pymodes_but_for_known_differences(helsinki):
    has_report = helsinki.ours.address >= 0
    addresses = helsinki.theirs(lambda message: int(message.get("icao", "0"), 16), int)
    np.testing.assert_array_equal(helsinki.ours.address[has_report], addresses[has_report])
    is_reply = helsinki.theirs(lambda message: message["df"] in (0, 4, 5, 16, 20, 21), bool)
    differences, rejected_rows = Counter(), set()
    for column in KEYS:
        theirs = their_values(helsinki, column)
        ours = getattr(helsinki.ours, column)
        ours = ours if ours.dtype.kind == "f" else np.where(ours < 0, np.nan, ours)
        # pyModeS cuts an airborne speed down to whole knots.
        cut = np.where((column == "ground_speed_kt") & (helsinki.ours.nac_v >= 0), ours // 1, ours)
        assert np.count_nonzero(cut == theirs) > 5000
        for row in np.flatnonzero(~np.isclose(cut, theirs, rtol=0, atol=1e-9, equal_nan=True)):
            is_rejected = is_reply[row] and not has_report[row]
            rejected_rows |= {row} if is_rejected else set()
            message = helsinki.distinct[helsinki.which[row]]
            differences[explain(column, message, ours[row], is_rejected)] += 1
    print(*(f"{count:7} {reason}" for reason, count in differences.most_common()), sep="\n")
    assert [reason for reason in differences if reason.startswith("UNEXPLAINED")][:3] == []
    assert len(rejected_rows) <= helsinki.rejected["unknown_address"] < 100
    has_airspeed = ~np.isnan(helsinki.ours.true_airspeed_kt)
    assert np.count_nonzero(has_airspeed) > 25_000


def test_helsinki_callsigns_agree_and_there_is_no_advisory(helsinki):
    theirs = helsinki.theirs(lambda message: message.get("callsign", ""), "S8")
    has_report = helsinki.ours.address >= 0
    np.testing.assert_array_equal(helsinki.ours.callsign[has_report], theirs[has_report])
    assert (helsinki.ours.ra_bits < 0).all()
    assert set(helsinki.ours.category[helsinki.ours.callsign == b"T40A06"]) == {0xC3}


def their_position(message, partner):
    fractions = message["cpr_lat"], message["cpr_lon"]
    if message["typecode"] <= 8:
        return surface_position_with_ref(message["cpr_format"], *fractions, *HELSINKI)
    if partner is None:
        return None
    others = partner["cpr_lat"], partner["cpr_lon"]
    if message["cpr_format"]:
        return airborne_position_pair(*others, *fractions, even_is_newer=False)
    return airborne_position_pair(*fractions, *others, even_is_newer=True)


def test_helsinki_positions_agree_with_pymodes(helsinki):
    rows = np.flatnonzero(helsinki.theirs(lambda message: "cpr_lat" in message, bool))
    theirs, last = [], {}
    for row in rows:
        message, now_s = helsinki.distinct[helsinki.which[row]], helsinki.time_s[row]
        sender = message["icao"], message["typecode"] <= 8
        then_s, partner = last.get((sender, 1 - message["cpr_format"]), (0, None))
        theirs.append(their_position(message, partner if now_s - then_s <= 10 else None))
        last[sender, message["cpr_format"]] = now_s, message
    theirs = np.array([place or (np.nan, np.nan) for place in theirs])
    ours = np.c_[helsinki.ours.latitude_deg, helsinki.ours.longitude_deg][rows]
    in_both = ~np.isnan(ours[:, 0] + theirs[:, 0])
    print(f"{len(rows)} frames, {np.sum(~np.isnan(ours[:, 0]))} placed, {in_both.sum()} by both")
    np.testing.assert_allclose(ours[in_both], theirs[in_both], rtol=0, atol=1e-9)
    assert in_both.mean() > 0.97
    assert np.isnan(ours[:, 0]).mean() < 0.02


def test_the_tampa_tracks_carry_on_from_those_that_readsb_decoded():
    """The Beast capture starts 12 s after the SBS one ends, so the two share no frame.

    Each aircraft's last state by readsb, flown on, must meet its first by our decoder, with one
    and the same gap for all.
    """
    theirs = SbsParser(Counter()).feed(sample("tampa/sbs.txt").read_bytes())
    ours, _ = decode_frames(beast_frames(sample("tampa/beast.bin").read_bytes(), theirs.time_s[-1]))
    meetings = []
    for address in set(ours.address) & set(theirs.address):
        before, after = (reports.take(reports.address == address) for reports in (theirs, ours))
        for name, unknown in (("callsign", b""), ("squawk", -1)):
            assert len({*getattr(before, name), *getattr(after, name)} - {unknown}) <= 1
        if not any(np.isnan(reports.latitude_deg).all() for reports in (before, after)):
            meetings.append(meet(state(before, -1), state(after, 0)))
    gap_s, speed_kt, across_nm, climb_error_ft = np.array(meetings).T
    along_nm = (gap_s - np.median(gap_s)) * speed_kt / 3600
    misses_nm = np.hypot(along_nm, across_nm)
    print(f"{len(meetings)} aircraft, gap {np.median(gap_s):.1f} s")
    print(f"miss: median {np.median(misses_nm):.3f} NM, most {misses_nm.max():.3f} NM")
    print(
        f"altitude: median {np.median(climb_error_ft):.0f} ft, most {climb_error_ft.max():.0f} ft"
    )
    assert len(meetings) >= 18
    assert np.median(misses_nm) < 0.03
    assert misses_nm.max() < 0.3  # Some of them turn.
    assert np.median(climb_error_ft) < 50


def state(reports, end):
    """At one end of a track: time, point, altitude, and the rates east, north and up."""
    place = reports.take(~np.isnan(reports.latitude_deg))
    motion = reports.take(~np.isnan(reports.ground_speed_kt))
    track = np.radians(motion.track_deg[end])
    velocity_kt = motion.ground_speed_kt[end] * np.array([np.sin(track), np.cos(track)])
    point_nm = surface_point(place.latitude_deg[end], place.longitude_deg[end])
    rates = np.r_[velocity_kt, motion.vertical_rate_fpm[end]]
    return place.time_s[end], point_nm, place.altitude_ft[end], rates


def meet(before, after):
    """The gap between the captures by this aircraft, its speed, and its errors across and up."""
    (then_s, from_nm, from_ft, first_rates), (now_s, to_nm, to_ft, last_rates) = before, after
    east_kt, north_kt, rate_fpm = (first_rates + last_rates) / 2
    east_nm, north_nm = offset_nm(from_nm, to_nm)
    speed_kt = np.hypot(east_kt, north_kt)
    flown_s = (east_nm * east_kt + north_nm * north_kt) / speed_kt**2 * 3600
    across_nm = (east_nm * north_kt - north_nm * east_kt) / speed_kt
    climb_error_ft = abs(to_ft - from_ft - rate_fpm * flown_s / 60)
    return flown_s - (now_s - then_s), speed_kt, across_nm, climb_error_ft
