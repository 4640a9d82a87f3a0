"""Ways to see what the page shows."""

from playwright.sync_api import expect

from tests.support.servers import wait_for

DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 360, "height": 700}

# Keeps what the last frame wrote on the canvas, which the page's elements cannot show.
WATCH_CANVAS = """
const canvas = CanvasRenderingContext2D.prototype;
const { arc, clearRect, fillText } = canvas;
window.written = [];
canvas.clearRect = function (...box) { window.written = []; clearRect.apply(this, box); };
canvas.arc = function (x, y, radius, ...rest) {
  window.written.push({ text: `circle ${radius}`, x, y });
  arc.call(this, x, y, radius, ...rest);
};
canvas.fillText = function (text, x, y) {
  window.written.push({ text, x, y, width: this.measureText(text).width, colour: this.fillStyle });
  fillText.call(this, text, x, y);
};
"""


def written(page):
    return {item["text"]: item for item in page.evaluate("written")}


def wait_until_written(page, *texts):
    return wait_for(lambda: set(texts) <= set(found := written(page)) and found, f"{texts}")


def expect_feed(page, state):
    expect(page.locator("body")).to_have_attribute("data-feed", state)


def expect_to_fit(page, selector):
    """That nothing in it is cut off at the side."""
    box = page.locator(selector).bounding_box()
    assert box["x"] >= 0 and box["x"] + box["width"] <= page.viewport_size["width"]
    assert page.locator(selector).evaluate("part => part.scrollWidth <= part.clientWidth")


def download(page, name, folder):
    with page.expect_download() as started:
        page.get_by_role("link", name=name).click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path
