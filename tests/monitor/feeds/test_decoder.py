from collections import Counter

import numpy as np
import pytest

from monitor.config.engine import FeedSettings
from monitor.feeds import last_heard
from monitor.feeds.mode_s.decoder import Decoder
from monitor.reports import NON_ICAO, Source, format_address
from tests.support.mode_s import (
    ADDRESS,
    all_call,
    altitude_code,
    as_frames,
    decode,
    decode_frames,
    fields,
    position,
    reply,
    squawk_code,
    squitter,
    velocity,
)

CLIMB = fields((9, 9, 1), (10, 10, 1), (15, 15, 1))
CLIMB_BITS = 0b1100001 << 13
THREAT = fields((29, 30, 1), (31, 54, 0xABCDEF))
IN_SQUITTER, IN_REPLY = fields((1, 5, 28), (6, 8, 2)), fields((1, 8, 0x30))


def last(*texts):
    """The columns of the last frame's report, from an address that has been heard."""
    reports, _ = decode([all_call(), *texts])
    assert reports.time_s[-1] == len(texts) / 2
    return {name: values[-1] for name, values in vars(reports).items()}


def test_altitude_in_hundreds_of_feet():
    assert last("8DAB92A2593E0664204C69D8FE84")["altitude_ft"] == 10_600


def test_an_address_that_is_not_icao():
    report = last("95c60bf13b4db286b30fc180d20d")
    assert (format_address(report["address"]), report["on_ground"]) == ("~c60bf1", 1)


def test_speed_is_not_truncated():
    report = last("8daa7b10990929abb0901cf0ac8a")
    motion = [report[name] for name in ("ground_speed_kt", "track_deg", "vertical_rate_fpm")]
    assert motion == pytest.approx([456.9, 139.6, 2240], abs=0.05)


def test_supersonic_speed_and_airspeed():
    assert last(squitter(velocity(-300, 0, subtype=2)))["ground_speed_kt"] == 1200
    through_air = fields((1, 5, 19), (6, 8, 3), (14, 14, 1), (15, 24, 256), (26, 35, 401))
    report = last(squitter(through_air | fields((25, 25, 1))))
    assert report["true_airspeed_kt"] == 400
    assert np.isnan([report["ground_speed_kt"], report["track_deg"]]).all()
    assert np.isnan(last(squitter(through_air))["true_airspeed_kt"])  # Indicated, this time.


def test_gnss_height_is_kept_apart_from_pressure_altitude():
    report = last("8DABC123A01F035557C71C52842D")
    assert report["gnss_altitude_ft"] == 5000
    assert np.isnan(report["altitude_ft"])


def test_any_one_flipped_bit_loses_the_frame():
    good = int(squitter(position(47, 8, 0)), 16)
    reports, rejected = decode([f"{good ^ 1 << place:028x}" for place in range(111)])
    assert (len(reports), rejected.total()) == (0, 111)


@pytest.mark.parametrize(
    ("control", "flag", "source", "mark"),
    [
        (0, 1, Source.ADSB, 0),
        (1, 0, Source.ADSB, NON_ICAO),
        (2, 0, Source.TISB, 0),
        (2, 1, Source.TISB, NON_ICAO),
        (5, 0, Source.TISB, NON_ICAO),
        (6, 0, Source.ADSR, 0),
        (6, 1, Source.ADSR, NON_ICAO),
    ],
)
def test_df18_control_field_and_address_flag(control, flag, source, mark):
    payloads = {8: position(47, 8, 0), 21: position(47, 8, 0, 7), 9: velocity(100, 100)}
    for number, payload in payloads.items():
        payload |= fields((number, number, flag))
        report = last(squitter(payload, first_byte=0x90 | control))
        assert (report["address"], report["source"]) == (ADDRESS | mark, source)


def test_other_df18_layouts_are_not_misread():
    texts = [squitter(position(47, 8, 0), first_byte=0x90 | control) for control in (4, 7)]
    reports, rejected = decode(texts)
    assert (len(reports), rejected) == (0, {"unsupported_format": 2})


@pytest.mark.parametrize("is_anonymous", [0, 1])
def test_coarse_tis_b_gives_position_and_altitude(is_anonymous):
    def coarse(odd):
        fine = position(27.9, -82.6, odd, altitude_ft=4500)
        north, east = (round((fine >> shift & 0x1FFFF) / 32) for shift in (17, 0))
        others = (1, 1, is_anonymous), (2, 7, 63), (8, 19, fine >> 36 & 0xFFF), (20, 31, 4095)
        payload = fields(*others, (32, 32, odd), (33, 44, north), (45, 56, east))
        return squitter(payload, first_byte=0x93)

    reports, rejected = decode([coarse(odd) for odd in (0, 1, 0, 1)])
    assert not rejected
    assert set(reports.address) == {ADDRESS | NON_ICAO * is_anonymous}
    assert (reports.source[-1], reports.altitude_ft[-1]) == (Source.TISB, 4500)
    place_deg = reports.latitude_deg[-1], reports.longitude_deg[-1]
    assert place_deg == pytest.approx((27.9, -82.6), abs=0.001)


