"""Tests open pages in a real browser that has no network."""

import contextlib
import shutil

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


@contextlib.contextmanager
def offline_page(**device):
    """Yield a page whose scripts must raise no error, and which must ask only for files."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=BROWSER, args=quiet)
        page = browser.new_context(offline=True, **device).new_page()
        errors, requests = [], []
        page.on("pageerror", errors.append)
        page.on("request", lambda request: requests.append(request.url))
        yield page
    assert errors == []
    assert all(url.startswith("file:") for url in requests)


def next_frame(page):
    page.evaluate("new Promise(requestAnimationFrame)")
