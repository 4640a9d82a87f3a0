"""One Chromium for all the tests of this folder."""

from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.browser.looking import DESKTOP, PHONE, WATCH_CANVAS
from tests.support.servers import HOST, PATIENCE_S
from tests.support.web import chromium


@pytest.fixture(scope="package")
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


@pytest.fixture(params=[DESKTOP, PHONE], ids=["desktop", "phone"])
def any_screen(page, request):
    page.set_viewport_size(request.param)
    return page


def _is_foreign(url):
    return urlsplit(url).hostname not in (HOST, None)
