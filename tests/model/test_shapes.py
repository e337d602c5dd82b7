import math

import numpy as np
import pytest

from hopper_mpi import build_grid
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.lawns import endpoint_solution
from hopper_mpi.model.problem import Problem, Setup


@pytest.mark.parametrize("setup", Setup)
def test_endpoint_lawns_earn_their_probability(setup):
    grid = build_grid("healpix:4")
    for theta, landing in ((0, np.arange(grid.size)), (math.pi, grid.antipodes)):
        lawns, claimed = endpoint_solution(Problem(setup, Jump.at(theta)), grid)
        wanted = lawns[0] if len(lawns) == 1 else 1 - lawns[1]
        assert wanted[landing][lawns[0] > 0].mean() == claimed
        assert claimed == (0 if setup is Setup.ANTIPODAL and theta else 1)
