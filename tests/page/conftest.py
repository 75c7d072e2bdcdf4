import os
from pathlib import Path

import pytest
from browsing import SCREEN, serving, settle
from playwright.sync_api import sync_playwright
from support import program


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium = program("chromium", "chromium-browser", "google-chrome")
    with serving(tmp_path_factory.mktemp("work")) as address, sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        yield launched.new_context(viewport=SCREEN, permissions=["clipboard-read", "clipboard-write"]), address


@pytest.fixture
def page(browser, request):
    """With VISCOFIT_SCREENSHOTS naming a folder, each test leaves its last view there, wide and narrow."""
    context, address = browser
    context.request.delete(f"{address}_/work")
    page, faults = context.new_page(), []
    page.set_default_timeout(90_000)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog.message))
    page.on("request", lambda sent: sent.url.startswith((address, "data:", "blob:")) or faults.append(sent.url))
    page.on("response", lambda reply: reply.status < 500 or faults.append(reply.url))
    page.goto(address)
    settle(page)
    yield page
    for width in (SCREEN["width"], 380):
        page.set_viewport_size({**SCREEN, "width": width})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        if folder := os.environ.get("VISCOFIT_SCREENSHOTS"):
            page.wait_for_timeout(500)
            page.screenshot(path=Path(folder, f"{request.node.name}-{width}.png"), full_page=True)
    page.evaluate("localStorage.clear()")
    page.close()
    assert not faults
