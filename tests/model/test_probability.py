import itertools
import math

import numpy as np
import pytest
from known import problem_at
from launching import SETUPS
from oracles import plain_probability, random_lawns
from scipy.spatial.transform import Rotation

from hopper_mpi import Grid, InputError, build_grid, score
from hopper_mpi.grids.folding import orbits
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.kernels import Shell
from hopper_mpi.model.lawns import lawn_from, mirrored
from hopper_mpi.model.probability import probability
from hopper_mpi.model.shapes import cogwheel


@pytest.mark.parametrize("setup", SETUPS)
@pytest.mark.parametrize("name", ["tdesign:48", "healpix:6", "goldberg:12"])
def test_probability_is_the_plain_sum(setup, name):
    grid, rng = build_grid(name), np.random.default_rng(1)
    for theta in rng.uniform(2 * grid.spacing, math.pi - 2 * grid.spacing, 3):
        lawns = random_lawns(grid.points, setup, rng)
        expected = plain_probability(grid.points, lawns, theta)
        assert probability(grid, lawns, Jump.at(theta)) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("nside", [1, 2, 3, 4, 7, 8])
def test_healpix_is_scored_by_its_symmetries_only_if_it_has_them(nside):
    """Odd and even grids put different sites on the mirrors."""
    grid, rng = build_grid(f"healpix:{nside}"), np.random.default_rng(nside)
    nudged = grid.points.copy()
    nudged[-1] = Rotation.from_rotvec([1e-5, 0, 0]).apply(nudged[-1])
    grids = [grid, Grid(grid.name, nudged), Grid(grid.name, rng.permutation(grid.points))]
    assert [len(orbits(one)[0]) for one in grids] == [16, 1, 1]
    for one, layers in itertools.product(grids, (1, 2)):
        lawns = np.array([rng.permutation(grid.size) % 2 for _ in range(layers)])
        theta = rng.uniform(0.6, 2.5)
        expected = plain_probability(one.points, lawns, theta)
        assert probability(one, lawns, Jump.at(theta)) == pytest.approx(expected, abs=1e-9)


def test_points_that_are_not_quite_unit_are_scored_by_their_chords():
    grid, rng = build_grid("tdesign:3162"), np.random.default_rng(4)
    rough, lawns = (
        Grid("rough", grid.points * (1 + 1e-6)),
        random_lawns(grid.points, SETUPS[0], rng),
    )
    shell, own = Shell(1.0, grid.spacing), rough.points[lawns[0] > 0]
    expected = shell.normalisation * shell.weights(own[:, None], own).sum()
    assert probability(rough, lawns, Jump.at(1.0)) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("angle", [0.1, 0.29, 0.5, 0.7, 0.8])
def test_a_hemisphere_scores_its_closed_form_as_one_lawn_or_two(angle):
    grid = build_grid("tdesign:52978")
    north = grid.points @ [0.3, 0.5, 0.8] > 0
    for lawns in (north, [north, ~north]):
        assert score(grid, lawns, angle * math.pi) == pytest.approx(1 - angle, rel=1e-3)


def test_antipodal_lawns_give_a_half_at_a_right_angle():
    grid, rng = build_grid("tdesign:52978"), np.random.default_rng(2)
    shapes = [rng.random(grid.size), cogwheel(grid.points, 7, 0.4), grid.points[:, 0]]
    lawns = [lawn_from(heights, grid, problem_at("antipodal", "pi/2")) for heights in shapes]
    found = [score(grid, one, "pi/2") for one in [*lawns, lawns[:2]]]
    assert found == pytest.approx([0.5] * 4, abs=1e-4)
    assert np.ptp(found) < 1e-10


def test_mirrored_lawns_score_the_same_at_the_supplementary_angle():
    grid = build_grid("healpix:8")
    lawns = random_lawns(grid.points, "two_lawn", np.random.default_rng(3))
    assert score(grid, mirrored(lawns), "0.7pi") == pytest.approx(score(grid, lawns, "0.3pi"))


@pytest.mark.parametrize(
    ("lawns", "theta", "message"),
    [
        (np.ones(768), 1.0, "exactly half"),
        (np.ones(10), 1.0, "shape"),
        (np.full(768, 0.5), 1.0, "only 0 and 1"),
        (np.arange(768) % 2, 52, "radians"),
        (np.arange(768) % 2, 0, "undefined"),
        (np.arange(768) % 2, 0.1, "cannot resolve it. Use tdesign"),
    ],
)
def test_score_refuses_bad_lawns_and_angles(lawns, theta, message):
    with pytest.raises(InputError, match=message):
        score("healpix:8", lawns, theta)
