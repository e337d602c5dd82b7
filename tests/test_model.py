import itertools
import math

import numpy as np
import pytest
from launching import SETUPS
from oracles import plain_probability, random_lawns
from scipy.integrate import quad
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre

from benchmarks.polygons import exact_probability, wheel
from hopper_mpi import Grid, InputError, build_grid, score
from hopper_mpi.analysis.jumps import sampled_probability
from hopper_mpi.grids.catalogue import grid_size
from hopper_mpi.grids.folding import orbits
from hopper_mpi.model import theory
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.polygons import on_cogged_lawn
from hopper_mpi.model.probability import probability
from hopper_mpi.model.resolution import check_resolution, choose_grid
from hopper_mpi.model.setups import Setup, mirrored
from hopper_mpi.model.shapes import cogwheel, endpoint_solution, lawn_from


@pytest.mark.parametrize("setup", SETUPS)
@pytest.mark.parametrize("name", ["tdesign:48", "healpix:6", "goldberg:12"])
def test_probability_is_the_plain_sum(setup, name):
    grid, rng = build_grid(name), np.random.default_rng(1)
    for theta in rng.uniform(2 * grid.spacing, math.pi - 2 * grid.spacing, 3):
        lawns = random_lawns(grid.points, setup, rng)
        expected = plain_probability(grid.points, lawns, theta)
        assert probability(grid, lawns, Jump.at(theta)) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("nside", [1, 2, 3, 4, 7, 12, 13])
def test_healpix_is_scored_by_its_symmetries_only_if_it_has_them(nside):
    """Odd and even grids put different sites on the mirrors."""
    grid, rng = build_grid(f"healpix:{nside}"), np.random.default_rng(nside)
    nudged = grid.points.copy()
    nudged[-1] = Rotation.from_rotvec([1e-5, 0, 0]).apply(nudged[-1])
    grids = [grid, Grid(grid.name, nudged), Grid(grid.name, rng.permutation(grid.points))]
    assert [len(orbits(one)[0]) for one in grids] == [16, 1, 1]
    for one, layers in itertools.product(grids, (1, 2)):
        lawns, theta = rng.integers(2, size=(layers, grid.size)), rng.uniform(0.6, 2.5)
        expected = plain_probability(one.points, lawns, theta)
        assert probability(one, lawns, Jump.at(theta)) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("angle", [0.1, 0.29, 0.5, 0.7, 0.8])
def test_hemispheres_in_every_setup(angle):
    grid = build_grid("tdesign:52978")
    north = grid.points @ [0.3, 0.5, 0.8] > 0
    for lawns in (north, [north, ~north]):
        assert score(grid, lawns, angle * math.pi) == pytest.approx(1 - angle, rel=1e-3)


def test_antipodal_lawns_give_a_half_at_a_right_angle():
    grid, rng = build_grid("tdesign:52978"), np.random.default_rng(2)
    shapes = [rng.random(grid.size), cogwheel(grid.points, 7, 0.4), grid.points[:, 0]]
    lawns = [lawn_from(heights, grid, Setup.ANTIPODAL) for heights in shapes]
    found = [score(grid, one, "pi/2") for one in [*lawns, lawns[:2]]]
    assert found == pytest.approx([0.5] * 4, abs=1e-4)
    assert np.ptp(found) < 1e-10


def test_two_lawns_mirror():
    grid = build_grid("healpix:8")
    lawns = random_lawns(grid.points, "two_lawn", np.random.default_rng(3))
    assert score(grid, mirrored(lawns), "0.7pi") == pytest.approx(score(grid, lawns, "0.3pi"))


@pytest.mark.parametrize("setup", Setup)
def test_endpoint_lawns_earn_their_probability(setup):
    grid = build_grid("healpix:4")
    for theta, landing in ((0, np.arange(grid.size)), (math.pi, grid.antipodes)):
        lawns, claimed = endpoint_solution(setup, theta, grid)
        wanted = lawns[0] if len(lawns) == 1 else 1 - lawns[1]
        assert wanted[landing][lawns[0] > 0].mean() == claimed
        assert claimed == (0 if setup is Setup.ANTIPODAL and theta else 1)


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
def test_score_refuses(lawns, theta, message):
    with pytest.raises(InputError, match=message):
        score("healpix:8", lawns, theta)


def test_legendre_polynomials():
    assert np.allclose(theory.legendre(2.9, 300), eval_legendre(np.arange(301), math.cos(2.9)))


def test_the_leading_degree_changes_where_the_paper_says():
    def leading(angle):
        return theory.leading_degree(Setup.ANTIPODAL, Jump.at(angle * math.pi))

    assert {leading(angle) for angle in np.arange(0.01, 0.3915, 0.0005)} == {1}
    assert leading(0.3925) == 5
    assert (leading(0.5675), leading(0.5685)) == (7, 3)
    assert leading(0.5) is None


def test_bounds_for_each_setup():
    assert theory.upper_bound(Setup.ANTIPODAL, Jump.at(0.6)) == pytest.approx(math.cos(0.3) ** 2)
    assert theory.upper_bound(Setup.TWO_LAWN, Jump.at(math.pi - 0.6)) == pytest.approx(
        math.cos(0.3) ** 2
    )
    assert theory.upper_bound(Setup.NON_ANTIPODAL, Jump.at(math.pi / 2)) == pytest.approx(
        0.5 + 3 / 16
    )


@pytest.mark.parametrize("ratio", [0.4, 1.0, 1.5, 2.0, 3.7])
def test_planar_success_is_the_mean_over_directions(ratio):
    def success(direction):
        heights = (np.arange(4000) + 0.5) / 4000 + ratio * math.sin(direction)
        return (np.floor(heights) % 2).mean()

    sampled = np.mean([success(d) for d in (np.arange(500) + 0.5) * math.pi / 1000])
    assert theory.planar_success(ratio) == pytest.approx(sampled, abs=1e-4)
    integral = quad(lambda d: theory.planar_success_by_direction(ratio, d), 0, math.pi / 2)[0]
    assert theory.planar_success(ratio) == pytest.approx(2 * integral / math.pi, abs=1e-7)


@pytest.mark.parametrize("theta", [0.3, 1.0, 2.5])
def test_flat_cogs_are_a_hemisphere(theta):
    assert exact_probability([[wheel(5, 0)]], {theta: 1}) == pytest.approx(
        1 - theta / math.pi, abs=1e-9
    )


#: In the last three, a jump reaches well past a tooth's nearest neighbours.
@pytest.mark.parametrize(
    ("theta", "cogs", "height"), [(0.91, 7, 0.5), (0.52, 13, 1.2), (1.05, 21, 0.4), (2.2, 5, 0.9)]
)
def test_the_cog_integral_agrees_with_sampled_jumps(theta, cogs, height):
    def lawn(points):
        return on_cogged_lawn(points, cogs, height)

    exact = exact_probability([[wheel(cogs, -height)]], {theta: 1})
    sampled, error = sampled_probability(lawn, lawn, theta)
    assert abs(exact - sampled) < 4 * error < 3e-3
    assert exact == pytest.approx(
        exact_probability([[wheel(cogs, height)]], {theta: 1}, 40), abs=1e-9
    )


def test_auto_resolves_every_angle():
    for angle in [*np.arange(5, 996) / 1000, 0.997, 0.999]:
        name = choose_grid("auto", jump := Jump.at(angle * math.pi))
        assert check_resolution(jump, name, grid_size(name)) is None or angle == 0.999
