"""The page in headless Chromium."""

import re
from dataclasses import replace
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from monitor.service.state import SourceHealth
from replay.simulation import encounter, traffic
from tests.support.live import sbs_schedule, urgent_pair
from tests.support.servers import (
    HOST,
    PATIENCE_S,
    FakeReceiver,
    Feeder,
    Monitor,
    free_port,
    wait_for,
)
from tests.support.web import Site, chromium, event, series_in

MARKUP = "<img src=x onerror=f()>"
DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 360, "height": 700}

# Keeps what the last frame wrote on the canvas, which the page's elements cannot show.
WATCH_CANVAS = """
const canvas = CanvasRenderingContext2D.prototype;
const { clearRect, fillText } = canvas;
window.written = [];
canvas.clearRect = function (...box) { window.written = []; clearRect.apply(this, box); };
canvas.fillText = function (text, x, y) {
  window.written.push({ text, x, y, width: this.measureText(text).width, colour: this.fillStyle });
  fillText.call(this, text, x, y);
};
"""


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_S * 1000)
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """Fails the test on a script error, a breach of the security policy or a foreign request."""
    faults = []
    page = browser.new_page(viewport=DESKTOP)
    page.set_default_timeout(PATIENCE_S * 1000)
    page.add_init_script(WATCH_CANVAS)
    page.on("pageerror", faults.append)
    page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
    page.on("request", lambda sent: _is_foreign(sent.url) and faults.append(sent.url))
    yield page
    page.close()
    assert faults == []


def _is_foreign(url):
    return urlsplit(url).hostname not in (HOST, None)


def written(page):
    return {item["text"]: item for item in page.evaluate("written")}


def wait_until_written(page, *texts):
    return wait_for(lambda: set(texts) <= set(found := written(page)) and found, f"{texts}")


def expect_feed(page, state):
    expect(page.locator("body")).to_have_attribute("data-feed", state)


def test_a_live_alert_appears_and_opens_with_markup_shown_as_text(page):
    first, second = urgent_pair()
    schedule = sbs_schedule([replace(first, callsign=MARKUP), second])
    with FakeReceiver("sbs") as receiver, Monitor("--source", receiver.url) as monitor:
        page.goto(monitor.url)
        expect(page.locator("#notice")).to_contain_text("Data is stale")
        expect(page.locator("#alerts")).to_contain_text("Alerts unknown")
        receiver.wait_for_client()
        with Feeder(receiver.send, schedule):
            alert = page.locator("#alerts .row")
            expect(alert.locator(".names")).to_have_text(f"{MARKUP} / SIM2")
            expect_feed(page, "live")
            wait_until_written(page, "SIM2", f"{MARKUP[:9]}…")

            alert.click()
            expect(page.locator("#encounter h2")).to_contain_text(MARKUP)
            for figure, lines in {"plan": 2, "altitude": 2, "horizontal": 1, "vertical": 1}.items():
                expect(page.locator(f"#{figure} path.series[d*=L]")).to_have_count(lines)
            expect(page.locator("#why")).to_contain_text(re.compile(r"The pair .*NM"))

            page.get_by_role("tab", name="History").click()
            expect(page.locator("#history .names").first).to_contain_text(MARKUP)
            assert page.locator("img[src=x]").count() == 0


def test_a_restarted_receiver_shows_on_the_page_and_in_the_metrics(page):
    schedule = sbs_schedule(encounter("laterally-separated", cpa_s=60, after_s=10))
    receiver = FakeReceiver("sbs")

    def metric(name, *labels):
        return series_in(monitor.get("/metrics"))[f"airprox_{name}", *labels]

    with receiver, Monitor("--source", receiver.url, "--set", "tracking.coast_s=3") as monitor:
        page.goto(monitor.url)
        with Feeder(receiver.send, schedule):
            wait_until_written(page, "SIM1", "SIM2")
            receiver.stop()
            expect(page.locator("#notice")).to_contain_text("No source is connected")
            page.locator("#feed").click()
            expect(page.locator("#sources .kind").first).to_have_text("down")
            expect(page.locator("#aircraft-count")).to_have_text("0")
            wait_for(lambda: "SIM1" not in written(page), "the aircraft to leave the display")
            assert metric("source_connected", receiver.url) == metric("tracks", "airborne") == 0

            receiver.start()
            expect(page.locator("#notice")).to_be_hidden()
            wait_until_written(page, "SIM1", "SIM2")
            assert metric("source_connected", receiver.url) == 1
            assert metric("source_reconnects_total", receiver.url) >= 1


