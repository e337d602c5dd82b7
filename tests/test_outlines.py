"""Sharp lawns, against closed forms and a second integral."""

import math
from dataclasses import replace

import numpy as np
import pytest
from oracles import circle_probability

import hopper_mpi as hop
from hopper_mpi import InputError, Outline, score_outline
from hopper_mpi.grids.grid import frame, from_polar, jump_ends, random_directions
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.polygons import cog_corners, on_cogged_lawn
from hopper_mpi.outlines.front import Front
from hopper_mpi.outlines.meetings import contains
from hopper_mpi.outlines.outline import area
from hopper_mpi.outlines.parallels import best_parallels, parallel_loops
from hopper_mpi.outlines.potential import potential
from hopper_mpi.outlines.sides import sides_of
from hopper_mpi.outlines.validity import check_outline

pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


def ring(polar, count=200):
    return from_polar(np.array(polar), np.arange(count) * math.tau / count)


EQUATOR = ring(math.pi / 2, 4)


def test_points_and_potentials():
    sides, points = (
        sides_of([cog_corners(7, 0.5)]),
        random_directions(2000, np.random.default_rng(0)),
    )
    assert np.array_equal(contains(sides, points), on_cogged_lawn(points, 7, 0.5))
    for theta in (0.3, 2.2):
        ends = [jump_ends(points[:40], theta, turn) for turn in np.arange(2000) * math.tau / 2000]
        sampled = 2 * on_cogged_lawn(np.array(ends), 7, 0.5).mean(axis=0) - 1
        assert potential(sides, points[:40], Jump.at(theta)) == pytest.approx(sampled, abs=6e-3)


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
def test_faults_say_which_and_where(loops, setup, message):
    with pytest.raises(InputError, match=message):
        score_outline(loops, 1.0, setup)


def test_loops_that_pass_each_other_are_joined():
    discs = [ring(0.5) @ frame(from_polar(np.array(0.8), np.array(turn))) for turn in (0.0, 1.1)]
    joined = Front.of([*discs, *(-disc for disc in discs), EQUATOR[::-1]][:2], False).untangled(
        1e-3
    )
    assert len(joined.loops()) == 1
    points = random_directions(100_000, np.random.default_rng(1))
    union = np.any([contains(sides_of([disc]), points) for disc in discs], axis=0)
    assert area(joined.loops()) == pytest.approx(4 * math.pi * union.mean(), abs=0.04)


def test_parallels_agree_with_their_polygons_and_stay_under_two_thirds():
    value, edges = best_parallels(0.97 * math.pi)[0]
    assert 0.6658 < value < 2 / 3
    assert score_outline(parallel_loops(edges, 1e-7), "0.97pi", "antipodal") == pytest.approx(
        value, abs=5e-7
    )


@pytest.mark.parametrize(
    ("setup", "angle"),
    [("antipodal", 0.29), ("two_lawn", 0.71), ("non_antipodal", 0.5), ("antipodal", 0.47)],
)
def test_sharpening_gives_a_valid_outline_and_its_true_probability(setup, angle):
    found = hop.optimise(angle * math.pi, setup, "healpix:24", effort="quick")
    sharp = hop.sharpen(found, effort="quick")
    assert (sharp.probability, sharp.lawns.tobytes()) == (found.probability, found.lawns.tobytes())
    assert sharp.sharp_probability > found.probability + 1e-3
    check_outline(sharp.outline.lawns, setup != "non_antipodal")
    sampled = circle_probability(sharp.outline.lawns, sharp.theta)
    assert sharp.sharp_probability == pytest.approx(sampled, abs=1e-4)
    assert score_outline(sharp.outline, sharp.theta, setup) == pytest.approx(
        sharp.sharp_probability, abs=3e-7
    )


def test_the_hemisphere_stands_where_it_is_optimal_and_cogs_appear_where_a_grid_hides_them():
    grid = hop.build_grid("healpix:16")
    north = hop.Result("antipodal", math.pi / 5, grid, 0.8, grid.points @ [0.1, 0.2, 1] > 0)
    assert hop.sharpen(north, effort="quick").sharp_probability == pytest.approx(0.8, abs=1e-12)
    cogged = hop.sharpen(replace(north, theta=2 * math.pi / 41), effort="quick")
    assert cogged.sharp_probability > 1 - 2 / 41 + 1e-5
    one = hop.analyze(cogged)
    assert (one.cogs, 0.03 < one.cog_height < 0.09) == (41, True)


def test_measures_come_from_the_outline_however_coarse_the_grid():
    grid = hop.build_grid("healpix:2")
    turn = frame(np.array([0.5, 0.3, 0.8]))
    plain = hop.Result(
        "antipodal", 0.3, grid, 0.5, grid.points @ [0.1, 0.2, 1] > 0, sharp_probability=0.5
    )
    one = hop.analyze(replace(plain, outline=Outline.of([[cog_corners(21, 0.1) @ turn]])))
    assert (one.cogs, one.cog_height) == (21, pytest.approx(0.1, abs=2e-3))
    loops = [loop @ turn for loop in parallel_loops(np.arange(1, 13) * math.pi / 24, 1e-5)]
    one = hop.analyze(replace(plain, theta=3.0, outline=Outline.of([loops])))
    assert (one.stripes, one.stripe_width) == (12, pytest.approx(math.pi / 24, abs=1e-5))
