"""The jump's circle on the turning globe agrees with points counted on the outline itself."""

import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from browsing import BROWSER, next_frame, offline_page

import hopper_mpi as hop
from hopper_mpi.figures import turning
from hopper_mpi.figures.projections import CAMERA, viewing_turn
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.outlines.relaxing.parallels import best_parallels, parallel_loops
from hopper_mpi.outlines.scoring.probability import outline_probability
from hopper_mpi.studies.common import antipodal_at

UP = np.array([0.0, 0.0, 1.0])
GRID = hop.build_grid("healpix:4")


def in_a_browser(test):
    return pytest.mark.slow(pytest.mark.skipif(not BROWSER, reason="needs Chromium")(test))


def wheel(cogs, height, vertices, phase=0.0):
    azimuths = np.arange(vertices) * math.tau / vertices
    latitudes = height * np.cos(cogs * azimuths + phase)
    radii = np.cos(latitudes)
    return np.c_[radii * np.cos(azimuths), radii * np.sin(azimuths), np.sin(latitudes)]


def stripes(over_pi):
    return [parallel_loops(best_parallels(antipodal_at(over_pi * math.pi))[1], 1e-5)]


CASES = {
    "stripes": lambda: (0.99, stripes(0.99)),
    "fine cogs": lambda: (0.03, [[wheel(67, 0.04, 67 * 20)]]),
    "cogs shorter than a drawn side": lambda: (0.004, [[wheel(501, 0.005, 501 * 2)]]),
    "cogs": lambda: (0.29, [[wheel(7, 0.4, 700)]]),
    "great circles": lambda: (0.5, [[wheel(5, 0.6, 10)]]),
    "two lawns": lambda: (0.8, [[wheel(5, 0.3, 700)], [wheel(5, 0.3, 700, math.pi)]]),
}


def result_of(over_pi, lawns):
    setup = Setup.TWO_LAWN if len(lawns) == 2 else Setup.ANTIPODAL
    problem = Problem(setup, Jump.at(over_pi * math.pi))
    sites = np.array([is_on(loops, GRID.points) for loops in lawns])
    probability = outline_probability(lawns, problem)
    outline = hop.Outline.of(lawns)
    return hop.Result(problem, GRID, 0.5, sites, outline=outline, sharp_probability=probability)


def is_on(loops, points):
    """Test each point by counting the loops north of it. Each must go once around the z axis."""
    azimuths = np.arctan2(points[..., 1], points[..., 0])
    count = 0
    for loop in loops:
        turns = np.arctan2(loop[:, 1], loop[:, 0])
        order = np.argsort(turns)
        normals = np.cross(np.roll(loop[order], 1, axis=0), loop[order])
        sides = np.searchsorted(turns[order], azimuths) % len(loop)
        count += (normals[sides] * points).sum(axis=-1) < 0
    top = max(loops, key=lambda loop: loop[:, 2].mean())
    holds_the_pole = np.cross(top[0], top[1])[2] > 0
    return count % 2 != holds_the_pole


def succeeds(lawns, points):
    return is_on(lawns[-1], points) == (len(lawns) == 1)


def counted_share(lawns, start, theta):
    east = np.cross(UP, start) / np.linalg.norm(np.cross(UP, start))
    turns = np.linspace(0, math.tau, 2000, endpoint=False)[:, None]
    ring = np.cos(turns) * east + np.sin(turns) * np.cross(start, east)
    return succeeds(lawns, math.cos(theta) * start + math.sin(theta) * ring).mean()


def random_points(count, highest=1.0):
    rng = np.random.default_rng(1)
    heights, turns = rng.uniform(-highest, highest, count), rng.uniform(0, math.tau, count)
    radii = np.sqrt(1 - heights**2)
    return np.c_[radii * np.cos(turns), radii * np.sin(turns), heights]


@pytest.fixture(scope="module")
def page():
    with offline_page() as page:
        yield page


def circles(page, result, starts):
    """Return each start's share, and the middle of each arc with whether it is drawn white."""
    page.goto("about:blank")
    page.add_script_tag(content=turning.script())
    turn = viewing_turn(UP, result.area)
    found = page.evaluate(
        """([lawn, starts]) => {
          const layers = lawn.layers.map(decode);
          return JSON.stringify(JSON.parse(starts).map((x) => landings(layers, x, lawn.angles[0]))
            .map(({at, arcs, share}) => [share, arcs.filter((arc) => arc.to - arc.from > 0.02)
              .map((arc) => [...at((arc.from + arc.to) / 2), +arc.succeeds])]));
        }""",
        [turning.turning_lawn(result, UP), json.dumps((starts @ turn.T).tolist())],
    )
    shares, arcs = zip(*json.loads(found), strict=True)
    arcs = np.concatenate(arcs)
    return np.array(shares), arcs[:, :3] @ turn, arcs[:, 3] == 1


@in_a_browser
@pytest.mark.parametrize("case", CASES)
def test_the_circle_s_share_and_colours_are_the_outline_s(page, case):
    over_pi, lawns = CASES[case]()
    theta = over_pi * math.pi
    starts = random_points(60, highest=min(1, 2 * theta))
    shares, middles, are_white = circles(page, result_of(over_pi, lawns), starts)
    assert shares == pytest.approx([counted_share(lawns, x, theta) for x in starts], abs=0.004)
    assert np.array_equal(are_white, succeeds(lawns, middles))


@in_a_browser
@pytest.mark.parametrize("case", ["stripes", "cogs", "two lawns"])
def test_the_mean_share_over_the_lawn_is_p(page, case):
    over_pi, lawns = CASES[case]()
    result = result_of(over_pi, lawns)
    n = np.arange(4000)
    heights, turns = (2 * n + 1) / len(n) - 1, n * math.pi * (3 - math.sqrt(5))
    radii = np.sqrt(1 - heights**2)
    spiral = np.c_[radii * np.cos(turns), radii * np.sin(turns), heights]
    shares = circles(page, result, spiral[is_on(lawns[0], spiral)])[0]
    assert shares.mean() == pytest.approx(result.probability, abs=0.002)


@in_a_browser
def test_a_notebook_s_globe_gives_the_share_under_the_pointer(page):
    over_pi, lawns = CASES["stripes"]()
    result = result_of(over_pi, lawns)
    page.set_content(result._repr_html_())
    box = page.locator("canvas").bounding_box()
    turn = viewing_turn(hop.analyze(result).axis, result.area)
    shown, counted = [], []
    for y in range(round(box["y"]) + 100, round(box["y"]) + 112):
        page.mouse.move(box["x"] + box["width"] / 2, y)
        next_frame(page)
        shown.append(float(re.search(r"([\d.]+)%", page.inner_text("p"))[1]) / 100)
        up = 2.04 * (0.5 - (y - box["y"]) / box["height"])
        start = np.array([0, up, math.sqrt(1 - up**2)]) @ CAMERA @ turn
        counted.append(counted_share(lawns, start, result.theta))
    assert shown == pytest.approx(counted, abs=0.004)


@in_a_browser
def test_a_lawn_that_is_drawn_in_part_says_so_and_gives_no_share(page, monkeypatch):
    monkeypatch.setattr(turning, "_MOST_TRACED_VERTICES", 1)
    bands = np.abs(GRID.points[:, 2]) > 0.5
    whole = result_of(*CASES["cogs"]())
    page.set_content(
        replace(whole, lawns=bands, outline=None, sharp_probability=None)._repr_html_()
    )
    page.hover("canvas")
    next_frame(page)
    assert page.inner_text("p").endswith("Loops left out: 1.")
