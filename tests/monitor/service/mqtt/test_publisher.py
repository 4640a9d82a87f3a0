import asyncio
import signal
import subprocess
from contextlib import asynccontextmanager, closing, suppress

import pytest

from monitor.service import link
from monitor.service.endpoints import broker_endpoint
from monitor.service.mqtt.broker import Broker
from monitor.service.mqtt.publisher import Publisher
from monitor.service.tasks import running
from tests.support.history import record, storing
from tests.support.live import in_event_loop, listening, until
from tests.support.needs import program
from tests.support.servers import HOST, Mosquitto, Subscriber, free_port
from tests.support.web import event

pytestmark = pytest.mark.usefixtures("brisk")

CONFLICTS = [event(number, event="cleared") for number in range(30)]
LOSS = event(99, "separation", "lost", event="cleared")


@asynccontextmanager
async def publishing(folder, url, *overrides):
    settings = [f"mqtt.url={url}", "service.drain_s=0.1", "mqtt.timeout_s=5", *overrides]
    async with storing(folder, *settings, has_broker=True) as run:
        broker = Broker(broker_endpoint(run.state.settings), run.state.settings.mqtt)
        publisher = Publisher(broker, run.writer.backlog, run.state, "test")
        async with running(publisher.run()):
            yield run
            await publisher.drain()


def ids(subscriber):
    return [each["id"] for each in subscriber.events]


@pytest.mark.parametrize("queued", [1000, 0])  # With 0, Mosquitto 2.0.11 also hangs up.
@in_event_loop
async def test_a_denied_topic_is_kept_until_allowed_and_holds_up_no_other(
    queued, tmp_path, monkeypatch
):
    monkeypatch.setattr(link, "FIRST_RETRY_S", 0.005)
    monkeypatch.setattr(link, "LONGEST_RETRY_S", 0.005)
    acl = tmp_path / "acl"
    acl.write_text("topic read airprox/#\ntopic write airprox/alerts/separation\n")
    config = [f"acl_file {acl}", f"max_queued_messages {queued}"]
    with Mosquitto(tmp_path, *config) as broker, Subscriber(broker) as subscriber:
        async with publishing(tmp_path / "data", broker.url) as run:
            run.writer.add([*CONFLICTS[:25], LOSS], encounters=[record(0, "opened"), record(0)])
            health = run.state.mqtt
            await until(lambda: ids(subscriber) == [LOSS.id] and health.refused_topics == 3)
            await until(lambda: health.published == 1)
            assert health.backlog == 25
            await until(lambda: "airprox/alerts/conflict (not authorized)" in health.last_error)
        async with publishing(tmp_path / "data", broker.url) as run:
            run.writer.add(CONFLICTS[25:])
            await until(lambda: run.state.mqtt.refused_topics == 3)
            acl.write_text("topic readwrite airprox/#\n")
            broker.process.send_signal(signal.SIGHUP)
            await until(lambda: not len(run.writer.backlog) and not run.state.mqtt.last_error)
            await until(lambda: len(subscriber.events) == 31 and len(subscriber.encounters) == 2)
            await until(lambda: subscriber.status == "online")
    assert ids(subscriber) == [each.id for each in [LOSS, *CONFLICTS]]
    assert [each["event"] for each in subscriber.encounters] == ["opened", "ended"]


