import asyncio
import json
from contextlib import asynccontextmanager

import aiohttp
import pytest

from monitor.service.web import stream
from replay.simulation import encounter, traffic
from tests.support.servers import PATIENCE_S, wait_for
from tests.support.web import Site, event

CLIENTS = ("airprox_web_clients",)


@asynccontextmanager
async def connected(site, path="api/v1/stream"):
    before = site.metrics()[CLIENTS]
    async with aiohttp.ClientSession() as session, session.ws_connect(site.url + path) as socket:
        wait_for(lambda: site.metrics()[CLIENTS] > before, "the client to be counted")
        yield socket


def run(work):
    """With a time limit, so that a message that never comes fails the test."""
    asyncio.run(asyncio.wait_for(work, PATIENCE_S))


def test_events_are_byte_for_byte_those_of_the_api():
    async def scenario(site):
        async with connected(site) as socket:
            site.fly(encounter("head-on", cpa_s=40), 90)
            listed = site.request("/api/v1/events?order=oldest").text
            total = len(json.loads(listed)["events"])
            sent = [await socket.receive_str() for _ in range(total)]
        assert total >= 6
        assert f'"events":[{",".join(sent)}]' in listed

    with Site() as site:
        run(scenario(site))


def test_a_new_page_gets_trails_and_then_the_picture():
    async def scenario(site):
        async with connected(site, "page/stream") as socket:
            trails, picture = await socket.receive_json(), await socket.receive_json()
        assert trails["type"] == "trails"
        listed = site.get_json("/api/v1/aircraft")["aircraft"]
        assert len(listed) >= 10
        assert picture["aircraft"] == {name: [row[name] for row in listed] for name in listed[0]}

    with Site() as site:
        site.fly(traffic(20, duration_s=30), 20)
        run(scenario(site))


def test_a_client_past_the_limit_is_told_why():
    async def scenario(site):
        async with connected(site), aiohttp.ClientSession() as session:
            refusal = await (await session.ws_connect(site.url + "api/v1/stream")).receive()
            assert refusal.data == aiohttp.WSCloseCode.TRY_AGAIN_LATER
            assert "web.max_clients" in refusal.extra
        wait_for(lambda: site.metrics()[CLIENTS] == 0, "the place to be freed")
        assert site.metrics()["airprox_web_clients_dropped_total", "limit"] == 1

    with Site("web.max_clients=1") as site:
        run(scenario(site))


@pytest.mark.parametrize(("limit", "value"), [("SEND_TIMEOUT_S", 3), ("MAX_WAITING_EVENTS", 30)])
def test_a_client_that_stops_reading_is_dropped_and_others_lose_nothing(monkeypatch, limit, value):
    monkeypatch.setattr(stream, "SEND_TIMEOUT_S", PATIENCE_S)
    monkeypatch.setattr(stream, limit, value)

    async def scenario(site):
        async with connected(site), connected(site) as reader:
            for number in range(150):  # 15 MB, which is more than the kernel will buffer.
                site.publish([event(number, summary="x" * 100_000)])
                assert (await reader.receive_json())["id"] == f"alert-{number}"
            wait_for(lambda: site.metrics()[CLIENTS] == 1, "the slow client to go")
        assert site.metrics()["airprox_web_clients_dropped_total", "slow"] == 1

    with Site() as site:
        run(scenario(site))


def test_stopping_delivers_the_last_events_and_says_goodbye():
    async def scenario(site):
        async with connected(site) as socket:
            site.publish([event(number) for number in range(50)])
            stopping = asyncio.create_task(asyncio.to_thread(site.stop))
            assert len([message async for message in socket]) == 50
            assert socket.close_code == aiohttp.WSCloseCode.GOING_AWAY
            await stopping

    with Site() as site:
        run(scenario(site))
