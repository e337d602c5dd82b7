"""P with jitter agrees with closed forms, real jumps and a plain sum over sites."""

import math

import numpy as np
import pytest
from spreads import BOX, RAMP, SPREADS, TWO_PEAKS, gaussian, table

import hopper_mpi as hop
from hopper_mpi.jobs.values import kernels
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.outlines.scoring.probability import by_angles, by_harmonics

EQUATOR = np.array([(1.0, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)])
each_spread = pytest.mark.parametrize("spread", SPREADS.values(), ids=SPREADS)


def latitude_of_wheel(azimuth):
    return 0.3 * np.cos(7 * azimuth)


def wheel():
    azimuth = np.linspace(0, math.tau, 1400, endpoint=False)
    radius, height = np.cos(latitude_of_wheel(azimuth)), np.sin(latitude_of_wheel(azimuth))
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), height])


def is_on_wheel(points):
    return np.arcsin(points[:, 2]) > latitude_of_wheel(np.arctan2(points[:, 1], points[:, 0]))


@each_spread
@pytest.mark.parametrize("theta", [0.04, math.pi / 8, 3.1])
def test_a_hemisphere_scores_the_mean_of_its_closed_form(spread, theta):
    expected = spread.mean(lambda r: 1 - r / math.pi, theta)
    found = hop.score_outline([EQUATOR], theta, kernel=spread.kernel)
    assert found == pytest.approx(expected, abs=3e-7)


def test_a_mix_spreads_each_angle_but_0_and_pi():
    mix = {0: 0.5, 0.4: 2, 2.0: -1, math.pi: 0.25}
    spread = sum(mix[t] * RAMP.mean(lambda r: 1 - r / math.pi, t) for t in (0.4, 2.0))
    found = hop.score_outline([EQUATOR], mix, kernel=RAMP.kernel)
    assert found == pytest.approx(0.5 + spread, abs=1e-6)


@pytest.mark.parametrize("spread", [gaussian(0.2), RAMP, TWO_PEAKS], ids=["gauss", "ramp", "peaks"])
def test_a_cogwheel_keeps_real_jumps_as_often_as_it_scores(spread):
    rng = np.random.default_rng(43)
    starts = rng.normal(size=(1_000_000, 3))
    starts /= np.linalg.norm(starts, axis=1, keepdims=True)
    starts = starts[is_on_wheel(starts)][:300_000]
    headings = np.cross(starts, rng.normal(size=starts.shape))
    headings /= np.linalg.norm(headings, axis=1, keepdims=True)
    lengths = spread.lengths(0.9, len(starts), rng)[:, None]
    stayed = is_on_wheel(np.cos(lengths) * starts + np.sin(lengths) * headings)
    found = hop.score_outline([wheel()], 0.9, kernel=spread.kernel)
    assert found == pytest.approx(stayed.mean(), abs=4 * stayed.std() / math.sqrt(len(stayed)))


@pytest.mark.parametrize("spread", [gaussian(0.02), RAMP], ids=["gauss", "ramp"])
@pytest.mark.parametrize("setup", [Setup.NON_ANTIPODAL, Setup.TWO_LAWN])
def test_harmonics_and_angles_give_one_p(spread, setup):
    lawns = [[wheel()], [wheel()[::-1] @ [[0.8, 0.6, 0], [-0.6, 0.8, 0], [0, 0, 1]]]]
    problem = Problem(setup, Jump.at(0.9, kernels(spread.kernel)[0]))
    summed, _ = by_harmonics(lawns[: setup.layers], problem, 512)
    assert by_angles(lawns[: setup.layers], problem, 3e-7)[0] == pytest.approx(summed, abs=3e-7)


MANY_ROWS = table(np.linspace(-0.6, 0.7, 41), np.append(np.hanning(40), 0))


@pytest.mark.parametrize(
    "spread",
    [gaussian(0.5), table([-0.4, 0.1, 0.7], [0, 1, 0]), MANY_ROWS],
    ids=["gauss", "lopsided", "many rows"],
)
@pytest.mark.parametrize("theta", [0.3, 2.4])
@pytest.mark.filterwarnings("ignore:.*marginal")
def test_the_grids_p_is_the_plain_sum_over_pairs(spread, theta):
    grid = hop.build_grid("healpix:8")
    lawn = np.random.default_rng(1).permutation(grid.size) < grid.size // 2
    points = grid.points[lawn]
    angles = 2 * np.arcsin(np.linalg.norm(points[:, None] - points, axis=-1).clip(0, 2) / 2)
    weights = spread.density(angles - theta) * (np.abs(angles - theta) < 2.5)
    circumference = spread.integral(lambda _: 1, theta)
    expected = 2 * weights.sum() / (grid.size * len(points) * circumference)
    assert hop.score(grid, lawn, theta, kernel=spread.kernel) == pytest.approx(expected, abs=2e-9)


@pytest.mark.parametrize(
    "kernel",
    ["gaussian:0.06rad", BOX.kernel, ([-0.31, -0.3, -0.29, 0.29, 0.3, 0.31], [0, 1, 0, 0, 1, 0])],
    ids=["narrow", "steps", "far narrow peaks"],
)
def test_a_grid_that_cannot_resolve_a_jitter_gives_no_p(kernel):
    grid = hop.build_grid("healpix:8")
    with pytest.raises(hop.InputError, match="too narrow or too sharp for healpix:8"):
        hop.score(grid, grid.points @ [0.1, 0.2, 1] > 0, 1.0, kernel=kernel)
