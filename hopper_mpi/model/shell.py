"""One angle of a jump, smoothed over the spacing h of a grid."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopper_mpi.model.kernels import COSINE, Kernel

Band = tuple[float, float]


@dataclass(frozen=True)
class Shell:
    """Weights depend on distance alone.

    For θ > π/2 distances are measured from the antipode of the start, which keeps chords short
    and precise. `side` says which, and the other members describe that shorter jump.
    """

    theta: float
    h: float
    kernel: Kernel = COSINE

    @property
    def side(self) -> int:
        return 1 if self.theta <= math.pi / 2 else -1

    @property
    def radius(self) -> float:
        return min(self.theta, math.pi - self.theta)

    def _chord(self, offset: float) -> float:
        return 2 * math.sin(min(max(self.radius + offset, 0), math.pi) / 2)

    @property
    def chords(self) -> Band:
        """The chord lengths between which the weight is not zero."""
        reach = self.kernel.joints(self.h)[-1]
        return self._chord(-reach), self._chord(reach)

    def pieces(self) -> Iterator[Band]:
        """Bands of chords, in each of which the weight is smooth."""
        joints = self.kernel.joints(self.h)
        return itertools.pairwise(sorted({self._chord(s * j) for j in joints for s in (-1, 1)}))

    @property
    def normalisation(self) -> float:
        """P divided by the sum of weights over starts and landings, for a half of the sites."""
        return self.h**3 / (4 * math.pi**2 * self.kernel.circumference(self.theta))

    @cached_property
    def row_sum(self) -> float:
        """The sum of weights around one site of a perfectly uniform grid."""
        return 2 * math.pi * math.sin(self.theta) / self.h * float(self.damping(1))

    def damping(self, wavenumber: np.ndarray | float) -> np.ndarray:
        """The factor by which the smoothing weakens a pattern of this wavenumber.

        It is exact for the cosine kernel, and right to second order for the others.
        """
        x = 2 * np.asarray(wavenumber) * self.kernel.cosine_width(self.h) / math.pi
        return np.sinc(x) + (np.sinc(x - 1) + np.sinc(x + 1)) / 2

    def weight(self, chord: np.ndarray) -> np.ndarray:
        return self.kernel.weight(2 * np.arcsin(np.minimum(chord / 2, 1)) - self.radius, self.h)

    def root_weight(self, chord: np.ndarray) -> np.ndarray:
        """√φ, which for the cosine kernel is smoother than φ."""
        return np.sqrt(self.weight(chord))

    def weights(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """φ for unit vectors that broadcast against each other, shape (..., 3)."""
        return self.weight(np.linalg.norm(self.side * starts - ends, axis=-1))
