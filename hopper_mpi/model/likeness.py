"""The one test of whether two lawns have the same shape, up to a rotation of the sphere.

A lawn is the region on which the grasshopper must land. Expand its colours, +1 on it and −1 off it,
in spherical harmonics. Its *amplitudes* are the square roots of the power in each degree ℓ, from 0
up. No rotation changes them, so lawns need not be aligned. Two lawns are the same shape if

    max over ℓ of |amplitude_ℓ − other_ℓ| < ALIKE.

The search uses this to count the distinct outcomes of its anneals, and later steps use it to
compare outlines, which are lawns given by their edges. P is the chance that a jump from the lawn
lands on it.
"""

from collections.abc import Sequence

import numpy as np

from hopper_mpi.model.areas import HALF, cap_sine

#: The difference in amplitude below which shapes are the same. Two anneals that end in one shape
#: differ by about half of this, and distinct shapes of nearly equal P by twice this.
ALIKE = 0.02


def comparable(amplitudes: np.ndarray, area: float) -> np.ndarray:
    """Return amplitudes, shape (..., degrees), scaled so that `ALIKE` suits a lawn of any area.

    `area` is the lawn's share of the sphere. It fixes degree 0, which is set to 0, and the other
    degrees are scaled to a total power of 1, as at an area of a half.
    """
    if area == HALF:
        return amplitudes
    scaled = amplitudes / cap_sine(area)
    scaled[..., 0] = 0
    return scaled


def distance(amplitudes: np.ndarray, others: np.ndarray) -> float:
    """Return the largest difference in amplitude, over the degrees that both arrays have."""
    size = min(len(amplitudes), len(others))
    return float(np.abs(amplitudes[:size] - others[:size]).max())


def is_same_shape(amplitudes: np.ndarray, others: np.ndarray) -> bool:
    """Return whether two lawns' amplitudes differ by less than `ALIKE` in every degree."""
    return distance(amplitudes, others) < ALIKE


def place_of(amplitudes: np.ndarray, known: Sequence[np.ndarray]) -> int | None:
    """Return the index of the first of the `known` amplitudes with the same shape, or None.

    Searches use this to keep only one lawn of each shape.
    """
    if not known:
        return None
    size = min(len(amplitudes), *map(len, known))
    distances = np.abs(np.array([shape[:size] for shape in known]) - amplitudes[:size]).max(axis=1)
    return int(np.argmax(distances < ALIKE)) if distances.min() < ALIKE else None
