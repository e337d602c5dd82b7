"""The transforms, through `SoftGrid`, against scipy's harmonics."""

import math

import numpy as np
import pytest
from scipy.special import sph_harm_y

from hopper_mpi.grids.grid import to_polar
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.soft.mean_field import SoftGrid

SIZE = 36  # over two vectors of degrees


def random_shapes(setup, folds, mirrored, count):
    shapes = np.random.default_rng(folds).normal(size=(count, setup.layers, SIZE, 2, SIZE))
    m, sine, ell = np.ogrid[:SIZE, :2, :SIZE]
    held = (m <= ell) & (m % folds == 0) & (sine <= (m > 0) * (not mirrored))
    return (shapes * held * (ell % 2 >= setup.is_antipodal)).astype(np.float32)


def node_angles(mesh):
    seen = []
    mesh.shape_like(lambda points: seen.append(points) or np.ones((mesh.layers, len(points))))
    return to_polar(seen[0])


@pytest.mark.parametrize(("folds", "mirrored"), [(1, False), (3, False), (5, True)])
@pytest.mark.parametrize("setup", list(Setup))
def test_heights_are_sums_of_harmonics_and_a_jump_scales_each_by_its_gain(setup, folds, mirrored):
    gains = np.random.default_rng(0).uniform(-1, 1, SIZE)
    mesh = SoftGrid(setup, gains, folds, 2 * SIZE + 8, mirrored)
    shapes = random_shapes(setup, folds, mirrored, 3)
    polar, azimuth = (angles[::37] for angles in node_angles(mesh))
    m, ell = np.ogrid[:SIZE, :SIZE]
    waves = sph_harm_y(ell[..., None], m[..., None], polar, azimuth)
    waves *= math.sqrt(4 * math.pi) * (-1.0) ** m[..., None]
    expected = np.einsum("slmce,cmen->lsn", shapes, np.array([waves.real, waves.imag]))
    heights = mesh.heights(shapes)
    assert heights.reshape(setup.layers, 3, -1)[..., ::37] == pytest.approx(expected, abs=1e-3)
    # Each of two lawns feels the other.
    assert mesh.potential_shapes(heights) == pytest.approx(shapes[:, ::-1] * gains, abs=1e-3)
