"""Constructed lawns have their known measures, in random orientations."""

import math
from dataclasses import replace

import numpy as np
import pytest
from known import changed, problem_at
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre

import hopper_mpi as hop
from hopper_mpi import Outline, Result, analyze, build_grid, score
from hopper_mpi.analysis.survey import bell_summary
from hopper_mpi.grids.grid import frame
from hopper_mpi.model.problem import Setup
from hopper_mpi.model.shapes import cog_corners
from hopper_mpi.outlines.relaxing.parallels import parallel_loops

GRIDS = ["tdesign:52978", "healpix:100"]


def angles(name, seed):
    """Return the polar angles and azimuths of a grid's sites about a random axis, and that axis."""
    turn = Rotation.random(random_state=seed).as_matrix()
    x, y, z = turn @ build_grid(name).points.T
    return np.arccos(z.clip(-1, 1)), np.arctan2(y, x), turn[2]


def measure(name, *lawns, theta=1.0, setup="antipodal", probability=0.5, **options):
    setup = Setup("two_lawn" if len(lawns) == 2 else setup)
    result = Result(
        problem_at(setup, theta), build_grid(name), probability, np.array(lawns, np.uint8)
    )
    return analyze(result, **options)


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize(
    ("cogs", "height"),
    [
        (3, 0.5),
        (4, 0.1),
        (5, 0.6),
        (7, 0.03),
        (8, 0.35),
        (13, 0.3),
        (31, 0.1),
        (65, 0.2),
        (101, 0.05),
    ],
)
def test_a_cogwheels_cogs_are_counted_and_their_height_is_measured(name, cogs, height):
    polar, azimuth, axis = angles(name, cogs)
    wave = np.sin(cogs * azimuth)
    for shape in [wave, np.arcsin(wave) * 2 / math.pi][: 1 + (cogs < 60)]:
        one = measure(name, polar < math.pi / 2 + height * shape)
        assert one.regime == "cogwheel"
        assert one.cogs == cogs
        assert one.stripes is None
        assert abs(one.cog_height - height) < build_grid(name).spacing
        assert one.cog_height_sd < build_grid(name).spacing
        assert one.axis @ axis > 0.9999
        assert not one.mixed_modes


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("stripes", [2, 3, 5, 12, 29, 60])
def test_stripes_are_counted_and_their_width_and_axis_are_measured(name, stripes):
    polar, _, axis = angles(name, stripes)
    one = measure(name, np.sin(2 * stripes * polar) > 0, theta=0.9 * math.pi)
    assert one.regime == "stripes"
    assert one.stripes == stripes
    assert one.cogs is None
    if one.stripe_width > 2 * build_grid(name).spacing:  # The cells break any thinner stripe.
        assert one.defects == 0
    assert one.stripe_width == pytest.approx(math.pi / (2 * stripes), rel=0.02)
    assert one.predicted_stripes == pytest.approx(10 / math.sqrt(3))
    assert abs(one.axis @ axis) > 0.9999


def test_waves_on_the_edges_of_stripes_are_counted():
    polar, azimuth, _ = angles(GRIDS[0], 1)
    one = measure(GRIDS[0], np.sin(6 * (polar + 0.08 * np.sin(11 * azimuth))) > 0)
    assert one.stripes == 3
    assert one.edge_waves == 11
    assert one.regular_stripes is True


@pytest.mark.parametrize("pairs", [1, 3])
def test_dislocations_are_counted(pairs):
    polar, azimuth, _ = angles(GRIDS[0], 2)
    phase = 40 * polar
    for latitude in 1 + 0.4 * np.arange(pairs):
        phase += np.arctan2(polar - latitude, azimuth) - np.arctan2(polar - latitude, azimuth - 1)
    one = measure(GRIDS[0], np.sin(phase) > 0)
    assert one.regime == "stripes"
    assert one.regular_stripes is False
    assert one.defects == pytest.approx(2 * pairs, rel=0.2)
    assert one.stripes == 20
    assert one.effective_stripes == pytest.approx(20, abs=0.5)


def test_an_edge_with_two_waves_has_mixed_modes_and_the_larger_waves_mode():
    polar, azimuth, _ = angles(GRIDS[0], 3)
    edge = math.pi / 2 + 0.2 * np.sin(13 * azimuth) + 0.12 * np.sin(5 * azimuth)
    one = measure(GRIDS[0], polar < edge, theta=math.pi / 3)
    assert one.cogs == 13
    assert one.mode == 2
    assert one.mixed_modes is True
    assert one.boundary_spectrum[0, [5, 13]] == pytest.approx([0.12, 0.2], abs=0.005)


@pytest.mark.parametrize("far", [False, True])
@pytest.mark.parametrize(("sign", "phase"), [(1, "in phase"), (-1, "offset")])
def test_the_phase_between_two_lawns_cogs_is_measured(sign, phase, far):
    polar, azimuth, _ = angles(GRIDS[0], 4)
    first, second = (polar < math.pi / 2 + s * 0.3 * np.sin(5 * azimuth) for s in (1, sign))
    one = measure(GRIDS[0], first, second == far, theta=(0.8 if far else 0.2) * math.pi)
    assert one.cogs == 5
    assert one.phase == phase
    assert one.mode == 1