def test_a_lost_monitor_empties_the_display_until_it_returns(page):
    listen = f"web.listen={HOST}:{free_port()}"
    with Site(listen) as site:
        site.fly(urgent_pair(), 10)
        page.goto(site.url)
        wait_until_written(page, "SIM1")
    expect_feed(page, "disconnected")
    expect(page.locator("#alerts .row")).to_have_count(0)
    wait_for(lambda: "SIM1" not in written(page), "the aircraft to leave the display")
    with Site(listen) as site:
        expect(page.locator("#alerts")).to_contain_text("No active alerts")
        site.state.sources.append(SourceHealth(MARKUP))
        expect(page.locator("#notice")).to_contain_text(f"{MARKUP} is down")


def test_the_history_is_searched_paged_and_linked_to(page):
    with Site() as site:
        site.publish([event(number) for number in range(60)])
        page.goto(site.url)
        page.get_by_role("tab", name="History").click()
        rows = page.locator("#history .row")
        expect(rows).to_have_count(50)
        page.get_by_text("Show older").click()
        expect(rows).to_have_count(60)

        page.get_by_label("Search the history").fill("mayday")
        expect(page.get_by_text("No event matches")).to_be_visible()
        site.publish([event(60, "emergency", "general", ["MAYDAY1"])])
        expect(rows).to_have_count(1)
        rows.click()
        page.reload()
        expect(page.locator("#encounter h2")).to_contain_text("MAYDAY1")
        expect(page.locator("#plan")).to_contain_text("No track was recorded")
        page.keyboard.press("Escape")
        expect(page.locator("#encounter")).to_be_hidden()


def test_a_pair_astride_the_antimeridian_is_drawn_together(page):
    with Site() as site:
        site.fly(encounter("head-on", latitude_deg=-17, longitude_deg=180, cpa_s=100), 10)
        east, west = (one["longitude"] for one in site.get_json("/api/v1/aircraft")["aircraft"])
        assert east > 179 and west < -179
        page.goto(site.url)
        labels = wait_until_written(page, "SIM1", "SIM2")
        assert 50 < labels["SIM2"]["x"] - labels["SIM1"]["x"] < 500
        assert labels["SIM1"]["colour"] == labels["SIM2"]["colour"] == "#ffb938"  # A caution.


def test_labels_never_overlap_and_a_filter_never_hides_an_alert(page):
    pair = urgent_pair()
    others = traffic(120, duration_s=20, radius_nm=90, avoid=pair)
    callsigns = {plan.callsign for plan in [*pair, *others]}
    with Site() as site:
        site.fly([*pair, *others], 10)
        page.goto(site.url)
        found = wait_until_written(page, "SIM1", "SIM2")
        labels = [found[text] for text in callsigns & set(found)]
        assert len(labels) > 40
        for a in labels:
            near = [b for b in labels if abs(a["y"] - b["y"]) < 24]
            assert [b for b in near if 0 <= b["x"] - a["x"] < a["width"]] == [a]

        page.get_by_label("Display options").click()
        page.get_by_label("From FL").fill("600")
        expect(page.locator("#hint")).to_contain_text("hidden by the level filter")
        assert callsigns & set(written(page)) == {"SIM1", "SIM2"}
        page.get_by_placeholder("Find aircraft").fill(others[0].callsign.lower())
        page.keyboard.press("Enter")
        expect(page.locator("#selection")).to_contain_text(f"{others[0].address:06x}")


def test_a_phone_signs_in_and_fits_the_encounter(page, monkeypatch):
    monkeypatch.setenv("AIRPROX_WEB_TOKEN", "correct horse")
    page.set_viewport_size(PHONE)
    with Site() as site:
        site.fly(urgent_pair(), 20)
        page.goto(site.url)
        for token in ["wrong", "correct horse"]:
            page.locator("#token").fill(token)
            with page.expect_navigation():
                page.get_by_role("button").click()
        page.locator("#alerts .row").click()
        for part in ["#plan", "#altitude", "#horizontal", "#why"]:
            page.locator(part).scroll_into_view_if_needed()
            box = page.locator(part).bounding_box()
            assert 300 < box["width"] <= box["x"] + box["width"] <= PHONE["width"]
        assert page.evaluate("document.body.scrollWidth") == PHONE["width"]


def test_tiles_are_fetched_once_they_are_set(page):
    listen = f"{HOST}:{free_port()}"
    tiles = [
        f"web.tiles_url=http://{listen}/tiles/{{z}}/{{x}}/{{y}}",
        "web.tiles_attribution=<b>Map",
    ]
    with Site(f"web.listen={listen}", *tiles) as site:
        with page.expect_request(re.compile(r"/tiles/\d+/\d+/\d+")):
            page.goto(site.url)
        expect(page.locator(".leaflet-control-attribution")).to_have_text("<b>Map")
