"""The grid-free probability: real jumps, on an outline or on the cells of a lawn's sites."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.stats import qmc

from hopper_mpi.analysis.picture import cells
from hopper_mpi.grids.grid import Grid, from_polar, jump_ends
from hopper_mpi.model.jitter import Jitter
from hopper_mpi.model.lawns import to_colours
from hopper_mpi.outlines.crossings import contains
from hopper_mpi.outlines.outline import with_l2_flipped
from hopper_mpi.outlines.sides import sides_of
from hopper_mpi.results.result import Result, grid_lawn, shown_outline

JUMPS = 2**20
#: The spread of so many independent estimates gives the error. Jumps are made a chunk at a time.
_BATCHES = 16
_CHUNK = 2**16
#: Jittered lengths are drawn from the nodes of a rule that is exact up to this degree.
_RULE_DEGREE = 10_000

#: Whether each of some points, shape (n, 3), is in a region.
Region = Callable[[np.ndarray], np.ndarray]


def sampled_probability(
    starts: Region, landings: Region, theta: float, jumps: int = JUMPS, jitter: Jitter | None = None
) -> tuple[float, float]:
    """P, and its standard error from the spread of independently scrambled Sobol sequences."""
    size = 2 ** math.ceil(math.log2(max(jumps / _BATCHES, 256)))
    estimates = []
    rng = np.random.default_rng(0)
    for batch in range(_BATCHES):
        sequence = qmc.Sobol(3, seed=batch)
        tried = 0
        stayed = 0
        for _ in range(max(1, size // _CHUNK)):
            height, azimuth, heading = sequence.random(min(size, _CHUNK)).T
            # Nearby points are looked up faster.
            order = np.lexsort((azimuth, (height * 128).astype(int)))
            points = from_polar(np.arccos(2 * height[order] - 1), math.tau * azimuth[order])
            chosen = starts(points)
            angles = np.full(np.count_nonzero(chosen), theta)
            if jitter:
                choices, chances = jitter.rule(theta, _RULE_DEGREE)
                angles = rng.choice(choices, len(angles), p=chances)
            ends = jump_ends(points[chosen], angles, math.tau * heading[order][chosen])
            tried += len(ends)
            stayed += int(landings(ends).sum())
        estimates.append(stayed / max(tried, 1))
    return float(np.mean(estimates)), float(np.std(estimates, ddof=1)) / math.sqrt(_BATCHES)


def sampled_jump(result: Result, jumps: int = JUMPS) -> tuple[float, float]:
    """An estimate of its `probability` that shares no step with the scorers, and the error."""
    jump = result.jump
    outline = shown_outline(result)
    regions: list[Region]
    if outline:
        regions = [partial(contains, sides_of(loops)) for loops in with_l2_flipped(outline.lawns)]
    else:
        grid, lawns, _ = grid_lawn(result)
        regions = [partial(_in_cells, grid, wanted) for wanted in to_colours(lawns) > 0]
    angles, weights = np.transpose(jump.terms)
    values, errors = np.transpose(
        [sampled_probability(regions[0], regions[-1], t, jumps, jump.jitter_at(t)) for t in angles]
    )
    # All angles share their starts, so their errors add.
    return float(weights @ values), float(np.abs(weights) @ errors)


def _in_cells(grid: Grid, wanted: np.ndarray, points: np.ndarray) -> np.ndarray:
    return wanted[cells(grid, points)]
