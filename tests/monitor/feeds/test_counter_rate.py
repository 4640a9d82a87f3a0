from collections import Counter

import pytest

from monitor.feeds.clocks.rate import counter_hz
from monitor.feeds.formats.beast import BeastFramer
from tests.support.mode_s import beast, position, squitter, velocity


@pytest.mark.parametrize(
    ("rate_hz", "interval_s"),
    [(11e6, 0.5), (12.5e6, 0.5), (13e6, 0.5), (125e6, 0.5), (12e6, 0.46), (12e6, 0.54)],
)
def test_a_rate_near_the_usual_one_or_of_three_digits_is_found(rate_hz, interval_s):
    data = b""
    for number in range(200):
        time_s = 1 + number * interval_s
        place = position(47 + time_s * 300 / 3600 / 60, 8, number % 2)
        data += beast(squitter(place), round(time_s * rate_hz))
        data += beast(squitter(velocity(0, 300)), round((time_s + 0.2) * rate_hz))
    assert counter_hz(BeastFramer(Counter()).feed(data)) == rate_hz
