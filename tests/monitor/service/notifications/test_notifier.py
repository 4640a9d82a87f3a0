import asyncio
import logging
import sys
from contextlib import asynccontextmanager
from datetime import datetime
from urllib.parse import urlsplit

import numpy as np
import pytest
import requests

from monitor.cli import app
from monitor.config.service import NotifySettings
from monitor.errors import InputError
from monitor.service.notifications import notifier as notifier_module
from monitor.service.notifications.destinations import open_destinations
from monitor.service.notifications.messages import trial_message
from monitor.service.notifications.notifier import Notifier
from monitor.service.tasks import running
from tests.support.history import record, storing
from tests.support.live import frame_schedule, in_event_loop, until, urgent_pair
from tests.support.servers import FakeReceiver, Feeder, Monitor, Webhook, wait_for
from tests.support.web import event

pytestmark = pytest.mark.usefixtures("brisk")

SECRET = "hunter2-Zq9"
NOON = "Thu, 01 Jan 2026 12:00:0%d GMT"
STORY = [record(0, "opened"), record(0, "worsened"), record(0)]
HEADLINES = ["Caution", "Warning", "Predicted, and resolved in time"]


@asynccontextmanager
async def notifying(folder, urls, *overrides):
    def add_notifier(run):
        destinations = open_destinations(NotifySettings(urls=tuple(urls)))
        run.notifier = Notifier(
            destinations, run.state, run.writer, run.history.last_run, "http://r/", asyncio.Event()
        )

    async with (
        storing(folder, *overrides, before_recovery=add_notifier) as run,
        running(run.notifier.run()) as (task,),
    ):
        yield run
        assert not task.done()


def ntfy(hook, topics):
    return f"{hook.url.replace('json', 'ntfy')}/{topics}"


def headlines(hook):
    return [message["title"].partition(":")[0] for message in hook.messages]


@pytest.mark.parametrize("fault", ["down", "hangs", 429])
@in_event_loop
async def test_a_failing_destination_loses_nothing_and_holds_up_nothing(fault, caplog):
    caplog.set_level(logging.DEBUG)
    with Webhook() as good, Webhook() as bad:
        bad.fault = fault
        if fault == "down":
            bad.stop()
        # An answer that comes after the timeout is a failure, and its message is sent twice.
        timeout = "?rto=1.5" if fault == "hangs" else ""
        secret_url = bad.url.replace("://", f"://user:{SECRET}@") + f"/{SECRET}{timeout}"
        async with notifying(None, [secret_url, good.url]) as run:
            health = run.state.notifications
            run.writer.add([event(0)], encounters=STORY)
            await until(lambda: len(good.messages) == 3 and health.failures > 1 and run.released)
            assert (health.waiting, bad.messages) == (3, [])
            shown = health.last_error
            assert shown.startswith("--notify 1 (json://): ")
            assert ("429" in shown) == (fault == 429)
            bad.fault = None
            if fault == "down":
                bad.start()
            await run.notifier.drain()
    assert headlines(good) == headlines(bad) == HEADLINES
    assert (health.waiting, health.sent, health.last_error) == (0, 6, None)
    assert SECRET not in caplog.text + shown


@in_event_loop
async def test_messages_outlast_a_restart_and_none_is_repeated(tmp_path, caplog):
    with Webhook() as hook:
        url = f"{hook.url}/{SECRET}"
        async with notifying(tmp_path, [url], "notify.drain_s=0.1") as run:
            run.writer.add([], encounters=STORY[:1])
            await until(lambda: run.state.notifications.sent)
            hook.fault = 503
            run.writer.add([], encounters=STORY[1:2])
            await run.notifier.drain()
        assert "1 messages were not sent; they will be sent after the next start" in caplog.text
        hook.fault = None
        for _ in range(2):
            async with notifying(tmp_path, [url]) as run:
                await run.notifier.drain()
    assert headlines(hook) == ["Caution", "Warning", "Outcome not known"]
    assert "when the monitor crashed" in hook.messages[-1]["message"]
    assert not any(SECRET.encode() in path.read_bytes() for path in tmp_path.iterdir())


@in_event_loop
async def test_a_flood_ends_with_the_count_of_the_rest():
    with Webhook() as hook:
        async with notifying(None, [hook.url]) as run:
            for turn in ("opened", "worsened", "ended"):
                run.writer.add([], encounters=[record(number, turn) for number in range(500)])
            await run.notifier.drain()
    assert len(hook.messages) == 31
    assert hook.messages[-1]["title"] == "490 more encounters"
    assert run.state.notifications.capped == 490


