"""Check that a user's points can serve as a grid, and remove their rounding errors.

The success probability on a grid is a plain sum over its N sites, so each must stand for about the
same area of the unit sphere. Lengths here are in lattice spacings, h = √(4π/N). Tightening a limit
below refuses more point sets, and loosening it admits sums with more bias. `catalogue.py` and the
importers of lawns call these checks. A lawn is the set of sites, usually half of them, on which the
grasshopper must land. A site's antipode is the opposite point.
"""

from typing import Any

import numpy as np

from hopper_mpi.grids.grid import spacing
from hopper_mpi.grids.healpix import healpix_points
from hopper_mpi.support.errors import InputError, warn

#: The most sites in any grid, which is the number in healpix:2048.
MAX_SITES = 12 * 2048**2
#: The fewest sites, which is the number in healpix:1.
MIN_SITES = 12
#: How far a point's length may be from 1. This allows coordinates rounded to two decimals.
_RADIUS_TOLERANCE = 0.01
#: The number of neighbours from which the local density is estimated. More are less noisy, but miss
#: smaller clumps.
_NEIGHBOURS = 24
#: The standard deviation of the sites' areas, over their mean, above which there is a warning.
_UNEQUAL_AREAS = 0.06
#: The least standard deviation of the points along any axis. Even points have 0.58, and points on
#: one circle have 0.
_THINNEST = 0.2
#: Two points closer than this many spacings are reported as one point given twice.
_REPEAT_GAP = 1e-4
#: The least distance between two sites, in spacings.
_LEAST_GAP = 0.2
#: The greatest distance from a place on the sphere to a site, in spacings. `blocks.nearest_sites`
#: relies on this value.
_LARGEST_HOLE = 1.5
#: The least local density of sites, as a multiple of the mean.
_LEAST_DENSITY = 0.5
#: The greatest local density of sites, as a multiple of the mean.
_MOST_DENSITY = 1.75
#: If every point's antipode is within this many spacings of a site, the pairs are made exact.
_ANTIPODE_TOLERANCE = 0.1
#: The most sites whose areas are computed exactly. Beyond it, a quicker estimate is used.
_MOST_VORONOI_SITES = 6000


def check_size(size: int, source: str) -> None:
    """Raise InputError unless `size` is even and within the limits. `source` names the grid."""
    if not MIN_SITES <= size <= MAX_SITES:
        raise InputError(
            f"{source} has {size:,} sites. Use a grid of {MIN_SITES} to {MAX_SITES:,} sites."
        )
    if size % 2:
        raise InputError(f"{source} has {size:,} sites. A lawn covers half: use an even number.")


def _area_spread(points: np.ndarray, tree: Any) -> float:
    """Return the standard deviation of the areas of the points' Voronoi cells, over their mean.

    `tree` is a KDTree of the points. A large spread biases the sum, which gives each site the same
    weight.
    """
    from scipy.spatial import SphericalVoronoi

    if len(points) <= _MOST_VORONOI_SITES:
        areas = SphericalVoronoi(points).calculate_areas()
    else:  # a Gaussian-weighted count of neighbours estimates the density
        # Sample up to 20,000 points. Beyond 40 neighbours, the Gaussian's weight is under 0.2%.
        gaps = tree.query(points[:: len(points) // 20_000 + 1], k=40)[0] / spacing(len(points))
        areas = 1 / np.exp(-(gaps**2) / 2).sum(axis=1)
    return float(areas.std() / areas.mean())


def clean_points(points: np.ndarray, source: str) -> np.ndarray:
    """Return `points`, shape (N, 3), with exact unit lengths and, if nearly so, exact antipodes.

    Raises InputError if they are off the sphere, repeated or far from uniform, and warns if their
    areas are somewhat unequal. `source` names them in messages.
    """
    from scipy.spatial import KDTree

    with np.errstate(over="ignore"):
        radii = np.linalg.norm(points, axis=1, keepdims=True)
    stray = np.flatnonzero(~(np.abs(radii - 1) <= _RADIUS_TOLERANCE))
    if len(stray):
        raise InputError(
            f"{source}: point {stray[0] + 1} is not on the unit sphere: its length is "
            f"{radii[stray[0], 0]:.6g}. Give x y z with x² + y² + z² = 1."
        )
    if np.abs(radii - 1).max() > 1e-14:
        points = points / radii
    h = spacing(len(points))
    tree = KDTree(points)
    gaps, nearest = tree.query(points, k=2)
    closest = int(np.argmin(gaps[:, 1]))
    first, second = np.sort(nearest[closest]) + 1
    if gaps[closest, 1] < _REPEAT_GAP * h:
        raise InputError(f"{source}: point {second} repeats point {first}. Remove the repeats.")
    check_size(len(points), source)

    # Estimate the density at up to 100,000 points, and probe for holes at a HEALPix grid's sites.
    sample = points[:: len(points) // 100_000 + 1]
    count = min(_NEIGHBOURS, len(points) // 2)
    reach = tree.query(sample, k=[count + 1])[0]
    density = count * h**2 / (np.pi * reach**2)
    hole = tree.query(healpix_points(min(64, int(2 / h) + 1)))[0].max()
    cause = None
    if np.linalg.eigvalsh(np.cov(points.T))[0] < _THINNEST**2:
        cause = "they lie on one circle, or close to one"
    elif gaps[closest, 1] < _LEAST_GAP * h:
        cause = f"points {first} and {second} are only {gaps[closest, 1] / h:.2g} spacings apart"
    elif hole > _LARGEST_HOLE * h:
        cause = f"there is a hole {2 * hole / h:.1f} spacings wide"
    elif density.min() < _LEAST_DENSITY or density.max() > _MOST_DENSITY:
        cause = f"their density runs from {density.min():.2f} to {density.max():.2f} of the mean"
    if cause:
        raise InputError(
            f"{source}: the points are far from uniform: {cause}. Every site must stand for "
            "about the same area. Use an even point set, or a built-in grid such as healpix:64."
        )

    if (spread := _area_spread(points, tree)) > _UNEQUAL_AREAS:
        warn(
            f"{source}: the sites' cells differ in area by about {spread:.0%}, as a quadrature "
            "rule's do. P assumes equal areas and ignores any weights, so it will be biased. "
            "Use a t-design or HEALPix grid to avoid that."
        )
    misses, partner = tree.query(-points)
    if 1e-14 < misses.max() < _ANTIPODE_TOLERANCE * h:
        points = points - points[partner]
        points /= np.linalg.norm(points, axis=1, keepdims=True)
    return points