@pytest.mark.parametrize("name", GRIDS)
def test_shapes_without_cogs_or_stripes_get_their_own_regimes(name):
    points, rng = build_grid(name).points, np.random.default_rng(0)
    polar, _, _ = angles(name, 5)
    poles = Rotation.random(25, random_state=0).as_matrix()[:, 0]
    labyrinth = eval_legendre(21, points @ poles.T) @ rng.normal(size=25)
    cube = (Rotation.random(random_state=1).apply(points.copy()) ** 4).sum(axis=1)
    shapes = {
        "labyrinth": labyrinth > 0,
        "unclear": rng.random(len(points)) > 0.5,
        "caps": np.abs(np.cos(polar)) > 0.5,
        "intermediate": cube > np.median(cube),
    }
    for regime, lawn in shapes.items():
        one, cogs = measure(name, lawn), 0 if regime == "caps" else None
        assert one.regime == regime
        assert one.cogs == cogs
        assert one.cog_height is None
        assert one.stripes is None
    island = np.abs(points @ np.linalg.svd([angles(name, 5)[2]])[2][1] - 1) < 0.15
    assert measure(name, (polar < math.pi / 2) ^ island).stripes is None
    assert measure(name, np.zeros(len(points))).regime == "unclear"


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("angle", [0.1, 0.4, 0.85])
def test_a_hemispheres_measures_match_their_closed_forms(name, angle):
    north = angles(name, 6)[0] < math.pi / 2
    one = measure(name, north, theta=angle * math.pi, grid_free=2**18)
    assert one.regime == "hemisphere"
    assert one.cogs == 0
    assert one.cog_height is None
    assert one.dominant_degree == 1
    assert one.power[1:4] == pytest.approx([3 / 4, 0, 7 / 64], abs=1e-3)
    assert one.spectral_probability == pytest.approx(1 - angle, abs=2e-4)
    assert abs(one.grid_free_probability - (1 - angle)) < 4 * one.grid_free_error + 1e-4 < 2e-3


@pytest.mark.parametrize("name", ["healpix:1", "tdesign:32", "goldberg:3", "healpix:8"])
def test_any_lawn_gets_finite_measures(name):
    points, rng = build_grid(name).points, np.random.default_rng(0)
    for degree in range(1, 13):
        heights = eval_legendre(degree, points @ points[rng.integers(len(points), size=2)].T).T
        lawns = (heights > np.median(heights, axis=1, keepdims=True))[: 1 + degree % 2]
        row = measure(name, *lawns, theta=rng.choice([0, 1, math.pi / 2, math.pi])).row()
        assert all(math.isfinite(value) for value in row.values() if isinstance(value, float))


def test_the_spectral_sum_rebuilds_p_for_two_lawns():
    polar, azimuth, _ = angles(GRIDS[0], 7)
    lawns = [s * (polar - math.pi / 2) < 0.45 * np.sin(3 * azimuth) for s in (1, -1)]
    one = measure(GRIDS[0], *lawns, theta=0.91, grid_free=True)
    assert one.smoothed_spectral_probability == pytest.approx(
        score(GRIDS[0], lawns, 0.91), abs=2e-4
    )
    assert abs(one.spectral_probability - one.grid_free_probability) < 4 * one.grid_free_error
    assert 0.71 < one.spectral_probability < one.upper_bound


def test_the_bell_gap_of_hemispheres_peaks_at_the_known_angle():
    north = angles("healpix:4", 8)[0] < math.pi / 2
    found = [
        measure("healpix:4", north, theta=theta, probability=1 - theta / math.pi, setup=setup)
        for theta in np.arange(0.5, 0.9, 0.01)
        for setup in ("antipodal", "non_antipodal")
    ]
    (line,), best = bell_summary(found), max(found, key=lambda one: one.bell_gap or 0)
    assert f"antipodal: {best.bell_gap:.6f} at θ = {best.theta_over_pi:.9g}π" in line
    assert best.theta_over_pi * math.pi == pytest.approx(math.asin(2 / math.pi), abs=0.005)
    assert best.bell_gap == pytest.approx(0.10526, abs=1e-5)


pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


def test_measures_come_from_the_outline_however_coarse_the_grid():
    grid = hop.build_grid("healpix:2")
    turn = frame(np.array([0.5, 0.3, 0.8]))
    plain = hop.Result(
        problem_at("antipodal", 0.3),
        grid,
        0.5,
        grid.points @ [0.1, 0.2, 1] > 0,
        sharp_probability=0.5,
    )
    one = hop.analyze(replace(plain, outline=Outline.of([[cog_corners(21, 0.1) @ turn]])))
    assert one.cogs == 21
    assert one.cog_height == pytest.approx(0.1, abs=2e-3)
    loops = [loop @ turn for loop in parallel_loops(np.arange(1, 13) * math.pi / 24, 1e-5)]
    one = hop.analyze(replace(changed(plain, theta=3.0), outline=Outline.of([loops])))
    assert one.stripes == 12
    assert one.stripe_width == pytest.approx(math.pi / 24, abs=1e-5)


def toothed(overtone, height, seed=5):
    """Return a grid's lawn with 7 cogs, and a wave on them that has `overtone` times as many."""
    polar, azimuth, _ = angles(GRIDS[1], seed)
    wave = 0.35 * np.cos(7 * azimuth) + height * np.cos(7 * overtone * azimuth)
    return measure(GRIDS[1], polar < math.pi / 2 + wave, theta=0.33 * math.pi)


@pytest.mark.parametrize(
    ("overtone", "height", "shape", "is_mixed"),
    [(7, 0.2, "7 cogs, 49 teeth", True), (3, -0.06, "7 cogs", False), (7, 0.01, "7 cogs", False)],
)
def test_an_overtone_counts_where_it_splits_cogs_into_teeth(overtone, height, shape, is_mixed):
    found = toothed(overtone, height)
    assert found.shape == shape
    assert found.mixed_modes == is_mixed


def test_a_stored_regime_that_is_none_of_ours_is_measured_again():
    result = hop.optimise("0.29pi", grid="healpix:12", effort="quick", bound=False)
    result.details["stages"]["measures"]["regime"] = "gearwheel"
    assert analyze(result).regime == "cogwheel"
