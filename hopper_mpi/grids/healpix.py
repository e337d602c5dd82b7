"""HEALPix pixel centres in RING order (Górski et al. 2005, section 4), for any nside.

The formulas are short, and importing healpy would cost every rank 60 MB and up to seconds.
"""

import numpy as np


def healpix_points(nside: int) -> np.ndarray:
    """Unit vectors, shape (12·nside², 3), equal to `healpy.pix2vec` in RING order."""
    points, first = np.empty((12 * nside**2, 3)), 0
    for ring in range(1, 4 * nside):
        depth = min(ring, 4 * nside - ring)
        if depth < nside:
            drop = depth**2 / (3 * nside**2)
            z = (1 - drop) * (1 if ring < nside else -1)
            radius, count, shift = np.sqrt(drop * (2 - drop)), 4 * depth, 0.5
        else:
            z = (2 * nside - ring) * 2 / (3 * nside)
            radius, count, shift = np.sqrt(1 - z * z), 4 * nside, (ring - nside + 1) % 2 / 2
        azimuth = (np.arange(count) + shift) * (2 * np.pi / count)
        own, first = points[first : first + count], first + count
        own[:, 0], own[:, 1], own[:, 2] = radius * np.cos(azimuth), radius * np.sin(azimuth), z
    return points


def healpix_orbits(nside: int) -> tuple[np.ndarray, np.ndarray]:
    """The grid's 16 symmetries as matrices, and where each takes the M sites of one wedge.

    The shapes are (16, 3, 3) and (16, M). A site on a mirror comes up more than once.
    """
    rings = np.arange(1, 2 * nside + 1)
    quarters, shifts = np.minimum(rings, nside), (rings < nside) | ((rings - nside) % 2 == 0)
    ring, place = np.nonzero(2 * np.arange(nside + 1) + shifts[:, None] <= quarters[:, None])
    quarter, north = quarters[ring], 4 * (quarters.cumsum() - quarters)[ring]
    images, sites = [], []
    for up, first in ((1, north), (-1, 12 * nside**2 - north - 4 * quarter)):
        for east, own in ((1, place), (-1, -place - shifts[ring])):
            for turns, (c, s) in enumerate(((1, 0), (0, 1), (-1, 0), (0, -1))):
                images.append([[c, -s * east, 0], [s, c * east, 0], [0, 0, up]])
                sites.append((first + (own + turns * quarter) % (4 * quarter)).astype(np.int32))
    return np.array(images, np.float64), np.array(sites)
