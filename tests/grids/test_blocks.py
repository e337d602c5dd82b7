import numpy as np
import pytest
from scipy.spatial import KDTree

import hopper_mpi as hop
from hopper_mpi import build_grid
from hopper_mpi.grids.blocks import block_order, nearest_sites
from hopper_mpi.grids.grid import random_directions


def test_nearest_sites_agree_with_a_tree():
    grid, points = build_grid("tdesign:3162"), random_directions(2000, np.random.default_rng(0))
    assert np.array_equal(nearest_sites(grid, points), KDTree(grid.points).query(points)[1])


@pytest.mark.parametrize("name", ["healpix:64", "goldberg:30"])
def test_the_order_of_sites_survives_another_cpus_rounding(name):
    grid = hop.build_grid(name)
    shaken = grid.points + np.random.default_rng(0).normal(0, 2e-16, grid.points.shape)
    assert np.array_equal(block_order(shaken, grid.spacing), block_order(grid.points, grid.spacing))
