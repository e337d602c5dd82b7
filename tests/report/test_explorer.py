"""The report's slider and globe, in a real browser with no network."""

import math
import re
import shutil

import pytest
from launching import output, small_job, sweep

from hopper_mpi import load_results

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not BROWSER, reason="needs Chromium")]


def check_hemisphere(page, canvas, note):
    """At π/4. From latitude λ, the share 1 − arccos(tan λ)/π of the jumps stays in the north."""

    def share_at_centre():
        page.mouse.move(x, y)
        page.evaluate("new Promise(requestAnimationFrame)")
        return float(re.search(r"([\d.]+)%", page.inner_text(note))[1]) / 100

    box = page.locator(canvas).bounding_box()
    x, y, latitude = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, math.radians(22)
    assert share_at_centre() == pytest.approx(1 - math.acos(math.tan(latitude)) / math.pi, abs=6e-3)
    page.mouse.down()
    page.mouse.move(x, y - 0.7 * box["height"] / 2.04, steps=5)
    page.mouse.up()
    wanted = 1 - math.acos(math.tan(latitude - 0.7)) / math.pi
    assert share_at_centre() == pytest.approx(wanted, abs=6e-3)
    assert "This is off the lawn" in page.inner_text(note)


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
            page.evaluate("new Promise(requestAnimationFrame)")
            return (
                page.inner_text("#reading"),
                page.evaluate("lawn.toDataURL()"),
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
        assert page.evaluate("document.body.scrollHeight") < 7000
        check_hemisphere(page, "#lawn", "#jumps")
        box = page.locator("#curve").bounding_box()
        page.mouse.click(box["x"] + 0.85 * box["width"], box["y"] + 100)
        assert "θ = 0.8π: 3 stripes" in state()[0]
        page.select_option("#setup", "two_lawn")
        assert "L1 only" in page.inner_text("#legend")
        page.press("#slider", "End")
        assert "0.5@0.25pi - 0.5@0.75pi" in state()[0]
        notebook = tmp_path / "notebook.html"
        notebook.write_text(load_results(output(job))[0]._repr_html_(), encoding="utf-8")
        page.goto(notebook.as_uri())
        check_hemisphere(page, "canvas", "p")
    assert errors == []
    assert all(url.startswith("file:") for url in requests)