def test_a_multilateration_result_is_told_by_its_stamp():
    frames = as_frames([squitter(position(47, 8, 0, 18), first_byte=0x92)] * 2)
    frames.is_mlat[0] = True
    assert decode_frames(frames)[0].source.tolist() == [Source.MLAT, Source.TISB]


@pytest.mark.parametrize(("type_code", "number", "category"), [(4, 3, 0xA3), (2, 4, 0xC4)])
def test_identity_gives_callsign_and_category(type_code, number, category):
    report = last(squitter(fields((1, 5, type_code), (6, 8, number), (9, 56, 0x2CC371C32CE0))))
    assert (report["callsign"], report["category"]) == (b"KLM1023", category)


def test_a_garbled_callsign_is_left_out():
    assert last(squitter(fields((1, 5, 4), (9, 56, 0x2CC371C32CFF))))["callsign"] == b""


def test_selected_altitude_from_both_layouts_and_from_comm_b():
    new = fields((1, 5, 29), (6, 7, 1), (10, 20, 532), (21, 29, 267), (40, 43, 9))
    report = last(squitter(new))
    assert (report["selected_altitude_ft"], report["nac_p"]) == (16_992, 9)
    assert report["qnh_hpa"] == pytest.approx(1012.8)
    old = fields((1, 5, 29), (8, 9, 1), (16, 25, 180))
    assert last(squitter(old))["selected_altitude_ft"] == 17_000
    assert np.isnan(last(squitter(old & ~fields((8, 9, 3))))["selected_altitude_ft"])
    report = last(reply(20, payload=0xA5200030A40000))
    assert (report["selected_altitude_ft"], report["qnh_hpa"]) == (19_008, 1013.0)


def test_an_ambiguous_comm_b_reply_needs_the_squitters_to_agree():
    # Register 5,0 at 240 kt on a track of 239 degrees, or 6,0 at Mach 0.48.
    either = reply(20, altitude_code(14000), 0xFFBAA11E200472)
    assert np.isnan(last(either)["true_airspeed_kt"])
    assert np.isnan(last(squitter(velocity(300, 0)), either)["true_airspeed_kt"])
    assert last(squitter(velocity(-206, -124)), either)["true_airspeed_kt"] == 228


def test_nic_rises_only_with_both_supplements():
    status = squitter(fields((1, 5, 31), (41, 43, 2), (44, 44, 1), (45, 48, 10)))
    plain, marked = position(47, 8, 0), position(47, 8, 0) | fields((8, 8, 1))
    assert last(status)["nac_p"] == 10
    assert last(squitter(marked))["nic"] == last(status, squitter(plain))["nic"] == 8
    assert last(status, squitter(marked))["nic"] == 9


def test_emergency_and_squawk_need_no_position():
    report = last(
        squitter(fields((1, 5, 28), (6, 8, 1), (9, 11, 5), (12, 24, squawk_code("7500"))))
    )
    assert (report["emergency"], report["squawk"]) == (5, 7500)
    for downlink_format in (5, 21):
        report = last(reply(downlink_format, squawk_code("7700")))
        assert (report["squawk"], report["source"]) == (7700, Source.MODE_S)
        assert np.isnan(report["altitude_ft"])


@pytest.mark.parametrize(
    ("text", "threat"),
    [
        (squitter(IN_SQUITTER | CLIMB | THREAT), 0xABCDEF),
        (squitter(IN_SQUITTER | CLIMB | fields((29, 30, 2), (31, 56, 0x123456))), -1),
        (reply(20, payload=IN_REPLY | CLIMB | THREAT), 0xABCDEF),
        (reply(21, payload=IN_REPLY | CLIMB), -1),
        (reply(16, payload=IN_REPLY | CLIMB), -1),
    ],
)
def test_an_advisory_in_each_of_its_forms(text, threat):
    report = last(text)
    assert (report["ra_bits"], report["ra_threat"]) == (CLIMB_BITS, threat)


def test_the_end_of_an_advisory_is_passed_on():
    assert last(squitter(IN_SQUITTER | fields((27, 27, 1))))["ra_bits"] == 0b10


@pytest.mark.parametrize(
    "text",
    [
        squitter(IN_SQUITTER | fields((10, 10, 1))),
        squitter(IN_SQUITTER | CLIMB | fields((23, 24, 3))),
        squitter(IN_SQUITTER | CLIMB | fields((25, 25, 1))),
        squitter(IN_SQUITTER | CLIMB | fields((29, 30, 3))),
        reply(20, payload=IN_REPLY | CLIMB | fields((40, 40, 1))),
        reply(20, payload=IN_REPLY | CLIMB | THREAT | 1),
        reply(20, payload=IN_REPLY | CLIMB | fields((29, 30, 2), (31, 56, 0x123416))),
        reply(16, payload=IN_REPLY | CLIMB | THREAT),
        reply(16, payload=IN_REPLY | CLIMB | fields((25, 26, 3))),
    ],
)
def test_an_unsound_advisory_is_not_passed_on(text):
    assert len(decode([all_call(), text])[0]) == 0


