"""HEALPix pixel centres in RING order (Górski et al. 2005, section 4), for any nside.

HEALPix divides the sphere into 12·nside² pixels of equal area, on 4·nside − 1 rings of latitude.
RING order runs eastwards along each ring, from north to south. The centres are the sites of the
grids that are named `healpix:NSIDE`.

The formulas are short, and importing healpy would cost every MPI rank 60 MB and up to seconds.
"""

import functools
import math

import numpy as np


def healpix_points(nside: int) -> np.ndarray:
    """Return unit vectors, shape (12·nside², 3), equal to `healpy.pix2vec` in RING order."""
    points = np.empty((12 * nside**2, 3))
    first = 0

    @functools.lru_cache(maxsize=2)
    def circle(count: int, shift: float) -> np.ndarray:
        """Return (cos, sin) of `count` even azimuths, which start `shift` steps from 0."""
        azimuth = (np.arange(count) + shift) * (2 * np.pi / count)
        return np.stack([np.cos(azimuth), np.sin(azimuth)], axis=1)

    for ring in range(1, 2 * nside + 1):
        # Rings in the polar cap grow by 4 sites each. Those nearer the equator all have 4·nside.
        if ring < nside:
            drop = ring**2 / (3 * nside**2)
            z = 1 - drop
            radius = np.sqrt(drop * (2 - drop))
            count = 4 * ring
            shift = 0.5
        else:
            z = (2 * nside - ring) * 2 / (3 * nside)
            radius = np.sqrt(1 - z * z)
            count = 4 * nside
            shift = (ring - nside + 1) % 2 / 2
        north = points[first:][:count]
        south = points[len(points) - first - count :][:count]
        north[:, :2] = radius * circle(count, shift)
        north[:, 2] = z
        south[:] = north
        south[:, 2] = 0.0 - z  # on the equator, −z would be −0.0
        first += count
    return points


def healpix_antipodes(nside: int) -> np.ndarray:
    """Return the index of each site's antipode, which is half a turn on in the mirrored ring.

    On millions of sites, finding them by sorting would take a tenth of a quick search. An antipode
    is the opposite point of the sphere. The result has the shape (12·nside²,).
    """
    rings = np.arange(1, 4 * nside)
    counts = 4 * np.minimum(np.minimum(rings, rings[::-1]), nside)
    mirrored = 12 * nside**2 - 2 * counts.cumsum() + counts
    shifts = np.column_stack([mirrored + counts // 2, mirrored - counts // 2]).astype(np.int32)
    return np.arange(12 * nside**2, dtype=np.int32) + shifts.repeat((counts // 2).repeat(2))


def healpix_orbits(nside: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the grid's 16 symmetries, and the site to which each takes each site of one wedge.

    The symmetries are quarter turns about z, with mirrors in y and in z. The wedge is the M
    northern sites with azimuths from 0 to π/4. The matrices have the shape (16, 3, 3), with the
    identity first, and the indices (16, M). A site on a mirror plane comes up more than once. With
    these, a sum over pairs of sites need visit only the wedge.
    """
    rings = np.arange(1, 2 * nside + 1)
    quarters = np.minimum(rings, nside)
    shifts = (rings < nside) | ((rings - nside) % 2 == 0)
    ring, place = np.nonzero(2 * np.arange(nside + 1) + shifts[:, None] <= quarters[:, None])
    quarter = quarters[ring]
    north = 4 * (quarters.cumsum() - quarters)[ring]
    images, sites = [], []
    for up, first in ((1, north), (-1, 12 * nside**2 - north - 4 * quarter)):
        for east, mirrored in ((1, place), (-1, -place - shifts[ring])):
            for turns, (c, s) in enumerate(((1, 0), (0, 1), (-1, 0), (0, -1))):
                images.append([[c, -s * east, 0], [s, c * east, 0], [0, 0, up]])
                sites.append(
                    (first + (mirrored + turns * quarter) % (4 * quarter)).astype(np.int32)
                )
    return np.array(images, np.float64), np.array(sites)


def is_in_ring_order(points: np.ndarray) -> bool:
    """Return whether `points`, shape (N, 3), are a HEALPix grid's in RING order, to 1e-6.

    If so, a map on these sites can be read or stored as a standard HEALPix map.
    """
    nside = nside_of(len(points))
    return nside is not None and np.abs(healpix_points(nside) - points).max() <= 1e-6


def nside_of(size: int) -> int | None:
    """Return the nside of the HEALPix grid with `size` sites, or None if there is none.

    It is the quick first test of whether a set of points is HEALPix's.
    """
    nside = math.isqrt(size // 12)
    return nside if size == 12 * nside**2 > 0 else None
