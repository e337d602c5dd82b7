"""The mean-field iteration agrees with SciPy's harmonics and the hemisphere's closed form."""

import math

import numpy as np
import pytest
from scipy.special import eval_legendre, sph_harm_y

from hopper_mpi import build_grid
from hopper_mpi.grids.grid import to_polar
from hopper_mpi.model.problem import Setup
from hopper_mpi.search.soft.mesh import Mesh, _rounded_size

SIZE = 36  # The degrees fill more than two vectors.


def random_lawns(setup, folds, mirrored, count, size=SIZE):
    lawns = np.random.default_rng(folds).normal(size=(count, setup.layers, size, 2, size))
    m, sine, ell = np.ogrid[:size, :2, :size]
    held = (m <= ell) & (m % folds == 0) & (sine <= (m > 0) * (not mirrored)) & (ell > 0)
    return (lawns * held * (ell % 2 >= setup.is_antipodal) / size).astype(np.float32)


@pytest.mark.parametrize("folds", [1, 3])
@pytest.mark.parametrize("setup", list(Setup))
def test_heights_are_sums_of_harmonics(setup, folds):
    (lawn,), points = random_lawns(setup, folds, False, 1, 8), build_grid("tdesign:94").points
    points = points[np.abs(points[:, 2]) < 0.999]  # A pole takes the heights of the nearest ring.
    m, ell = np.ogrid[:8, :8]
    waves = sph_harm_y(ell[..., None], m[..., None], *to_polar(points))
    waves *= math.sqrt(4 * math.pi) * (-1.0) ** m[..., None]
    expected = np.einsum("lmce,cmen->ln", lawn, np.array([waves.real, waves.imag]))
    assert Mesh(setup, 8, 256, folds).sampler(lawn)(points) == pytest.approx(expected, abs=5e-3)


@pytest.mark.parametrize(("folds", "mirrored"), [(1, False), (3, False), (5, True)])
@pytest.mark.parametrize("setup", list(Setup))
def test_when_hot_a_step_scales_each_harmonic_by_its_eigenvalue(setup, folds, mirrored):
    eigenvalues, lawns = (
        np.random.default_rng(0).uniform(-1, 1, SIZE),
        random_lawns(setup, folds, mirrored, 3),
    )
    found = Mesh(setup, SIZE, 2 * SIZE + 8, folds, mirrored).anneal(
        lawns, eigenvalues, np.array([20.0])
    )
    # Each of two lawns feels the other.
    assert 20 * found.heights == pytest.approx(lawns[:, ::-1] * eigenvalues, abs=1e-4)


@pytest.mark.parametrize("setup", list(Setup))
def test_a_hemisphere_has_its_score_and_its_spectrum(setup):
    lawn, theta = np.zeros((1, setup.layers, 84, 2, 84), np.float32), math.pi / 4
    lawn[:, :, 0, 0, 1] = lawn[:, :, 1, 0, 1] = 0.5
    eigenvalues = eval_legendre(np.arange(84), math.cos(theta)) / math.cos(theta)
    eigenvalues[0] = -1
    found = Mesh(setup, 84, 128).anneal(lawn, eigenvalues, np.full(8, 0.1))
    assert (1 + math.cos(theta) * found.scores[0]) / 2 == pytest.approx(0.75, abs=1e-4)
    assert found.amplitudes[0, 1:4] ** 2 == pytest.approx([3 / 4, 0, 7 / 64], abs=2e-3)


def test_a_detour_gives_each_lawn_its_own_eigenvalues_for_the_given_steps():
    home, away = np.random.default_rng(0).uniform(0, 1, (2, 16)) * (np.arange(16) % 2)
    lawns, mesh = random_lawns(Setup.ANTIPODAL, 1, False, 2, 16), Mesh(Setup.ANTIPODAL, 16, 64)

    def annealed(eigenvalues, detour=None):
        return mesh.anneal(lawns, eigenvalues, np.full(4, 0.5), detour).heights

    whole = annealed(home, (np.array([away, home]), 4))
    assert whole[0] == pytest.approx(annealed(away)[0], abs=1e-6)
    assert whole[1] == pytest.approx(annealed(home)[1], abs=1e-6)
    part = annealed(home, (np.array([away, home]), 2))
    assert min(np.abs(part - annealed(own))[0].max() for own in (home, away)) > 0.01


def test_a_mesh_sums_a_rounded_kink_alike_wherever_it_lies():
    nodes = np.arange(-20, 21) - np.linspace(-0.5, 0.5, 11)[:, None]

    def spread(width):
        ends = nodes[:, [0, -1]] + [-0.5, 0.5]
        return np.ptp(_rounded_size(nodes, width).sum(axis=1) - (ends**2).sum(axis=1) / 2)

    assert spread(1e-9) == pytest.approx(0.25)
    assert spread(1.55) < 0.02
