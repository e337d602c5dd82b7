"""The grid-free probability: real jumps of exactly θ, on the cells of the lawn's sites."""

import math
from collections.abc import Callable

import numpy as np
from scipy.stats import qmc

from hopper_mpi.analysis.picture import cells
from hopper_mpi.grids.grid import Grid, from_polar, jump_ends
from hopper_mpi.model.setups import to_colours

JUMPS = 2**20
_BATCHES = 16
_CHUNK = 2**16

#: Whether each of some points, shape (n, 3), is in a region.
Region = Callable[[np.ndarray], np.ndarray]


def sampled_probability(
    starts: Region, landings: Region, theta: float, jumps: int = JUMPS
) -> tuple[float, float]:
    """P, and its standard error from the spread of independently scrambled Sobol sequences."""
    size = 2 ** math.ceil(math.log2(max(jumps / _BATCHES, 256)))
    estimates = []
    for batch in range(_BATCHES):
        sequence, tried, stayed = qmc.Sobol(3, seed=batch), 0, 0
        for _ in range(max(1, size // _CHUNK)):
            height, azimuth, heading = sequence.random(min(size, _CHUNK)).T
            order = np.argsort(height)  # nearby points are looked up faster
            points = from_polar(np.arccos(2 * height[order] - 1), math.tau * azimuth[order])
            chosen = starts(points)
            ends = jump_ends(points[chosen], theta, math.tau * heading[order][chosen])
            tried, stayed = tried + len(ends), stayed + int(landings(ends).sum())
        estimates.append(stayed / max(tried, 1))
    return float(np.mean(estimates)), float(np.std(estimates, ddof=1)) / math.sqrt(_BATCHES)


def grid_free_probability(
    grid: Grid, lawns: np.ndarray, theta: float, jumps: int = JUMPS
) -> tuple[float, float]:
    wanted = to_colours(lawns) > 0
    return sampled_probability(
        lambda points: wanted[0][cells(grid, points)],
        lambda points: wanted[-1][cells(grid, points)],
        theta,
        jumps,
    )