@in_event_loop
async def test_the_daily_summary_comes_once_and_is_no_all_clear_on_poor_coverage(monkeypatch):
    class Clock:
        moment = datetime(2026, 3, 1, 7, 29)
        now = classmethod(lambda cls, _zone: cls.moment)

    monkeypatch.setattr(notifier_module, "datetime", Clock)
    with Webhook() as hook:
        settings = ['notify.summary_at="07:30"', "notify.min_severity=warning"]
        async with notifying(None, [hook.url], *settings) as run:
            await asyncio.sleep(0.05)
            run.writer.add([], encounters=[record(0, severity="caution")])
            run.state.counts.watched_ms += 7_200_000
            run.state.counts.unwatched_ms["no_position"] += 7_200_000
            await asyncio.sleep(0.05)
            assert not run.state.notifications.waiting + len(hook.messages)
            Clock.moment = datetime(2026, 3, 1, 7, 30)
            await until(lambda: hook.messages)
            await asyncio.sleep(0.1)
    (summary,) = hook.messages
    assert summary["title"] == "Daily summary: 1 encounter, but little was watched"
    assert "2.0 flight hours" in summary["message"]
    assert "Only 50 % of the flying was watched" in summary["message"]


def test_a_test_message_says_what_came_of_it(capsys, monkeypatch):
    with Webhook() as good, Webhook() as bad:
        bad.fault = 401
        monkeypatch.setenv("HOOKS", f"{good.url} {bad.url}/{SECRET}")
        assert app(["--notify", good.url, "--notify-test"], standalone_mode=False) == 0
        assert app(["--notify", "${HOOKS}", "--notify-test"], standalone_mode=False) == 1
    assert [message["title"] for message in good.messages] == ["Airprox: test"] * 2
    assert capsys.readouterr().out.splitlines()[1:] == [
        "--notify 1 (json://): sent",
        "--notify 2 (json://): not sent: HTTP status 401; check the login or token",
    ]


@pytest.mark.parametrize("url", [f"nothing://{SECRET}", SECRET, f"json://:{SECRET}@"])
def test_a_bad_url_is_refused_without_being_quoted(url, caplog):
    with pytest.raises(InputError, match=r"--notify 1.*cannot use this URL") as refusal:
        open_destinations(NotifySettings(urls=(url,)))
    assert SECRET not in str(refusal.value) + caplog.text


def test_without_apprise_the_cure_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    with pytest.raises(InputError, match=r"airprox\[notify\]"):
        open_destinations(NotifySettings(urls=("json://127.0.0.1:9",)))


@pytest.mark.parametrize(
    "url",
    [
        *("ntfy://ntfy.sh/t", "ntfy://t", "ntfy://NTFY.SH./t", "ntfy://ntfy.sh:80/t"),
        *("ntfy://me:pw@ntfy.sh/t/u", "ntfy://ntfy.sh/t?mode=private", "http://ntfy.sh/t"),
        *("ntfys://ntfy.sh/t", "ntfy://tk_a1@ntfy.sh/t", "ntfy://ntfy.sh?to=t", "json://ntfy.sh/t"),
    ],
)
@in_event_loop
async def test_ntfy_sh_is_reached_only_over_https(url, monkeypatch):
    asked = []

    def send_nothing(_adapter, request, **_):
        asked.append(urlsplit(request.url))
        raise requests.ConnectionError

    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", send_nothing)
    for destination in open_destinations(NotifySettings(urls=(url,))):
        await destination.send(trial_message())
    assert {(each.scheme, each.hostname.rstrip("."), each.port) for each in asked} == {
        ("https", "ntfy.sh", None)
    }


@pytest.mark.parametrize("separator", [",", ", ", " , ", ";", "|", "\n", ",\r\n", "\t"])
def test_urls_in_one_text_are_destinations_of_their_own(separator, capsys):
    with Webhook() as first, Webhook() as second:
        text = f"{ntfy(first, 'a')}{separator}{ntfy(second, SECRET)}{separator}"
        assert app(["--notify", text, "--notify-test"], standalone_mode=False) == 0
    assert [[m["topic"] for m in hook.messages] for hook in (first, second)] == [["a"], [SECRET]]
    assert capsys.readouterr().out.count(": sent") == 2


@pytest.mark.parametrize("joint", ["", "+", "&", "/", '","', "\\n", "?x=1&"])
def test_urls_that_are_run_together_are_refused(joint):
    urls = (f"json://127.0.0.1:9/a{joint}json://127.0.0.1:9/{SECRET}",)
    with pytest.raises(InputError, match="a space or a comma between two URLs"):
        open_destinations(NotifySettings(urls=urls))


@pytest.mark.parametrize(
    ("url", "count"),
    [
        ("ntfy://pi/a?click=https://example.org/", 1),
        ("ntfy://pi/a,b/c?to=d&retry=3", 4),
        ("tgram://123456789:abcdefg_hijklmnop/12/34:5", 2),
        ("mailtos://me:pw@example.org?to=Al Bo <a@example.org>,b@example.org", 2),
        ("slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ/#a/#b", 2),
    ],
)
def test_each_recipient_is_a_destination(url, count):
    assert len({each.key for each in open_destinations(NotifySettings(urls=(url,)))}) == count


