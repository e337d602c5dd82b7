"""The report's slider and globe, in a real browser with no network."""

import math
import re
import shutil

import pytest
from launching import command, output, run, small_job, sweep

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


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    theta = ["0.25pi", "0.29pi", "0.8pi", "0.5@0.25pi - 0.5@0.75pi"]
    job = small_job(folder, theta=theta, setups=["antipodal", "two_lawn"], sharpen=True, bound=True)
    sweep(job)
    run(command("report", output(job), "-o", folder))
    return folder


@pytest.fixture
def page(folder):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=BROWSER, args=quiet)
        page = browser.new_context(offline=True).new_page()
        errors, requests = [], []
        page.on("pageerror", errors.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto((folder / "index.html").as_uri())
        yield page
    assert errors == []
    assert all(url.startswith("file:") for url in requests)


def state(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    picture = page.evaluate("lawn.toDataURL()")
    return page.input_value("#setup"), page.inner_text("#reading"), picture


def test_the_slider_moves_the_lawn_and_its_place_on_the_curve(page):
    _, reading, picture = state(page)
    place = float(page.get_attribute("#marker", "cx"))
    assert re.match(r"antipodal, θ = 0.29π: 7 cogs\nP = 0.7237.*No lawn exceeds", reading)
    page.press("#slider", "ArrowLeft")
    assert "proven optimal" in state(page)[1]
    assert state(page)[2] != picture
    assert float(page.get_attribute("#marker", "cx")) < place
    check_hemisphere(page, "#lawn", "#jumps")
    box = page.locator("#curve").bounding_box()
    page.mouse.click(box["x"] + 0.85 * box["width"], box["y"] + 100)
    assert "θ = 0.8π: 3 stripes" in state(page)[1]
    page.select_option("#setup", "two_lawn")
    assert "L1 only" in page.inner_text("#legend")
    page.click("#after")
    assert "0.5@0.25pi - 0.5@0.75pi" in state(page)[1]


def test_back_reload_and_a_shared_address_keep_the_point(page):
    page.select_option("#setup", "two_lawn")
    chosen = state(page)
    assert chosen[1].startswith("two_lawn, θ = 0.29π")
    page.wait_for_url("**#setup=two_lawn*")
    address = page.url
    page.goto(address.split("index.html")[0] + "probability.png")
    page.go_back()
    assert state(page) == chosen
    page.reload()
    assert state(page) == chosen
    (colleague := page.context.new_page()).goto(address)
    assert state(colleague) == chosen


@pytest.mark.parametrize(("width", "height"), [(360, 720), (1366, 625)])
def test_a_small_window_shows_the_globe_and_the_reading_together(page, width, height):
    page.set_viewport_size({"width": width, "height": height})
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    for name in ("#lawn", "#reading", "#after"):
        box = page.locator(name).bounding_box()
        assert box["y"] + box["height"] <= height


def test_the_keyboard_zooms_resets_and_shows_a_far_circle(page):
    page.click("#after")
    page.focus("#lawn")
    whole = state(page)
    assert "The inset shows the far side" in page.inner_text("#jumps")
    page.keyboard.press("+")
    assert state(page) != whole
    page.keyboard.press("0")
    assert state(page) == whole


def test_a_notebook_s_globe_turns(page, folder):
    notebook = folder / "notebook.html"
    notebook.write_text(load_results(folder / "job.h5")[0]._repr_html_(), encoding="utf-8")
    page.goto(notebook.as_uri())
    check_hemisphere(page, "canvas", "p")
