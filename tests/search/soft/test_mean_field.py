import numpy as np
import pytest
from scipy.special import eval_legendre

from hopper_mpi import build_grid
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.probability import probability
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.regimes import recipe_for
from hopper_mpi.search.settings import make_settings
from hopper_mpi.search.soft.mean_field import Detour, SoftGrid, _relax, _rounded_size
from hopper_mpi.search.soft.populations import Annealer, Symmetry

pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


def test_a_soft_jump_scales_each_harmonic_by_its_gain():
    gains = np.random.default_rng(0).uniform(-1, 1, 21)
    mesh, shape = (
        SoftGrid(Setup.NON_ANTIPODAL, gains, 3, 200),
        np.zeros((1, 1, 21, 2, 21), np.float32),
    )
    shape[0, 0, 0, 0, 7] = shape[0, 0, 6, 1, 20] = 1
    assert mesh.potential_shapes(mesh.heights(shape)) == pytest.approx(shape * gains, abs=1e-5)
    shape[0, 0, 6], points = 0, build_grid("tdesign:94").points
    assert mesh.sampler(shape[0])(points)[0] == pytest.approx(
        15**0.5 * eval_legendre(7, points[:, 2]), abs=0.02
    )


@pytest.mark.parametrize(("clips", "colour"), [(False, np.tanh), (True, lambda x: x.clip(-1, 1))])
def test_soft_colours_follow_heights_that_move_with_momentum(clips, colour):
    potential, heights, speed = np.random.default_rng(0).normal(size=(3, 999)).astype(np.float32)
    expected = heights + 0.8 * speed + 0.3 * (potential - heights)
    colours = np.empty_like(heights)
    _relax(potential, heights, speed, colours, 0.3, 0.8, 4.0, clips)
    assert heights == pytest.approx(expected, abs=1e-5)
    assert colours == pytest.approx(colour(4 * expected), abs=1e-4)


@pytest.mark.parametrize("folds", [1, 3])
def test_half_of_a_wedge_anneals_a_mirrored_shape_as_the_whole_does(folds):
    rng = np.random.default_rng(0)
    gains = rng.uniform(0, 1, 16) * (np.arange(16) % 2)
    shapes = Annealer(Setup.ANTIPODAL, gains, 0).noise(Symmetry(folds, 1), 2, rng)
    whole, half = (
        SoftGrid(Setup.ANTIPODAL, gains, folds, 120, mirrored).anneal(shapes, [], [0.5] * 5)
        for mirrored in (False, True)
    )
    assert half[0] == pytest.approx(whole[0], abs=1e-4)
    assert half[1] == pytest.approx(whole[1], abs=1e-3)


def test_a_detour_gives_each_shape_its_own_gains_for_so_many_steps():
    rng = np.random.default_rng(0)
    home, away = rng.uniform(0, 1, (2, 16)) * (np.arange(16) % 2)
    shapes = Annealer(Setup.ANTIPODAL, home, 0).noise(Symmetry(1), 2, rng)

    def annealed(gains, detour=None):
        return SoftGrid(Setup.ANTIPODAL, gains, 1, 64).anneal(shapes, [], [0.5] * 4, detour)[0]

    whole = annealed(home, Detour(np.array([away, home]), 4))
    assert whole[0] == pytest.approx(annealed(away)[0], abs=1e-6)
    assert whole[1] == pytest.approx(annealed(home)[1], abs=1e-6)
    part = annealed(home, Detour(np.array([away, home]), 2))
    assert min(np.abs(part - annealed(gains))[0].max() for gains in (home, away)) > 0.01


def test_no_shape_is_judged_far_above_its_hard_edged_value():
    """Under 3-fold symmetry at this angle, the area of some shapes swings from step to step."""
    problem, grid = Problem(Setup.NON_ANTIPODAL, Jump.at(0.65 * np.pi)), build_grid("healpix:66")
    recipe = recipe_for(problem, grid.size, make_settings("normal"))
    annealer, unit = recipe.soft.annealer, recipe.landscape.critical_temperature / 2
    found = [lawn for key in range(12) for lawn in annealer.evolve(Symmetry(3), [], 6, 8, key)]
    best = max(found, key=lambda lawn: lawn["gain"])
    heights = annealer.sampler(best["shape"])(grid.points)
    exact = probability(grid, (heights > np.median(heights)).astype(np.uint8), problem.jump)
    assert 0.5 + unit * best["gain"] < exact + 5e-4


def test_a_soft_lawn_of_caps_covers_half_of_the_sphere():
    """Caps gain from any area that a mere penalty lets them take."""
    problem, grid = Problem(Setup.NON_ANTIPODAL, Jump.at(0.83 * np.pi)), build_grid("healpix:66")
    annealer = recipe_for(problem, grid.size, make_settings("normal")).soft.annealer
    (lawn,) = annealer.settle(lambda points: points[:, 2] ** 2 - 0.3, 0)
    assert (annealer.sampler(lawn["shape"])(grid.points) > 0).mean() == pytest.approx(0.5, abs=5e-3)


def test_a_mesh_sums_a_rounded_kink_alike_wherever_it_lies():
    nodes = np.arange(-20, 21) - np.linspace(-0.5, 0.5, 11)[:, None]

    def spread(width):
        ends = nodes[:, [0, -1]] + [-0.5, 0.5]
        return np.ptp(_rounded_size(nodes, width).sum(axis=1) - (ends**2).sum(axis=1) / 2)

    assert spread(0) == pytest.approx(0.25)
    assert spread(1.55) < 0.02
