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
