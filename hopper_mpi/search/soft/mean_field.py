"""Mean-field annealing: colours relax toward tanh(u/T), where u is their own potential.

That follows the average of a Monte Carlo anneal without its noise, in a few hundred steps. A jump
acts on each spherical harmonic alone, so a step is a few small matrix products, and k-fold
symmetry about z makes it k times cheaper again.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from hopper_mpi.grids.grid import from_polar, to_polar
from hopper_mpi.model.setups import Setup
from hopper_mpi.support.compiled import compiled

#: Heights follow the potential with a step and a momentum. Lively ones, near the edge of
#: stability, do the work of many calm ones. Calm ones then let the edges settle.
_LIVELY, _CALM = (1.2, 0.94), (0.5, 0.75)


@functools.lru_cache(maxsize=4)
def harmonics(degree: int, rings: int, kept: int) -> np.ndarray:
    """Associated Legendre functions of unit mean square on the first rings, shape (m, ℓ, kept)."""
    polar, m = (np.arange(kept) + 0.5) * math.pi / rings, np.arange(degree + 1)[:, None]
    table = np.zeros((degree + 1, degree + 1, kept), np.float32)
    lowest = np.sqrt(np.cumprod(1 + 1 / np.maximum(2 * m, 1), axis=0) / 2) * np.sin(polar) ** m
    before, current, z = np.zeros_like(lowest), lowest, np.cos(polar)
    for step in range(degree + 1):
        own = m[: degree + 1 - step]
        ell, current, before = own + step, current[: len(own)], before[: len(own)]
        table[own[:, 0], ell[:, 0]] = np.where(np.abs(current) > 1e-7, current, 0)
        up = np.sqrt((4 * (ell + 1) ** 2 - 1) / ((ell + 1) ** 2 - own**2))
        down = np.sqrt((ell**2 - own**2) / np.abs(4 * ell**2 - 1))
        before, current = current, up * (z * current - down * before)
    return table


def _ring_areas(rings: int) -> np.ndarray:
    """Fejér's weights, which sum to 1."""
    polar, j = (np.arange(rings) + 0.5) * math.pi / rings, np.arange(1, rings // 2 + 1)[:, None]
    return (1 - 2 * (np.cos(2 * j * polar) / (4 * j * j - 1)).sum(axis=0)) / rings


@compiled(fastmath=True)
def _relax(
    potential: np.ndarray,
    heights: np.ndarray,
    speed: np.ndarray,
    colours: np.ndarray,
    step: float,
    momentum: float,
    coldness: float,
) -> None:
    """Move the heights toward the potential, and colour them. One pass beats NumPy's six."""
    single = np.float32
    for i in range(len(heights)):
        speed[i] = single(momentum) * speed[i] + single(step) * (potential[i] - heights[i])
        heights[i] += speed[i]
        # tanh to 1e-4, from Lambert's continued fraction, which reaches 1 at this limit.
        x = min(max(heights[i] * single(coldness), single(-4.9717)), single(4.9717))
        above = single(135135) + x * x * (single(17325) + x * x * (single(378) + x * x))
        below = single(135135) + x * x * (
            single(62370) + x * x * (single(3150) + x * x * single(28))
        )
        colours[i] = x * above / below


class SoftGrid:
    """Rings and meridians over one wedge of a `folds`-fold symmetry; half of it, if antipodal.

    `gains` is what each degree is worth, with 1 for the best. Shapes are held as harmonics of their
    heights, shape (shapes, layers, m, 2, ℓ), so that they pass freely between grids.
    A `mirrored` grid holds only the cosines, and so needs only half of the wedge.
    """

    def __init__(
        self, setup: Setup, gains: np.ndarray, folds: int, rings: int, mirrored: bool = False
    ) -> None:
        self.layers, self.folds, self.rings = setup.layers, folds, rings
        self.is_half = setup.is_antipodal
        self.degree, self.meridians = len(gains) - 1, max(4, -(-2 * rings // folds))
        azimuths = np.arange(self.meridians) * math.tau / (folds * self.meridians)
        if mirrored:
            self.meridians = -(-self.meridians // 2)
            azimuths = (np.arange(self.meridians) + 0.5) * math.pi / (folds * self.meridians)
        kept = rings // (1 + self.is_half)
        areas = _ring_areas(rings)[:kept] * (rings // kept) / self.meridians
        self.areas, self._azimuths = areas.astype(np.float32), azimuths
        self._azimuthal, self._parts = np.arange(0, self.degree + 1, folds), 1 if mirrored else 2
        turns = self._azimuthal[:, None] * azimuths
        waves = np.stack([np.cos(turns), np.sin(turns)][: self._parts], 1)
        self._waves = waves.reshape(-1, self.meridians).astype(np.float32)
        self._table = np.ascontiguousarray(harmonics(self.degree, rings, kept)[::folds])
        twice = np.where(self._azimuthal > 0, 2, 1).astype(np.float32)[:, None, None]
        weighted = self._table * self.areas
        weighted *= twice * gains[:, None].astype(np.float32)
        self._analysis = weighted.transpose(0, 2, 1)
        #: Degrees that lose overshoot, the more so the more they lose.
        self._caution = 2 / (1 + max(1, np.abs(gains).max()))
        self._jump = self._analysis @ self._table

    def _spectra(self, colours: np.ndarray) -> np.ndarray:
        """Along each ring, of the layer that each feels. Axes: meridians, layers, shapes, rings."""
        flat = colours[:, ::-1].reshape(self.meridians, -1)
        return (self._waves @ flat).reshape(len(self._azimuthal), -1, colours.shape[-1])

    def _values(self, spectra: np.ndarray) -> np.ndarray:
        flat = self._waves.T @ spectra.reshape(len(self._waves), -1)
        return flat.reshape(self.meridians, self.layers, -1, spectra.shape[-1])

    def heights(self, shapes: np.ndarray) -> np.ndarray:
        own = shapes[:, :, :: self.folds, : self._parts].transpose(2, 3, 1, 0, 4)
        return self._values(own.reshape(len(self._azimuthal), -1, self.degree + 1) @ self._table)

    def anneal(
        self, shapes: np.ndarray, lively: np.ndarray, calm: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The shapes after a step at each temperature, and the gain of each with hard edges."""
        heights = self.heights(shapes)
        speed, colours = np.zeros_like(heights), np.empty_like(heights)
        state = [one.reshape(-1) for one in (heights, speed, colours)]
        paces = [(0.0, 0.0)] + [_LIVELY] * len(lively) + [_CALM] * len(calm)
        potential = np.zeros_like(heights)
        for temperature, (step, momentum) in zip([*lively, *calm], paces, strict=False):
            _relax(potential.reshape(-1), *state, step * self._caution, momentum, 1 / temperature)
            potential = self._values(self._spectra(colours) @ self._jump)
        # The energy of sign(u), to first order in its distance from these colours.
        gains = ((2 * np.abs(potential) - colours * potential).sum(axis=0) @ self.areas).mean(
            axis=0
        )
        return self.potential_shapes(colours), gains.astype(float)

    def potential_shapes(self, colours: np.ndarray) -> np.ndarray:
        """The shapes whose heights are the potential of these colours."""
        count, size = colours.shape[2], self.degree + 1
        found = self._spectra(colours) @ self._analysis
        found = found.reshape(-1, self._parts, self.layers, count, size)
        shapes = np.zeros((count, self.layers, size, 2, size), np.float32)
        shapes[:, :, :: self.folds, : self._parts] = found.transpose(3, 2, 0, 1, 4)
        return shapes

    def shape_like(self, heights: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """From a function of points, as `sampler` makes."""
        polar = (np.arange(len(self.areas)) + 0.5) * math.pi / self.rings
        points = from_polar(*(part.ravel() for part in np.meshgrid(polar, self._azimuths)))
        colours = np.sign(heights(points)).reshape(self.layers, self.meridians, 1, -1)
        return self.potential_shapes(colours.transpose(1, 0, 2, 3).astype(np.float32))[0]

    def sampler(self, shape: np.ndarray) -> "functools.partial[np.ndarray]":
        """A function from points to the heights of one shape there, shape (layers, n)."""
        values = self.heights(shape[None])[:, :, 0].transpose(1, 0, 2)
        return functools.partial(self._sample, values)

    def _sample(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        signs = np.where(points[:, 2] < 0, -1, 1) if self.is_half else np.ones(len(points))
        polar, azimuth = to_polar(points * signs[:, None])
        down = np.maximum(polar * self.rings / math.pi - 0.5, 0)
        ring = np.minimum(down.astype(int), values.shape[2] - 2)
        west, across = np.divmod(azimuth * self.folds * self.meridians / math.tau, 1)
        sides = (((west + step).astype(int) % self.meridians) for step in (0, 1))
        a, b = (
            values[:, m, ring] + (down - ring) * (values[:, m, ring + 1] - values[:, m, ring])
            for m in sides
        )
        return signs * (a + across * (b - a))
