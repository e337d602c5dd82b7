"""The report's slider, in a real browser with no network."""

import shutil

import pytest
from launching import output, small_job, sweep

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not BROWSER, reason="needs Chromium")]


def test_the_slider_moves_the_lawn_and_its_place_on_the_curve(tmp_path, cli):
    from playwright.sync_api import sync_playwright

    theta = ["0.25pi", "0.29pi", "0.8pi", "0.5@0.25pi - 0.5@0.75pi"]
    job = small_job(
        tmp_path, theta=theta, setups=["antipodal", "two_lawn"], sharpen=True, bound=True
    )
    sweep(job)
    cli("report", output(job), "-o", tmp_path)
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        page = (
            playwright.chromium.launch(executable_path=BROWSER, args=quiet)
            .new_context(offline=True)
            .new_page()
        )
        errors, requests = [], []
        page.on("pageerror", errors.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "index.html").as_uri())

        def state():
            page.wait_for_function("lawn.complete && lawn.naturalWidth > 0")
            return (
                page.inner_text("#reading"),
                page.get_attribute("#lawn", "src"),
                float(page.get_attribute("#marker", "cx")),
            )

        assert page.locator("#slider").bounding_box()["y"] < 720
        first = state()
        assert "θ = 0.29π: 7 cogs; sharp P = 0.7237" in first[0]
        page.press("#slider", "ArrowLeft")
        second = state()
        assert ("proven optimal" in second[0], second[1] != first[1], second[2] < first[2]) == (
            True,
        ) * 3
        box = page.locator("#curve").bounding_box()
        page.mouse.click(box["x"] + 0.85 * box["width"], box["y"] + 100)
        assert "θ = 0.8π: 3 stripes" in state()[0]
        page.select_option("#setup", "two_lawn")
        assert "L1 only" in page.inner_text("#legend")
        page.press("#slider", "End")
        assert "0.5@0.25pi - 0.5@0.75pi" in state()[0]
    assert errors == []
    assert all(url.startswith("file:") for url in requests)
