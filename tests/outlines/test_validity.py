import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.polygons import loop_through, subdivided, wheel
from hopper_mpi import InputError, score_outline
from hopper_mpi.grids.grid import from_polar
from hopper_mpi.model.shapes import cog_corners

EQUATOR, WHEEL = wheel(3, 0), wheel(5, 0.4)
ISLAND = loop_through(np.array([-1.0, -1.0, -0.8]), np.array([0.0, 0.4, 0.2]))
TURNS = np.arange(42) * 3 * math.tau / 42
NO_LAWNS = {
    "three equators": [EQUATOR] * 3,
    "three equators with no vertex in common": [EQUATOR, wheel(5, 0), wheel(7, 0)],
    "one loop that goes round three times": [np.tile(WHEEL, (3, 1))],
    "the same with new vertices each time": [loop_through(0 * TURNS[:40], TURNS[:40] * 42 / 40)],
    "a wheel, and itself both ways": [WHEEL, WHEEL[::-1], WHEEL],
    "an island both ways": [EQUATOR, ISLAND, ISLAND[::-1]],
    "three edges a hair apart": [
        loop_through(np.full(6, n * 1e-8), np.arange(6) * math.pi / 3) for n in (-1, 0, 1)
    ],
    "a spike with no width": [np.r_[EQUATOR[:1], ISLAND[2:], EQUATOR]],
    "a small island on the lawn": [
        wheel(400, 0),
        loop_through(1 + 1e-5 * np.array([0, 0, 1]), 1e-5 * np.array([0, 2, 1])),
    ],
}


@pytest.mark.parametrize("name", NO_LAWNS)
@pytest.mark.parametrize("seed", range(4))
def test_loops_that_repeat_overlap_or_wind_twice_are_refused_with_the_place(name, seed):
    rng, loops = np.random.default_rng(seed), NO_LAWNS[name]
    if seed:
        turn = Rotation.random(random_state=rng)
        loops = [np.roll(turn.apply(loop), rng.integers(3), axis=0) for loop in loops]
    if seed > 1:
        loops = [subdivided(loop, np.sort(rng.random(seed))) for loop in loops]
    with pytest.raises(InputError, match=r"latitude .* longitude"):
        score_outline(loops, "0.29pi")


def test_a_repeated_vertex_changes_nothing():
    assert score_outline([WHEEL.repeat(2, axis=0)], 1.0) == pytest.approx(score_outline([WHEEL], 1))


pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


def ring(polar, count=200):
    return from_polar(np.array(polar), np.arange(count) * math.tau / count)


@pytest.mark.parametrize(
    ("loops", "setup", "message"),
    [
        (
            [cog_corners(7, 0.4)[[2, 1, 0, *range(3, 14)]]],
            None,
            "crosses itself at latitude .* of loop 0",
        ),
        (
            [ring(0.5), ring(1.0), ring(2.0)[::-1]],
            None,
            "loop 0, faces the wrong way .* near latitude",
        ),
        ([ring(1.5)], None, "wrong area: 0.46"),
        ([cog_corners(8, 0.4)], "antipodal", "not antipodal: loop 0"),
        ([2 * EQUATOR], None, "vertex 0, is not on the unit sphere"),
        ([EQUATOR[:2]], None, "3 or more"),
        ([EQUATOR], "two_lawn", "needs the loops of 2"),
        ("lawn", None, "list of loops"),
    ],
)
def test_an_invalid_outlines_error_names_the_fault_and_its_place(loops, setup, message):
    with pytest.raises(InputError, match=message):
        score_outline(loops, 1.0, setup)


@pytest.mark.parametrize("lift", [1e-8, -1e-8])
def test_the_area_is_checked_to_its_promised_tolerance(lift):
    def cap(height):
        azimuth = np.arange(400) * math.tau / 400
        return [np.column_stack([np.cos(azimuth), np.sin(azimuth), np.full(400, height)])]

    assert score_outline(cap(lift / 10), 1.0) == pytest.approx(1 - 1 / math.pi)
    with pytest.raises(InputError, match="wrong area"):
        score_outline(cap(lift), 1.0)
