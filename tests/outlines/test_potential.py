import math

import numpy as np
import pytest

from hopper_mpi.grids.grid import frame, from_polar, jump_ends, random_directions
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.shapes import cog_corners, on_cogged_lawn
from hopper_mpi.outlines.crossings import contains
from hopper_mpi.outlines.relaxing.potential import potential
from hopper_mpi.outlines.sides import sides_of

pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


def test_containment_and_the_potential_agree_with_sampling_a_cogwheel():
    sides, points = (
        sides_of([cog_corners(7, 0.5)]),
        random_directions(2000, np.random.default_rng(0)),
    )
    assert np.array_equal(contains(sides, points), on_cogged_lawn(points, 7, 0.5))
    for theta in (0.3, 2.2):
        ends = [jump_ends(points[:40], theta, turn) for turn in np.arange(2000) * math.tau / 2000]
        sampled = 2 * on_cogged_lawn(np.array(ends), 7, 0.5).mean(axis=0) - 1
        assert potential(sides, points[:40], Jump.at(theta)) == pytest.approx(sampled, abs=6e-3)


def test_the_potential_counts_a_circle_that_only_grazes_one_long_side():
    equator = np.array([(1.0, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)])
    theta, latitude = 0.5, 0.499
    points = from_polar(np.full(50, math.pi / 2 - latitude), np.linspace(0, 1, 50))
    exact = 1 - 2 * math.acos(math.tan(latitude) / math.tan(theta)) / math.pi
    assert potential(sides_of([equator]), points, Jump.at(theta)) == pytest.approx(exact, abs=1e-9)


def test_loops_of_any_size_are_kept_apart():
    """Sides are taken in runs of 15, which must end where a loop does."""
    loops = [
        from_polar(np.full(count, 0.2), np.arange(count) * math.tau / count) @ frame(axis)
        for count, axis in zip((15, 7, 16, 31, 14, 200), [*np.eye(3), *-np.eye(3)], strict=True)
    ]
    sides, points = sides_of(loops), random_directions(50, np.random.default_rng(1))
    ends = [jump_ends(points, 1.0, turn) for turn in np.arange(4000) * math.tau / 4000]
    sampled = 2 * contains(sides, np.concatenate(ends)).reshape(4000, 50).mean(axis=0) - 1
    assert np.ptp(sampled) > 0.2
    assert potential(sides, points, Jump.at(1.0)) == pytest.approx(sampled, abs=2e-3)
