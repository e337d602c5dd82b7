import math

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.special import eval_legendre

from hopper_mpi import InputError, build_grid
from hopper_mpi.grids.catalogue import paper_grid
from hopper_mpi.grids.checks import clean_points


def test_a_design_integrates_harmonics_exactly():
    points = build_grid("tdesign:498").points
    assert (
        max(abs(eval_legendre(n, points @ [0.6, 0, 0.8]).mean()) for n in range(2, 31, 2)) < 1e-12
    )


@pytest.mark.parametrize(
    ("name", "size"),
    [("healpix:5", 300), ("tdesign:498", 498), ("goldberg:7", 492), ("coulomb:500", 500)],
)
def test_every_kind_of_grid_is_even_and_has_antipodes(name, size):
    grid = build_grid(name)
    assert grid.size == size
    assert np.abs(grid.points + grid.points[grid.antipodes]).max() < 1e-12
    assert np.allclose(clean_points(grid.points, name), grid.points)


def test_goldberg_has_twelve_five_fold_sites():
    grid = build_grid("goldberg:6")
    gaps = KDTree(grid.points).query(grid.points, 7)[0]
    assert (gaps[:, 6] > 1.4 * gaps[:, 5]).sum() == 12


def test_the_papers_grid_is_a_design_from_0_15_to_0_8_pi_and_healpix_beyond():
    names = [paper_grid(angle * math.pi) for angle in (0.14, 0.15, 0.8, 0.81)]
    assert names == ["healpix:159", "tdesign:52978", "tdesign:52978", "healpix:159"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("tdesign:52000", "tdesign:51684"),
        ("helpix:8", "Did you mean 'healpix'"),
        ("healpix:99999", "sites"),
        ("healpix:0", "sites"),
        ("healpix", "whole number"),
        ("coulomb:101", "even"),
        ("file:no-such-file.txt", "relative ones start from"),
    ],
)
def test_a_bad_grid_name_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        build_grid(name)
