import random

from monitor.alerts.events import iso_time
from monitor.service.passes import MAX_SHOWN, ClosestPasses
from tests.support.history import record


def test_it_shows_the_closest_of_the_last_day_and_keeps_few():
    chance, passes, seen = random.Random(1), ClosestPasses(), []
    for number in range(1500):
        now_s = 1.7e9 + 200 * number
        grade = chance.choice(["clear", "close_pass", "resolved", "same_aircraft"])
        new = record(number, time=iso_time(now_s), miss_index=chance.random(), grade=grade)
        passes.add(now_s, [new])
        seen += [(new.miss_index, now_s, new)] * (grade != "same_aircraft")
        if number % 100 == 99:
            recent = sorted(each for each in seen if now_s - each[1] <= 86_400)
            assert passes.closest() == [each for *_, each in recent[:MAX_SHOWN]]
    assert passes.to_note().count(b"encounter_id") < 100

    restarted = ClosestPasses()
    restarted.resume(now_s, passes.to_note())
    assert restarted.closest() == passes.closest()
    restarted.add(now_s + 86_401, [])
    assert restarted.closest() == []