@in_event_loop
async def test_a_recipient_that_fails_neither_repeats_nor_holds_up_the_others():
    with Webhook() as hook:
        hook.fault = lambda message: 403 if message["topic"] == SECRET else None
        hook.reply = {"code": 40301, "http": 403, "error": f"forbidden: {SECRET}"}
        async with notifying(None, [ntfy(hook, f"a/{SECRET}/c")]) as run:
            health = run.state.notifications
            run.writer.add([], encounters=STORY)
            await until(lambda: health.sent == 6 and health.failures > 3)
            assert health.last_error == (
                "--notify 1 (ntfy://), recipient 2: HTTP status 403 (code 40301);"
                " check the login or token"
            )
            hook.fault = None
            await run.notifier.drain()
    for topic in ("a", SECRET, "c"):
        titles = [message["title"] for message in hook.messages if message["topic"] == topic]
        assert [title.partition(":")[0] for title in titles] == HEADLINES


@pytest.mark.parametrize(
    ("status", "headers"),
    [(429, {"Retry-After": "1"}), (503, {"Date": NOON % 0, "Retry-After": NOON % 1})],
)
@in_event_loop
async def test_a_server_is_left_alone_as_long_as_it_asks(status, headers, tmp_path):
    """Even by a new warning, another of its topics, a stop and a restart."""
    with Webhook() as hook:
        hook.fault, hook.headers = status, headers
        async with notifying(tmp_path, [ntfy(hook, "a")], "notify.drain_s=0.1") as run:
            run.writer.add([], encounters=STORY[:1])
            await until(lambda: run.state.notifications.failures)
            hook.fault = None
            run.writer.add([], encounters=STORY[1:])
            await run.notifier.drain()
        async with notifying(tmp_path, [ntfy(hook, "a"), ntfy(hook, "b")]) as run:
            await run.notifier.drain()
    assert hook.asked_s[1] - hook.asked_s[0] >= 0.99
    assert [message["topic"] for message in hook.messages].count("a") == 3


@pytest.mark.parametrize(
    ("code", "words", "least_s"), [(42901, "too many requests", 0), (42908, "daily limit", 60)]
)
@in_event_loop
async def test_the_codes_of_ntfy_are_named(code, words, least_s):
    with Webhook() as hook:
        hook.fault, hook.reply = 429, {"code": code, "http": 429, "error": "limit reached"}
        (destination,) = open_destinations(NotifySettings(urls=(ntfy(hook, "a"),)))
        failure = await destination.send(trial_message())
    assert failure.cause.startswith(f"HTTP status 429 (code {code})") and words in failure.cause
    assert failure.is_rate_limit and failure.wait_s >= least_s


@in_event_loop
async def test_a_warning_waits_neither_behind_cautions_nor_for_their_back_off(monkeypatch):
    monkeypatch.setattr(notifier_module, "FIRST_RETRY_S", 3600)
    monkeypatch.setattr(notifier_module, "LONGEST_RETRY_S", 3600)
    with Webhook() as hook:
        hook.fault = 500
        async with notifying(None, [hook.url]) as run:
            run.writer.add([], encounters=[record(number, "opened") for number in range(5)])
            await until(lambda: run.state.notifications.failures)
            hook.fault = None
            run.writer.add([], encounters=[record(9, "opened", severity="warning")])
            await until(lambda: len(hook.messages) == 6)
    assert headlines(hook) == ["Warning", *["Caution"] * 5]


@in_event_loop
async def test_the_pause_after_a_bare_429_doubles_and_no_warning_cuts_it_short(monkeypatch):
    monkeypatch.setattr(notifier_module, "FIRST_PAUSE_S", 0.3)
    with Webhook() as hook:
        hook.fault = 429
        async with notifying(None, [ntfy(hook, "a")]) as run:
            for failures, turn in enumerate(STORY, 1):
                run.writer.add([], encounters=[turn])
                await until(lambda n=failures: run.state.notifications.failures >= n)
    assert (np.diff(hook.asked_s[:3]) >= [0.3, 0.6]).all()


@pytest.mark.parametrize(
    ("option", "expected"), [("", [None, "high", "max", "low"]), ("?priority=min", ["min"] * 4)]
)
@in_event_loop
async def test_on_ntfy_a_near_collision_sounds_loudest_unless_the_url_sets_a_priority(
    option, expected
):
    story = [*STORY[:2], record(0, grade="near_collision"), record(1)]
    with Webhook() as hook:
        async with notifying(None, [ntfy(hook, f"a{option}")]) as run:
            run.writer.add([], encounters=story)
            await run.notifier.drain()
    assert [headers["X-Priority"] for headers in hook.request_headers] == expected


def test_a_monitor_says_when_its_receiver_is_dead_and_when_it_is_back():
    receiver = FakeReceiver()
    settings = ["--set=notify.unwatched_s=1", "--set=site.time_zone=Asia/Tokyo"]
    with Webhook() as hook, Monitor("--source", receiver.url, "--notify", hook.url, *settings):
        wait_for(lambda: hook.messages, "the first message")
        with receiver, Feeder(receiver.send, frame_schedule(urgent_pair()[:1])):
            wait_for(lambda: hook.messages[1:], "the second message")
    assert headlines(hook)[:2] == ["Not watching", "Watching again"]
    assert receiver.url in hook.messages[0]["message"] and " JST" in hook.messages[0]["message"]
