"""The one test for "the same shape", for soft lawns and outlines alike."""

from collections.abc import Sequence

import numpy as np

from hopper_mpi.model.areas import HALF, cap_sine

#: Two anneals that end in one shape differ by about half of this, and rivals by twice as much.
ALIKE = 0.02


def comparable(amplitudes: np.ndarray, area: float) -> np.ndarray:
    """Scaled as those of a half of the sphere, and without degree 0, which the area fixes."""
    if area == HALF:
        return amplitudes
    scaled = amplitudes / cap_sine(area)
    scaled[..., 0] = 0
    return scaled


def distance(amplitudes: np.ndarray, others: np.ndarray) -> float:
    """Amplitudes are the root of the power in each degree, which no turn of the sphere changes."""
    size = min(len(amplitudes), len(others))
    return float(np.abs(amplitudes[:size] - others[:size]).max())


def is_same_shape(amplitudes: np.ndarray, others: np.ndarray) -> bool:
    return distance(amplitudes, others) < ALIKE


def place_of(amplitudes: np.ndarray, known: Sequence[np.ndarray]) -> int | None:
    """The index of the first known shape that is the same, if any is."""
    if not known:
        return None
    size = min(len(amplitudes), *map(len, known))
    distances = np.abs(np.array([shape[:size] for shape in known]) - amplitudes[:size]).max(axis=1)
    return int(np.argmax(distances < ALIKE)) if distances.min() < ALIKE else None
