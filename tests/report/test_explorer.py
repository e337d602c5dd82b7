"""The report's slider and globe work in a real browser with no network."""

import base64
import io
import math
import re

import h5py
import matplotlib.image
import pytest
from browsing import BROWSER, next_frame, offline_page
from launching import command, output, run, small_job, sweep

from hopper_mpi import load_results

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not BROWSER, reason="needs Chromium")]


def check_hemisphere(page, canvas, note):
    """At θ = π/4, the share 1 − arccos(tan λ)/π of the jumps from latitude λ stays in the north."""

    def share_at_centre():
        page.mouse.move(x, y)
        next_frame(page)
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
    keys = {"setups": ["antipodal", "two_lawn"], "grid": "healpix:16"}
    job = small_job(folder, theta=theta, sharpen=True, bound=True, **keys)
    sweep(job)
    with h5py.File(output(job), "r+") as file:  # A shape with no hits is listed as a doubt.
        for record in file["results/antipodal/0.800000000pi_healpix:16/search_records"].values():
            record["shape_hits"][...] = 0
        for record in file["results/two_lawn/0.800000000pi_healpix:16/search_records"].values():
            record["shape_hits"][...] = 0
            record.attrs["anneals"] = 0
    run(command("report", output(job), "-o", folder))
    return folder


@pytest.fixture
def page(folder):
    with offline_page() as page:
        page.goto((folder / "index.html").as_uri())
        yield page


@pytest.fixture
def phone(folder):
    screen = {"width": 360, "height": 720}
    with offline_page(viewport=screen, has_touch=True, is_mobile=True) as page:
        page.goto((folder / "index.html").as_uri())
        yield page


def state(page):
    next_frame(page)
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


def follow(page, fragment):
    """Return the point that the page shows at this address, and its notice."""
    page.goto(f"{page.url.partition('#')[0]}#{fragment}")
    return state(page)[1].partition(":")[0], page.inner_text("#notice")


def test_a_link_finds_its_point_however_it_is_spelt(page):
    wanted = {
        "setup=two_lawn&theta=0.250pi": "two_lawn, θ = 0.25π",
        "setup=two_lawn&theta=4pi/5": "two_lawn, θ = 0.8π",
        "theta=pi/4&setup=two_lawn": "two_lawn, θ = 0.25π",
        "setup=two_lawn&theta=0.8pi.": "two_lawn, θ = 0.8π",
        "theta=45deg&setup=Two-Lawn),": "two_lawn, θ = 0.25π",
        "setup=antipodal&theta=0.8π": "antipodal, θ = 0.8π",
        "setup=antipodal&theta=0.785398rad": "antipodal, θ = 0.25π",
        "setup=two_lawn&theta=-1/2@3pi/4+0.5@pi/4": "two_lawn, θ = 0.5@0.25pi - 0.5@0.75pi",
        "setup=two_lawn": "two_lawn, θ = 0.29π",
        "probability": "antipodal, θ = 0.29π",
    }
    found = {fragment: follow(page, fragment) for fragment in wanted}
    assert found == {fragment: (point, "") for fragment, point in wanted.items()}


def test_a_link_to_no_point_shows_the_nearest_with_a_notice(page):
    wanted = {
        "setup=two_lawn&theta=0.7pi": "two_lawn, θ = 0.8π",
        "setup=non_antipodal&theta=0.25pi": "antipodal, θ = 0.25π",
        "setup=two_lawn, area 0.1&theta=0.8pi": "two_lawn, θ = 0.8π",
        "setup=two_lawn&theta=0.8": "two_lawn, θ = 0.29π",
        "setup=two_lawn&angle=0.8pi": "two_lawn, θ = 0.29π",
    }
    for fragment, nearest in wanted.items():
        point, notice = follow(page, fragment)
        assert point == nearest
        assert "This report has no point at" in notice
    page.click("#after")
    assert page.inner_text("#notice") == ""


def test_back_from_a_doubt_returns_to_the_point_and_the_place_in_the_list(page):
    opening = state(page)
    page.click("summary:has-text('a better shape may exist')")
    link = page.locator("li a", has_text="antipodal 0.8pi")
    link.scroll_into_view_if_needed()
    place = link.bounding_box()["y"]
    link.click()
    assert state(page)[1].startswith("antipodal, θ = 0.8π")
    assert page.evaluate("scrollY") == 0
    page.go_back()
    assert state(page) == opening
    assert link.bounding_box()["y"] == pytest.approx(place, abs=30)


def test_back_from_a_figure_s_file_leaves_its_section_open(page):
    page.click("summary:has-text('Edges and spectra')")
    page.click("a[href='spectra.png']")
    page.wait_for_url("**/spectra.png")
    page.go_back()
    assert page.is_visible("#spectra")


def test_a_point_with_no_anneals_says_where_its_shape_came_from(page):
    follow(page, "setup=two_lawn&theta=0.8pi")
    assert re.search("No anneals checked this shape. The outline came from “.+”", state(page)[1])


def test_the_table_s_header_stays_in_view(page):
    page.set_viewport_size({"width": 800, "height": 150})
    page.click("summary:has-text('All results')")
    page.locator("tr").last.evaluate("row => row.scrollIntoView({block: 'end'})")
    assert page.locator("th").first.bounding_box()["y"] >= 0


def test_a_vertical_drag_of_a_finger_tilts_the_globe(phone):
    box = phone.locator("#lawn").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    screen = phone.context.new_cdp_session(phone)
    for step in range(9):
        touch = {"x": x, "y": y - 10 * step}
        kind = "touchMove" if step else "touchStart"
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [touch]})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert phone.evaluate("scrollY") == 0
    phone.touchscreen.tap(x, y)
    next_frame(phone)
    assert "This is off the lawn" in phone.inner_text("#jumps")


def test_a_thumb_can_reach_every_point(phone):
    controls = phone.locator("#explorer :is(button, select, input)").all()
    boxes = [control.bounding_box() for control in controls]
    assert min(min(box["width"], box["height"]) for box in boxes) >= 44
    assert phone.locator("#slider").bounding_box()["width"] > 300
    phone.select_option("#angle", "0.8π")
    assert state(phone)[1].startswith("antipodal, θ = 0.8π")


def yellow_share(page):
    """Return the share of the globe's picture that is off the lawn."""
    png = base64.b64decode(state(page)[2].partition(",")[2])
    red, _, blue, opacity = matplotlib.image.imread(io.BytesIO(png)).T
    return (red > blue)[opacity == 1].mean()


def test_a_magnified_globe_keeps_the_edge_in_view(page):
    for _ in range(4):
        page.get_by_label("Zoom in").click()
    assert 0.05 < yellow_share(page) < 0.95
    page.click("#before")
    assert 0.05 < yellow_share(page) < 0.95
