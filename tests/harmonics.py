"""The bounds' tests take real spherical harmonics from SciPy, and spectra from plain sums."""

import functools

import numpy as np
from scipy.optimize import brentq
from scipy.special import sph_harm_y


def harmonic(degree, m, points):
    """Return a harmonic of mean square 1, which goes as cos mφ for m ≥ 0, or else as sin |m|φ."""
    x, y, z = np.moveaxis(points, -1, 0)
    value = (-1) ** abs(m) * sph_harm_y(degree, abs(m), np.arccos(z.clip(-1, 1)), np.arctan2(y, x))
    return np.sqrt(4 * np.pi * (2 if m else 1)) * (value.imag if m < 0 else value.real)


def of_degree(degree, points):
    """Return all harmonics of one degree, in the shape (m from −ℓ to ℓ, points)."""
    return np.array([harmonic(degree, m, points) for m in range(-degree, degree + 1)])


@functools.cache
def even_points(count):
    """Return a Fibonacci spiral on the northern half, and then its antipodes, all of one area."""
    z, turn = (
        (np.arange(count // 2) + 0.5) / (count // 2),
        np.arange(count // 2) * 2.399963229728653,
    )
    north = np.c_[np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z]
    return np.vstack([north, -north])


@functools.cache
def on_even_points(degree, count):
    return of_degree(degree, even_points(count))


def coefficients(lawns, degree, sign):
    """Return the coefficients of a lawn on `even_points`, or of (s₁ + sign × s₂)/2 for two."""
    mixed = lawns[0] if len(lawns) == 1 else (lawns[0] + sign * lawns[1]) / 2
    return on_even_points(degree, len(mixed)) @ mixed / len(mixed)


def left_side(lawns, weights):
    return sum(w * np.sum(coefficients(lawns, *band) ** 2) for band, w in weights.items())


def field(lawns, weights):
    """Return half the gradient of the left side, for each lawn."""
    return sum(
        np.outer([1, sign][: len(lawns)], w * coefficients(lawns, degree, sign) @ table)
        for (degree, sign), w in weights.items()
        for table in [on_even_points(degree, lawns.shape[1])]
    )


def climbed(weights, layers, area, rng, count=3000, steps=100):
    """Return soft lawns that have climbed the left side from noise, by projected gradients."""

    def projected(lawn):
        shift = brentq(lambda x: (lawn + x).clip(-1, 1).mean() - (2 * area - 1), -9, 9)
        return (lawn + shift).clip(-1, 1)

    rewards = {band: w for band, w in weights.items() if w > 0}
    lawns = field(rng.normal(size=(layers, count)), rewards)
    lawns = before = np.array([projected(lawn) for lawn in lawns / lawns.std()])
    pace = 1 / max(map(abs, weights.values()))
    for _ in range(steps):
        ahead = lawns + 0.8 * (lawns - before)
        moved = ahead + pace * field(ahead, weights)
        before, lawns = lawns, np.array([projected(lawn) for lawn in moved])
    return lawns
