"""Turning a user's points into a grid, or saying why they are not one."""

from typing import Any

import numpy as np

from hopper_mpi.grids.grid import spacing
from hopper_mpi.grids.healpix import healpix_points
from hopper_mpi.support.errors import InputError, warn

MAX_SITES = 12 * 2048**2
MIN_SITES = 12
#: Allows coordinates rounded to two decimals.
_RADIUS_TOLERANCE = 0.01
#: The local density of points is judged from so many neighbours.
_NEIGHBOURS = 24
#: A spread in the cells' areas above this share of their mean gets a warning.
_UNEQUAL_AREAS = 0.06
#: Even points have a standard deviation of 0.58 along every axis. Under this, they are flat.
_THINNEST = 0.2


def check_size(size: int, source: str) -> None:
    if not MIN_SITES <= size <= MAX_SITES:
        raise InputError(
            f"{source} has {size:,} sites. Use a grid of {MIN_SITES} to {MAX_SITES:,} sites."
        )
    if size % 2:
        raise InputError(f"{source} has {size:,} sites. A lawn covers half: use an even number.")


def _area_spread(points: np.ndarray, tree: Any) -> float:
    """The standard deviation of the cells' areas over their mean."""
    from scipy.spatial import SphericalVoronoi

    if len(points) <= 6000:
        areas = SphericalVoronoi(points).calculate_areas()
    else:  # too many for that: a smooth count of neighbours gives the density
        gaps = tree.query(points[:: len(points) // 20_000 + 1], k=40)[0] / spacing(len(points))
        areas = 1 / np.exp(-(gaps**2) / 2).sum(axis=1)
    return float(areas.std() / areas.mean())


def clean_points(points: np.ndarray, source: str) -> np.ndarray:
    """Checked points, with rounding errors in radii and in antipodal pairs removed."""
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
    if gaps[closest, 1] < 1e-4 * h:
        raise InputError(f"{source}: point {second} repeats point {first}. Remove the repeats.")
    check_size(len(points), source)

    sample = points[:: len(points) // 100_000 + 1]
    count = min(_NEIGHBOURS, len(points) // 2)
    reach = tree.query(sample, k=[count + 1])[0]
    density = count * h**2 / (np.pi * reach**2)
    hole = tree.query(healpix_points(min(64, int(2 / h) + 1)))[0].max()
    cause = None
    if np.linalg.eigvalsh(np.cov(points.T))[0] < _THINNEST**2:
        cause = "they lie on one circle, or close to one"
    elif gaps[closest, 1] < 0.2 * h:
        cause = f"points {first} and {second} are only {gaps[closest, 1] / h:.2g} spacings apart"
    elif hole > 1.5 * h:
        cause = f"there is a hole {2 * hole / h:.1f} spacings wide"
    elif density.min() < 0.5 or density.max() > 1.75:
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
    if 1e-14 < misses.max() < 0.1 * h:
        points = points - points[partner]
        points /= np.linalg.norm(points, axis=1, keepdims=True)
    return points
