"""The grid-free probability: a quasi-Monte Carlo check of P, by simulating real jumps.

P is the chance that a jump of angle θ, from a random point of a lawn in a random direction, lands
on the target lawn. A lawn is its *outline*, made of arcs on the sphere, or else the Voronoi cells
of its sites on a grid. `analyze(grid_free=True)` uses this module.

A `result` is the best lawn known for one problem, and its `jump.terms` lists each (angle, weight)
of the jump. With two lawns, jumps start on the first and should land off the second, L2.

A lawn is a region of the sphere, and a *grid* is a finite set of sites on it.
"""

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

#: The default number of starting points on the sphere. It gives P to about 2e-4.
JUMPS = 2**20
#: The number of independent estimates, whose spread gives the standard error.
_BATCHES = 16
#: The most jumps that are made at once, which limits memory.
_CHUNK = 2**16
#: Jittered lengths are drawn from the nodes of a quadrature rule that is exact up to this degree. A
#: higher degree follows the spread more finely, with more nodes.
_RULE_DEGREE = 10_000

#: A function that says whether each of some unit vectors, shape (n, 3), is in a region.
Region = Callable[[np.ndarray], np.ndarray]


def sampled_probability(
    starts: Region, landings: Region, theta: float, jumps: int = JUMPS, jitter: Jitter | None = None
) -> tuple[float, float]:
    """Return the chance that a jump from `starts` ends in `landings`, and its standard error.

    `theta` is in radians, and `jitter` is any spread about it. About `jumps` points are drawn on
    the whole sphere, and those in `starts` jump. The error comes from the spread of independently
    scrambled Sobol sequences. With `jitter=None`, every jump has exactly the angle `theta`.
    """
    size = 2 ** math.ceil(math.log2(max(jumps / _BATCHES, 256)))
    estimates = []
    rng = np.random.default_rng(0)
    for batch in range(_BATCHES):
        sequence = qmc.Sobol(3, seed=batch)
        tried = 0
        stayed = 0
        for _ in range(max(1, size // _CHUNK)):
            height, azimuth, heading = sequence.random(min(size, _CHUNK)).T
            # Nearby points are looked up faster, so sort them by azimuth within 128 belts.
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
    """Return an estimate of the result's `probability`, and its standard error.

    The estimate shares no step with the code that scores lawns, and so is a check on it. Each of
    the jump's angles is sampled with about `jumps` points.
    """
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
    """Return whether the site nearest to each point is in the mask `wanted`."""
    return wanted[cells(grid, points)]
