import numpy as np
import pytest

from hopper_mpi import Result, build_grid, score
from hopper_mpi.model.jump import to_jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.solving.given import lawns_for


def test_a_lawn_from_across_a_right_angle_keeps_its_score_as_two_lawns():
    grid = build_grid("healpix:8")
    north = np.array([grid.points @ [0.1, 0.2, 1] > 0], np.uint8)
    start = Result(Problem(Setup.ANTIPODAL, to_jump("0.3pi")), grid, 0.7, north)
    lawns = lawns_for(Problem(Setup.TWO_LAWN, to_jump("0.7pi")), start, grid)
    assert score(grid, lawns, "0.7pi") == pytest.approx(score(grid, north, "0.3pi"))
