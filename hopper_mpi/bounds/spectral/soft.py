"""Soft lawns, with values from −1 to 1 at coarse nodes, and two ways to raise their Σ w c².

A real lawn has colours of ±1. Here c are the coefficients of a soft lawn s in real harmonics Y, and
w are the weights of a spectral inequality, Σ w c² ≤ most. Positive weights are *rewards*, and
negative ones *penalties*. `weights` uses `climb` to estimate the greatest sum.

`guide` uses `step` within a box of the rewarded coefficients. That iteration is Chambolle and
Pock's, on the saddle between s and the Lagrange multipliers y of its harmonics:

    s ← clip(s + STEP × Σ y Y),    y ← prox(y − (2c − c_before) / STEP)

Nothing here is trusted by the proof.

A `form` holds the weights `w`, their highest degree `top`, and the flat indices `boxed` of the
coefficients that a box limits. Its `setup` says whether lawns are antipodal, with opposite colours
at opposite points. If they are not, `frame.low[-1]` is the mean colour that their area requires.

A *lawn* is a colouring of the sphere, and the *nodes* are quadrature points on rings of latitude. A
*box* is a range for each rewarded coefficient, in the branch-and-bound proof.
"""

import math

import numpy as np

from hopper_mpi.bounds.spectral.covering import Form
from hopper_mpi.bounds.spectral.nodes import Nodes

#: The step of the lawn, with the weights scaled so that the largest reward is 1. The multipliers'
#: step is its inverse, so raising one lowers the other.
_STEP = 2.8
#: The fewest rings of nodes. On fewer, a field could hide in the gaps between the nodes.
_FEWEST_RINGS = 32
#: The fewest rings for each degree of the highest weighted harmonic, for the same reason.
_RINGS_A_DEGREE = 1.5
#: The steps of gradient ascent in `climb`. More end nearer a maximum, and take longer.
_CLIMB_STEPS = 56
#: The share of each of those steps that is carried into the next, to speed up the ascent.
_MOMENTUM = 0.9
#: Newton's method restores the area by shifting all values. Its slope is the share of the lawn
#: strictly between ±1, which is taken as at least this so as never to divide by 0.
_LEAST_SLOPE = 0.02
#: The largest shift of the values in one Newton step. Longer ones can overshoot for ever.
_LONGEST_SHIFT = 0.25


def _mix(spectra: np.ndarray) -> None:
    """Replace two classes of harmonics by their sum and difference, in place.

    The classes are on axis 2. Sum and difference are two lawns, or one lawn's two hemispheres. A
    single class is left as it is.
    """
    if spectra.shape[2] == 2:
        first, second = spectra[:, :, 0], spectra[:, :, 1]
        first[...], second[...] = first + second, first - second


class SoftLawns:
    """Transforms and steps for a batch of soft lawns, under one inequality's weights.

    `lawns` have the shape (batch, *shape). Harmonics c have the shape (batch, coefficients), and so
    do `pulls`, which are the multipliers y / `unit`. All are float32.
    """

    def __init__(self, form: Form, finer: int = 1) -> None:
        """Set up nodes for the weights of `form`, with `finer` times the usual count of rings."""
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
        """Return Σ pull × Y at the nodes, in the shape of the lawns.

        It is the direction in which a step moves the lawns.
        """
        spectra = self.nodes.spectra(pulls.reshape(-1, *self.form.w.shape))
        _mix(spectra)
        return self.nodes.values(spectra)

    def harmonics(self, lawns: np.ndarray) -> np.ndarray:
        """Return each lawn's coefficients c, the means of s × Y over the nodes."""
        spectra = self.nodes.waves @ lawns.reshape(-1, self.shape[2]).T
        spectra = spectra.reshape(-1, *lawns.shape[:3])
        _mix(spectra)
        c = np.empty((len(lawns), *self.form.w.shape), np.float32)
        np.matmul(spectra.transpose(2, 0, 1, 3), self._analysis, out=c.transpose(1, 2, 0, 3))
        return c.reshape(len(lawns), -1)

    def step(
        self, lawns: np.ndarray, field: np.ndarray, pulls: np.ndarray, before: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Take one step of Chambolle and Pock's iteration. Overwrites `lawns`.

        `field` is that of `pulls`, and `before` holds the lawns' harmonics before the step. Return
        the new harmonics, the new pulls, and the boxed coefficients' pulls before their prox. That
        prox depends on the caller's box, so those coefficients are left 0 in the new pulls.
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
        """Return each lawn's mean of `values` over the sphere, of shape (batch, 1, 1, 1)."""
        return (values.sum(axis=3) @ self.nodes.areas).mean(axis=1).reshape(-1, 1, 1, 1)

    def _with_the_area(self, lawns: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """Return the lawns, shifted towards the required area and clipped to ±1.

        One step of Newton's method updates each lawn's shift, in `shifts`, in place. An antipodal
        lawn has the right area already. Any other is held as s(x) and −s(−x), for northern x.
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
        """Return the harmonics of `count` soft lawns that have each raised Σ w c² from noise.

        They follow the gradient, with momentum. Their best sum estimates the least `most` that
        could be true.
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