@in_event_loop
async def test_a_broker_that_hangs_up_on_a_refusal_is_never_sent_a_doubtful_batch(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(link, "FIRST_RETRY_S", 0.005)
    acl = tmp_path / "acl"
    acl.write_text(
        "topic read #\ntopic write airprox/status\ntopic write airprox/alerts/conflict\n"
    )
    denied = [event(100 + number, "separation", "lost", event="cleared") for number in range(30)]
    with Mosquitto(tmp_path, f"acl_file {acl}") as broker, Subscriber(broker) as subscriber:
        async with publishing(None, broker.url) as run:
            mixed = [each for pair in zip(CONFLICTS, denied, strict=True) for each in pair]
            run.writer.add(mixed, encounters=[record(0, "opened"), record(0)])
            health = run.state.mqtt
            await until(lambda: health.published == 30 and health.refused_topics == 2)
            await until(lambda: len(subscriber.events) == 30)
    assert sum("/alerts/" in topic for topic, *_ in subscriber.messages) == 30


@in_event_loop
async def test_a_broker_that_takes_one_message_at_a_time_gets_them_so(tmp_path):
    with Mosquitto(tmp_path, "max_inflight_messages 1") as broker, Subscriber(broker) as subscriber:
        async with publishing(None, broker.url) as run:
            run.writer.add(CONFLICTS)
            await until(lambda: len(subscriber.events) == len(CONFLICTS))
    assert not run.state.mqtt.reconnects


@in_event_loop
async def test_sources_connect_to_a_broker_that_insists_on_client_ids(tmp_path):
    with Mosquitto(tmp_path, "allow_zero_length_clientid false") as broker:
        async with listening(f"{broker.url}/a") as one, listening(f"{broker.url}/b") as other:
            await until(lambda: one.health.connected and other.health.connected)
    assert not one.health.reconnects + other.health.reconnects


@asynccontextmanager
async def in_front_of(broker, refusal, times):
    """A relay that answers so many attempts in MQTT 5 with `refusal`, and hangs up."""
    versions = []

    async def relay(reader, writer):
        with closing(writer), suppress(OSError):
            while data := await reader.read(65536):
                writer.write(data)

    async def serve(reader, writer):
        hello = await reader.read(65536)
        versions.append(hello[hello.index(b"MQTT") + 4])
        if versions[-1] == 5 and versions.count(5) <= times:
            writer.write(refusal)
            writer.close()
            return
        broker_reader, broker_writer = await asyncio.open_connection(HOST, broker.port)
        broker_writer.write(hello)
        await asyncio.gather(relay(reader, broker_writer), relay(broker_reader, writer))

    with closing(await asyncio.start_server(serve, HOST, 0)) as server:
        yield f"mqtt://{HOST}:{server.sockets[0].getsockname()[1]}", versions


@pytest.mark.parametrize(
    ("refusal", "times", "version"),
    [(b"\x20\x02\x00\x01", 99, 4), (b"", 99, 4), (b"", 1, 5), (b"\x20\x03\x00\x89\x00", 2, 5)],
    ids=["an old broker refuses", "or hangs up", "a new broker was restarting", "or busy"],
)
@in_event_loop
async def test_only_a_broker_without_mqtt_5_gets_3_1_1(refusal, times, version, tmp_path, caplog):
    with Mosquitto(tmp_path) as broker, Subscriber(broker) as subscriber:
        async with (
            in_front_of(broker, refusal, times) as (url, versions),
            publishing(None, url) as run,
        ):
            run.writer.add([LOSS])
            await until(lambda: subscriber.events)
    assert versions[-1] == version
    assert ("lacks MQTT 5" in caplog.text) == (version == 4)


@pytest.mark.parametrize(
    "limits",
    [["retain_available false"], ["max_qos 0"], ["retain_available false", "max_qos 0"]],
    ids=" and ".join,
)
@in_event_loop
async def test_a_broker_without_retain_or_qos_1_gets_everything(limits, tmp_path, caplog):
    with Mosquitto(tmp_path, *limits) as broker, Subscriber(broker) as subscriber:
        async with publishing(None, broker.url) as run:
            run.writer.add([*CONFLICTS, LOSS], encounters=[record(0, "opened"), record(0)])
            await until(lambda: len(subscriber.events) == 31 and len(subscriber.encounters) == 2)
            await until(lambda: not len(run.writer.backlog))
            assert (subscriber.status, run.state.mqtt.last_error) == ("online", None)
        await until(lambda: subscriber.status == "offline")
    assert ids(subscriber) == [each.id for each in [*CONFLICTS, LOSS]]
    assert not run.state.mqtt.reconnects
    assert "lacks MQTT 5" not in caplog.text


@in_event_loop
async def test_at_qos_0_a_message_that_the_broker_never_read_is_sent_again(tmp_path):
    with Mosquitto(tmp_path, "max_qos 0") as broker:
        async with publishing(None, broker.url) as run:
            await until(lambda: run.state.mqtt.connected)
            broker.freeze()
            run.writer.add([LOSS])
            await asyncio.sleep(0.3)
            broker.kill()
            await until(lambda: not run.state.mqtt.connected)
            assert (run.state.mqtt.backlog, run.state.mqtt.published) == (1, 0)
            broker.start()
            await until(lambda: run.state.mqtt.published == 1)


LARGE = event(50, event="cleared", summary="x" * 5000)
AROUND_LARGE = [*CONFLICTS[:5], LARGE, *CONFLICTS[5:], LOSS]


@pytest.mark.parametrize("limit", ["max_packet_size 4000", "message_size_limit 4000"])
@in_event_loop
async def test_an_event_that_is_too_large_is_named_and_holds_up_nothing(limit, tmp_path, caplog):
    with Mosquitto(tmp_path, limit) as broker, Subscriber(broker) as subscriber:
        async with publishing(None, broker.url) as run:
            run.writer.add(AROUND_LARGE)
            await until(lambda: len(subscriber.events) == 31 and not len(run.writer.backlog))
            assert "too large" in run.state.mqtt.last_error
    assert ids(subscriber) == [each.id for each in [*CONFLICTS, LOSS]]
    assert (run.state.mqtt.published, run.state.queues["outbox"].overflows) == (31, 1)
    assert "bytes for airprox/alerts/conflict are too large" in caplog.text
    assert "it refuses" not in caplog.text


@in_event_loop
async def test_the_announced_size_limit_is_used_to_the_byte(tmp_path):
    events = [event(n, event="cleared", id=f"a{n}", summary="x" * n) for n in range(10, 20)]
    topic = "airprox/alerts/conflict"
    limit = 3 + 2 + len(topic) + 2 + 1 + len(events[4].to_json())
    with Mosquitto(tmp_path, f"max_packet_size {limit}") as broker:
        async with publishing(None, broker.url) as run:
            run.writer.add(events)
            await until(
                lambda: run.state.mqtt.published + run.state.queues["outbox"].overflows == 10
            )
    assert (run.state.mqtt.published, run.state.mqtt.reconnects) == (5, 0)


@asynccontextmanager
async def hanging_up_at(broker, sign, goodbye):
    """A relay that answers whatever holds `sign` with `goodbye`, having announced no limit."""

    async def relay(reader, writer, sender=None):
        with closing(writer), suppress(OSError):
            while data := await reader.read(1 << 20):
                if sender and sign(data):
                    sender.write(goodbye)
                    sender.close()
                    return
                writer.write(data)

    async def serve(reader, writer):
        broker_reader, broker_writer = await asyncio.open_connection(HOST, broker.port)
        await asyncio.gather(relay(reader, broker_writer, writer), relay(broker_reader, writer))

    with closing(await asyncio.start_server(serve, HOST, 0)) as server:
        yield f"mqtt://{HOST}:{server.sockets[0].getsockname()[1]}"


@pytest.mark.parametrize(
    ("sign", "goodbye", "expected"),
    [
        (lambda data: b"x" * 5000 in data, b"\xe0\x01\x95", [*CONFLICTS, LOSS]),
        (lambda data: b"x" * 5000 in data, b"", [*CONFLICTS[:5], LOSS]),
        (lambda data: data[0] == 0x33, b"\xe0\x01\x9a", AROUND_LARGE),
        (lambda data: data[0] in (0x32, 0x33), b"\xe0\x01\x9b", AROUND_LARGE),
    ],
    ids=["too large", "no reason", "no retain", "no QoS 1"],
)
@in_event_loop
async def test_a_limit_that_shows_only_in_a_hang_up_is_learnt(sign, goodbye, expected, tmp_path):
    with Mosquitto(tmp_path) as broker, Subscriber(broker) as subscriber:
        async with hanging_up_at(broker, sign, goodbye) as url, publishing(None, url) as run:
            run.writer.add(AROUND_LARGE)
            await until(lambda: len(subscriber.events) == len(expected))
    assert ids(subscriber) == [each.id for each in expected]


@in_event_loop
async def test_events_go_over_tls_and_a_wrong_login_is_named(tmp_path):
    cert, key, passwords, port = tmp_path / "cert", tmp_path / "key", tmp_path / "pw", free_port()
    command = [program("openssl"), "req", "-x509", "-nodes", "-newkey", "ed25519", "-subj", "/CN=t"]
    command += ["-addext", f"subjectAltName=IP:{HOST}", "-keyout", key, "-out", cert]
    subprocess.run(command, check=True, capture_output=True)
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", passwords, "me", "pw"], check=True)
    config = [f"password_file {passwords}", f"listener {port} {HOST}"]
    config += [f"certfile {cert}", f"keyfile {key}"]
    url, trust = f"mqtts://me:pw@{HOST}:{port}", f"mqtt.ca_file='{cert}'"
    with Mosquitto(tmp_path, *config) as broker, Subscriber(broker) as subscriber:
        async with publishing(None, url) as run:
            assert "TLS failed" in await until(lambda: run.state.mqtt.last_error)
        async with publishing(None, url.replace("pw", "wrong"), trust) as run:
            assert "Not authorized" in await until(lambda: run.state.mqtt.last_error)
        async with publishing(None, url, trust) as run:
            run.writer.add(AROUND_LARGE)
            await until(lambda: len(subscriber.events) == run.state.mqtt.published == 32)
        await until(lambda: subscriber.status == "offline")


@in_event_loop
async def test_a_near_collision_with_no_alert_is_published_also_after_a_restart(tmp_path):
    lone = record(seq=1, severity="info", kinds=(), grade="near_collision")
    async with publishing(tmp_path / "data", f"mqtt://{HOST}:{free_port()}") as run:
        run.writer.add([], encounters=[lone])
    with Mosquitto(tmp_path) as broker, Subscriber(broker, "#") as subscriber:
        async with publishing(tmp_path / "data", broker.url):
            await until(lambda: subscriber.encounters)
    assert [(each["grade"], each["kinds"]) for each in subscriber.encounters] == [
        ("near_collision", [])
    ]
    assert {topic for topic, *_ in subscriber.messages} == {"airprox/encounters", "airprox/status"}


@pytest.mark.parametrize("queued", [1000, 0])
@in_event_loop
async def test_denied_discovery_holds_up_no_alert_and_is_sent_once_allowed(queued, tmp_path):
    (acl := tmp_path / "acl").write_text("topic read #\ntopic write airprox/#\n")
    config = [f"acl_file {acl}", f"max_queued_messages {queued}"]
    with Mosquitto(tmp_path, *config) as broker, Subscriber(broker, "#") as subscriber:
        async with publishing(None, broker.url, "mqtt.home_assistant=true") as run:
            await until(lambda: "homeassistant/" in (run.state.mqtt.last_error or ""))
            run.writer.add([LOSS])
            await until(lambda: subscriber.events)
            acl.write_text("topic readwrite #\n")
            broker.process.send_signal(signal.SIGHUP)
            await until(lambda: len({t for t, *_ in subscriber.messages if "/config" in t}) == 4)
            await until(lambda: not run.state.mqtt.refused_topics)
