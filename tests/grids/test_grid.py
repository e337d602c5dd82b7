import math

import numpy as np

from hopper_mpi.grids.grid import jump_ends


def test_jumps_have_their_length_and_every_heading():
    start = np.tile([0.6, 0, 0.8], (360, 1))
    ends = jump_ends(start, 2.0, np.radians(np.arange(360)))
    assert np.allclose(ends @ start[0], math.cos(2))
    assert np.allclose(ends.mean(axis=0), math.cos(2) * start[0])
