"""A soft lawn as the search holds it, and how to tell two apart."""

from typing import TypedDict

import numpy as np

#: Two shapes are the same if their spectra agree so closely in every degree.
ALIKE = 0.012


class SoftLawn(TypedDict):
    #: Harmonics of its heights: see `SoftGrid`.
    shape: np.ndarray
    #: 2P − 1 with hard edges, over the critical temperature.
    gain: float


def resized(shapes: np.ndarray, size: int) -> np.ndarray:
    """With so many degrees: the higher ones are dropped, or are zero."""
    found, kept = (
        np.zeros((*shapes.shape[:2], size, 2, size), np.float32),
        min(size, shapes.shape[-1]),
    )
    found[:, :, :kept, :, :kept] = shapes[:, :, :kept, :, :kept]
    return found


def spectrum_of(shape: np.ndarray) -> np.ndarray:
    """The amplitude in each degree. It tells shapes apart, whatever their orientation."""
    squares = (shape**2).sum(axis=(0, 2))
    power = squares.sum(axis=0) + squares[0]
    return np.sqrt(power / (power.sum() + 1e-30))


def distinct(entries: list[SoftLawn]) -> list[SoftLawn]:
    """Best first, without any whose power in each degree is that of a better one."""
    kept: list[tuple[SoftLawn, np.ndarray]] = []
    for entry in sorted(entries, key=lambda entry: -entry["gain"]):
        spectrum = spectrum_of(entry["shape"])
        if all(np.abs(spectrum - other).max() > ALIKE for _, other in kept):
            kept.append((entry, spectrum))
    return [entry for entry, _ in kept]
