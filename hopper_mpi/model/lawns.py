"""Lawns on a grid: checking them, converting them to colours, and making them from heights.

A lawn is the region on which the grasshopper starts and must land. On a grid of N sites, lawns are
an array of shape (layers, N), with 1 on the lawn and 0 off it. There is one layer, except in the
`two_lawn` setup, where a jump from the lawn L1 must land off the lawn L2. An antipodal lawn holds
one site of each opposite pair. A lawn's area is its share of the sites.

Searches, the API and the readers of files all use these functions.

A `problem` holds the `jump`, the lawn's `area` as a share of the sphere, and the `setup`, which is
the rule that lawns obey. A `grid` has `size` sites at the unit vectors `points`, and `antipodes`
gives the index of each site's opposite, or is None. P is the chance that a jump of angle θ
succeeds.
"""

import numpy as np

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.areas import HALF, lawn_sites
from hopper_mpi.model.problem import Problem, Setup, check_antipodes, check_area
from hopper_mpi.model.shapes import hemisphere
from hopper_mpi.support.errors import InputError


def check_lawns(problem: Problem, grid: Grid, lawns: np.ndarray) -> None:
    """Raise InputError unless `lawns` has the shape, area and antipodality of the problem."""
    setup, area = problem.setup, problem.area
    if lawns.shape != (setup.layers, grid.size):
        apart = abs(lawns.size - setup.layers * grid.size)
        raise InputError(
            f"The {setup} setup on {grid.name} needs lawns of shape "
            f"{(setup.layers, grid.size)}, not {lawns.shape}: {apart:,} sites do not fit."
        )
    if stray := np.count_nonzero((lawns != 0) & (lawns != 1)):
        raise InputError(
            f"A lawn must hold only 0 and 1, or False and True. {stray:,} sites do not."
        )
    check_area(setup, area)
    check_antipodes(setup, grid)
    alike = np.count_nonzero(lawns == lawns[:, grid.antipodes]) if setup.is_antipodal else 0
    if alike:
        raise InputError(
            f"A lawn of the {setup} setup holds one site of each antipodal pair, but {alike:,} "
            "sites have their antipode's colour. Correct them, or use the non_antipodal setup."
        )
    for count in np.count_nonzero(lawns, axis=1):
        if excess := count - lawn_sites(area, grid.size):
            share = "exactly half" if area == HALF else f"{area:g}"
            raise InputError(
                f"A lawn must cover {share} of the {grid.size} sites. This one has "
                f"{abs(excess):,} too {'many' if excess > 0 else 'few'}. If that is meant, give "
                f"its area, which is {count / grid.size:.9g}."
            )


def is_valid(problem: Problem, grid: Grid, lawns: np.ndarray) -> bool:
    """Return whether `lawns` passes `check_lawns`.

    It tells whether a lawn from a file, or from another result, can be used for this problem.
    """
    try:
        check_lawns(problem, grid, lawns)
    except InputError:
        return False
    return True


def to_colours(lawns: np.ndarray) -> np.ndarray:
    """Return int8 colours, shape (layers, N): +1 on the wanted sites, and −1 elsewhere.

    Those are where jumps start, in the first layer, and where they should land, in the last. With
    the second layer negated, a jump succeeds in every setup if both of its ends are +1.
    """
    colours = 2 * lawns.astype(np.int8) - 1
    colours[1:] *= -1
    return colours


def to_lawns(colours: np.ndarray) -> np.ndarray:
    """Invert `to_colours`: return uint8, with 1 on the lawn."""
    lawns = (colours > 0).astype(np.uint8)
    lawns[1:] ^= 1
    return lawns


def mirrored(lawns: np.ndarray) -> np.ndarray:
    """Return L1 and the complement of L2, which score at π − θ what `lawns` score at θ.

    So one two-lawn search answers both angles. This holds because L2 is antipodal.
    """
    return np.array([lawns[0], 1 - lawns[1]], np.uint8)


def highest(heights: np.ndarray, area: float) -> np.ndarray:
    """Return a mask of the share `area` of `heights`, shape (N,), that are the greatest.

    The count is exact. Of values that tie at the threshold, the earliest are left out.
    """
    below = len(heights) - lawn_sites(area, len(heights))
    level = np.partition(heights, below)[below]
    mask = heights > level
    tied = np.flatnonzero(heights == level)
    mask[tied[below - np.count_nonzero(heights < level) :]] = True
    return mask


def lawn_from(heights: np.ndarray, grid: Grid, problem: Problem) -> np.ndarray:
    """Return the valid lawn, uint8 of shape (N,), that holds the sites with the greater `heights`.

    An antipodal lawn takes the higher site of each opposite pair, or in a tie the earlier.
    `heights`, shape (N,), is any function of the sites, such as a formula's values.
    """
    if not problem.setup.is_antipodal or grid.antipodes is None:
        return highest(heights, problem.area).astype(np.uint8)
    lead = heights - heights[grid.antipodes]
    return np.where(lead == 0, np.arange(grid.size) < grid.antipodes, lead > 0).astype(np.uint8)


def endpoint_solution(problem: Problem, grid: Grid) -> tuple[np.ndarray, float]:
    """Return the optimal lawns at θ = 0 or π, shape (layers, N), and their exact P.

    They are a hemisphere or a cap, except that a `non_antipodal` lawn at π is two opposite caps. P
    is 1, except that an antipodal lawn always fails at π. These angles need no search, since a jump
    lands on its own start or on the antipode. Adding the antipode's height makes opposite sites tie
    exactly, so that they are chosen together.
    """
    setup, theta = problem.setup, problem.jump.theta
    north = lawn_from(hemisphere(grid.points), grid, problem)
    at_zero = theta < 1  # θ is 0 or π, so any threshold between them would do
    if setup is Setup.TWO_LAWN:
        return np.array([north, 1 - north if at_zero else north]), 1.0
    if at_zero or setup is Setup.ANTIPODAL:
        return north[None], float(at_zero)
    heights = np.abs(hemisphere(grid.points))
    if grid.antipodes is not None:
        heights = heights + heights[grid.antipodes]
    return highest(heights, problem.area).astype(np.uint8)[None], 1.0