def test_replies_count_only_after_their_address_was_heard_in_clear():
    altitude = reply(4, altitude_code(12_000))
    tis_b = squitter(fields((1, 5, 24)), first_byte=0x92)
    texts = [all_call(interrogator=9), tis_b, altitude, all_call(), altitude, altitude, altitude]
    reports, rejected = decode(texts, [0, 0, 1, 2, 3, 62, 63])
    assert reports.time_s.tolist() == [3, 62]
    assert reports.altitude_ft.tolist() == [12_000] * 2
    assert rejected == {"unknown_address": 2}


def test_a_reply_credited_to_a_neighbour_is_marked_as_a_reply():
    neighbour = ADDRESS ^ 1
    texts = [squitter(position(47, 8, 0, altitude_ft=9000), neighbour), all_call()]
    for downlink_format in (4, 20):
        text = reply(downlink_format, altitude_code(35_000))
        texts.append(f"{int(text, 16) ^ 1:0{len(text)}x}")
    reports, _ = decode(texts)
    assert reports.address.tolist() == [neighbour] * 3
    assert reports.source.tolist() == [Source.ADSB, Source.MODE_S, Source.MODE_S]


def test_the_ground_is_reported_only_where_it_is_certain():
    code = altitude_code(500)
    assert [last(reply(4, code, status=s))["on_ground"] for s in range(6)] == [-1, 1, -1, 1, -1, -1]
    assert [last(reply(0, code, status=s))["on_ground"] for s in (0, 2, 4)] == [-1, -1, 1]
    reports, _ = decode([all_call(capability=capability) for capability in range(8)])
    assert (reports.time_s.tolist(), reports.on_ground.tolist()) == ([2.0], [1])


def test_airborne_positions_overrule_a_ground_flag_for_a_minute():
    flagged = [reply(4, altitude_code(12_000), status=1), all_call(capability=4)]
    flagged += [squitter(payload, first_byte=0x8C) for payload in (velocity(170, 0), 4 << 51 | 1)]
    aloft = squitter(position(47, 8, 0, altitude_ft=12_000), first_byte=0x8C)
    reports, _ = decode([aloft, *flagged, *flagged], [0, 1, 2, 3, 59, 61, 62, 63, 64])
    assert reports.time_s[reports.on_ground == 1].tolist() == [61, 62, 64]


@pytest.mark.parametrize("control", [1, 2, 5, 6])
def test_the_squawk_of_an_anonymous_uat_aircraft_is_in_a_test_message(control):
    payload = fields((1, 5, 23), (6, 8, 7), (9, 21, squawk_code("7700")))
    report = last(squitter(payload, first_byte=0x90 | control))
    assert (report["address"], report["squawk"]) == (ADDRESS | NON_ICAO, 7700)


def test_a_uat_aircraft_vouches_for_the_reply_with_its_squawk():
    relayed = squitter(position(47, 8, 0, 18), first_byte=0x96)
    assert decode([relayed, reply(5, squawk_code("7700"))])[0].squawk.tolist() == [-1, 7700]


def test_only_version_1_has_an_emergency_in_its_target_state():
    assert last(squitter(fields((1, 5, 29), (54, 56, 3))))["emergency"] == 3
    assert last(squitter(fields((1, 5, 29), (6, 7, 1), (54, 56, 3))))["emergency"] == -1


def test_only_an_aircraft_itself_can_say_that_it_has_no_integrity():
    payload = position(47, 8, 0, 18)
    nics = [last(squitter(payload, first_byte=b))["nic"] for b in (0x8D, 0x90, 0x91, 0x92, 0x96)]
    assert nics == [0, 0, -1, -1, -1]


@pytest.mark.parametrize("receivers", [(1, 2), (2, 1), (1, 2, 3)])
def test_each_transmission_counts_once_though_it_repeats_and_several_hear_it(receivers):
    times_s = np.add.outer(np.arange(20) * 0.5, np.arange(len(receivers)) * 0.1).ravel()
    frames = as_frames([squitter(velocity(100, 200))] * len(times_s), times_s)
    frames.receiver[:] = receivers * 20
    reports, rejected = decode_frames(frames)
    assert (reports.time_s // 0.5).tolist() == list(range(20))
    assert rejected == {"duplicate": len(frames) - 20}


def test_a_second_receivers_copies_cannot_confirm_a_pair():
    frames = as_frames([squitter(position(47, 8, odd)) for odd in (0, 1, 0, 1)])
    frames.receiver[:] = [2, 2, 1, 1]
    assert np.isnan(decode_frames(frames)[0].latitude_deg).all()


def test_addresses_past_the_limit_push_out_the_oldest(monkeypatch):
    monkeypatch.setattr(last_heard, "MAX_ADDRESSES", 3)
    decoder = Decoder(FeedSettings(), rejected := Counter())
    decoder.decode(as_frames([all_call(address) for address in (5, 4, 3, 2, 1)]))
    replies = [reply(4, altitude_code(1000), address=address) for address in range(1, 6)]
    assert decoder.decode(as_frames(replies, [3] * 5)).address.tolist() == [1, 2, 3]
    assert rejected == {"too_many_addresses": 2, "unknown_address": 2}
