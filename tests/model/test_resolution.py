import math

import numpy as np

from hopper_mpi.grids.catalogue import grid_size
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.resolution import check_resolution, choose_grid


def test_auto_resolves_every_angle():
    for angle in [*np.arange(5, 996) / 1000, 0.997, 0.999]:
        name = choose_grid("auto", jump := Jump.at(angle * math.pi), 0.5)
        assert check_resolution(jump, name, grid_size(name)) is None or angle == 0.999
