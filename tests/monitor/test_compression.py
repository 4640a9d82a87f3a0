import pytest

from monitor.compression import packed, unpacked

DATA = bytes(range(256)) * 40


def test_a_frame_that_holds_exactly_the_limit_is_read():
    assert unpacked(packed(DATA), len(DATA)) == DATA


def test_one_byte_more_is_refused():
    with pytest.raises(ValueError, match="too large"):
        unpacked(packed(DATA), len(DATA) - 1)


def test_no_cut_or_flipped_bit_gives_wrong_data():
    frame = packed(DATA)
    for place in range(len(frame)):
        flipped = frame[:place] + bytes([frame[place] ^ 1]) + frame[place + 1 :]
        for damaged in (frame[:place], flipped):
            with pytest.raises(ValueError):
                unpacked(damaged, len(DATA))
