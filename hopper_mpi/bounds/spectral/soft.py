"""Soft lawns, with values from −1 to 1 at coarse nodes, and how they are improved.

In a box, the iteration is Chambolle and Pock's, on the saddle between a lawn s and the multipliers
y of its harmonics:

    s ← clip(s + STEP × Σ y Y),    y ← prox(y − (2c − c_before) / STEP)

where c are the harmonics of s. Nothing here is trusted.
"""

import math

import numpy as np

from hopper_mpi.bounds.spectral.covering import Form
from hopper_mpi.bounds.spectral.nodes import Nodes

#: The step of the lawn, with the weights scaled so that the largest reward is 1.
_STEP = 2.8
#: On fewer rings, in all or for each degree, a field could hide in the gaps between the nodes.
_FEWEST_RINGS, _RINGS_A_DEGREE = 32, 1.5
#: A climb takes so many steps, and each keeps this share of the one before.
_CLIMB_STEPS, _MOMENTUM = 56, 0.9
#: A step of Newton's method restores the area, as if at least this share of the lawn were soft.
_LEAST_SLOPE = 0.02
#: It shifts the lawn by at most this, since longer shifts can overshoot for ever.
_LONGEST_SHIFT = 0.25


def _mix(spectra: np.ndarray) -> None:
    """Replace two classes by their sum and difference, which are two lawns or two hemispheres."""
    if spectra.shape[2] == 2:
        first, second = spectra[:, :, 0], spectra[:, :, 1]
        first[...], second[...] = first + second, first - second


class SoftLawns:
    """The iteration for one form. It keeps `pulls`, which are y / `unit`, and flat like c."""

    def __init__(self, form: Form, finer: int = 1) -> None:
        """Its nodes are so many times `finer` than the usual ones."""
        self.form = form
        rings = finer * 2 * math.ceil(max(_FEWEST_RINGS, _RINGS_A_DEGREE * form.top) / 2)
        self.nodes = Nodes(form.setup, form.top, rings, is_sharpened=False)
        classes, _, _, northern = self.nodes.legendre.shape
        #: The shape of one lawn's values.
        self.shape = (classes, northern, 2 * rings)
        self.unit = form.w.max() / _STEP
        #: The weights, in that unit.
        self.w = (form.w.ravel() / self.unit).astype(np.float32)
        penalties = -self.w.clip(max=0)
        self._shrink = penalties / (penalties + 1)
        weighted = self.nodes.legendre * self.nodes.areas / classes
        self._analysis = np.ascontiguousarray(weighted.swapaxes(2, 3))

    def field(self, pulls: np.ndarray) -> np.ndarray:
        spectra = self.nodes.spectra(pulls.reshape(-1, *self.form.w.shape))
        _mix(spectra)
        return self.nodes.values(spectra)

    def harmonics(self, lawns: np.ndarray) -> np.ndarray:
        spectra = self.nodes.waves @ lawns.reshape(-1, self.shape[2]).T
        spectra = spectra.reshape(-1, *lawns.shape[:3])
        _mix(spectra)
        c = np.empty((len(lawns), *self.form.w.shape), np.float32)
        np.matmul(spectra.transpose(2, 0, 1, 3), self._analysis, out=c.transpose(1, 2, 0, 3))
        return c.reshape(len(lawns), -1)

    def step(
        self, lawns: np.ndarray, field: np.ndarray, pulls: np.ndarray, before: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Move `lawns` in place, along the `field` of `pulls`. `before` are their harmonics.

        Returns the new harmonics and pulls. The prox of the frame's columns depends on the
        caller's aim. So their pulls are left 0, and their values before the prox come third.
        """
        lawns += field
        np.clip(lawns, -1, 1, out=lawns)
        c = self.harmonics(lawns)
        moved = pulls + before
        moved -= c
        moved -= c
        boxed = moved[:, self.form.boxed]
        moved *= self._shrink
        return c, moved, boxed

    def _mean(self, values: np.ndarray) -> np.ndarray:
        return (values.sum(axis=3) @ self.nodes.areas).mean(axis=1).reshape(-1, 1, 1, 1)

    def _with_the_area(self, lawns: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """Return soft lawns of nearly the form's area. A step of Newton's method updates `shifts`.

        A lawn that is not antipodal is held as s(x) and −s(−x), for northern x.
        """
        if self.form.setup.is_antipodal:
            return lawns.clip(-1, 1)
        signs = np.array([1, -1], np.float32)[:, None, None]
        shifted = (lawns + shifts * signs).clip(-1, 1)
        errors = self.form.frame.low[-1] - self._mean(shifted * signs)
        slopes = np.maximum(self._mean(abs(shifted) < 1), _LEAST_SLOPE)
        shifts += errors / np.maximum(slopes, abs(errors) / _LONGEST_SHIFT)
        return (lawns + shifts * signs).clip(-1, 1)

    def climb(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return the harmonics of `count` soft lawns that have climbed Σ w c² from noise.

        They follow the gradient, with momentum.
        """
        slopes = self.w / abs(self.w).max()
        noise = rng.normal(size=(count, len(slopes))) * (slopes > 0)
        lawns = before = self.field(noise.astype(np.float32)).clip(-1, 1)
        shifts = np.zeros((count, 1, 1, 1), np.float32)
        for _ in range(_CLIMB_STEPS):
            ahead = lawns + _MOMENTUM * (lawns - before)
            moved = ahead + self.field(slopes * self.harmonics(ahead))
            before, lawns = lawns, self._with_the_area(moved, shifts)
        return self.harmonics(lawns)
