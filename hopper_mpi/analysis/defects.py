"""Counting the defects of a striped pattern."""

import math

import numpy as np

from hopper_mpi.analysis.regions import join
from hopper_mpi.analysis.spectrum import Spectrum
from hopper_mpi.grids.grid import jump_ends
from hopper_mpi.grids.healpix import healpix_points

_RING = 16


def stripe_ends(spectrum: Spectrum) -> int:
    """The places where a stripe of either colour ends. Parallel stripes have two: their poles.

    Every break, fork and island ends a stripe of one colour or the other. A ring of one stripe's
    width around a point in a stripe crosses four edges, and around its end at most two.
    """
    from scipy.spatial import KDTree

    pattern, width = spectrum.main_pattern(), math.pi / spectrum.wavenumber
    points = healpix_points(max(8, math.ceil(4 / width)))
    heights = pattern.at(points)
    points, heights = points[np.abs(heights) > 0.9], heights[np.abs(heights) > 0.9]
    ring = [
        pattern.at(jump_ends(points, 1.1 * width, math.tau * n / _RING)) > 0 for n in range(_RING)
    ]
    at_end = np.count_nonzero(ring != np.roll(ring, 1, axis=0), axis=0) <= 2
    count = 0
    for colour in (heights > 0, heights < 0):
        ends = points[at_end & colour]
        if len(ends):
            pairs = KDTree(ends).query_pairs(0.8 * width, output_type="ndarray")
            count += int(join(pairs, len(ends)).max()) + 1
    return count
