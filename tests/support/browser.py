"""Opening a report from disk in headless Chromium, and noting what it complains of or fetches."""

from contextlib import contextmanager

import needs

LAPTOP, PHONE = (1280, 800), (390, 800)
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@contextmanager
def chromium():
    playwright = needs.module("playwright.sync_api", "playwright")
    path = needs.program("chromium")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=_QUIET)
        yield browser
        browser.close()


def wait_until_drawn(page):
    page.wait_for_function("() => document.body.dataset.ready")


@contextmanager
def opened(browser, path, size=LAPTOP):
    """The page, once it is drawn. Any console error, dialog or request fails the block."""
    page = browser.new_page(viewport={"width": size[0], "height": size[1]}, offline=True)
    address, faults = path.resolve().as_uri(), []
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url != address and faults.append(request.url))
    try:
        page.goto(address)
        if not faults:
            wait_until_drawn(page)
            yield page
    finally:
        page.close()
        assert not faults, faults
