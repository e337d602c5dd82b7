"""The kernels φ that smooth a jump over a grid, as in Llamas et al., and the shell they make."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopper_mpi.support.errors import InputError, suggestion
from hopper_mpi.support.spelling import parse_angle, radians

#: Where each kernel's smooth pieces end, in lattice spacings; for a Gaussian, in units of σ.
_JOINTS = {
    "cosine": (2.0,),
    "cell_averaged_hat": (0.5, 1.5),
    "cell_averaged_cosine": (1.5, 2.5),
    "gaussian": (5.0,),
}
_COSINE_VARIANCE = 4 / 3 - 8 / math.pi**2
MAX_SIGMA = 0.5
#: Enough for P_ℓ under a Gaussian up to ℓ = 6/σ, beyond which it averages to under 1e-6.
_JITTER_NODES = 64
Band = tuple[float, float]


@dataclass(frozen=True)
class Kernel:
    """Offsets from the jump angle, and the spacing h, are in radians."""

    name: str = "cosine"
    sigma: float = 0.0

    def __str__(self) -> str:
        return f"{self.name}:{self.sigma!r}rad" if self.sigma else self.name

    def joints(self, h: float) -> list[float]:
        """The offsets at which its smooth pieces end. It is 0 beyond the last."""
        return [joint * (self.sigma or h) for joint in _JOINTS[self.name]]

    def weight(self, offset: np.ndarray, h: float) -> np.ndarray:
        """φ, whose integral over the offset is h."""
        r = np.abs(offset) / h
        if self.name == "cosine":
            inside = np.cos(math.pi / 4 * r) ** 2 / 2
        elif self.name == "cell_averaged_hat":
            inside = np.where(r < 0.5, 0.75 - r * r, (1.5 - r) ** 2 / 2)
        elif self.name == "cell_averaged_cosine":
            middle = 0.25 + math.sqrt(2) / math.tau * np.cos(math.pi / 2 * r)
            rim = 0.625 - r / 4 - np.sin(math.pi / 4 * (2 * r - 1)) / math.tau
            inside = np.where(r < 1.5, middle, rim)
        else:
            inside = (
                h / self.sigma / math.sqrt(math.tau) * np.exp(-0.5 * (offset / self.sigma) ** 2)
            )
        return np.where(np.abs(offset) < self.joints(h)[-1], inside, 0.0)

    def jitter(self, theta: float) -> tuple[np.ndarray, np.ndarray]:
        """For a Gaussian about θ: angles r, and weights that sum any f(r) to ∫ f sin r G(r) dr."""
        reach = self.joints(self.sigma)[-1]
        low = max(theta - reach, 0.0)
        high = min(theta + reach, math.pi)
        nodes, widths = np.polynomial.legendre.leggauss(_JITTER_NODES)
        angles = (low + high + nodes * (high - low)) / 2
        density = self.weight(angles - theta, 1.0)
        return angles, widths * (high - low) / 2 * np.sin(angles) * density

    def circumference(self, theta: float) -> float:
        """sin θ, the landing circle's length over 2π. A Gaussian's is a mean over its width."""
        return float(self.jitter(theta)[1].sum()) if self.sigma else math.sin(theta)

    def cosine_width(self, h: float) -> float:
        """The spacing at which the cosine kernel has this one's variance."""
        variance = {
            "cosine": _COSINE_VARIANCE,
            "cell_averaged_hat": 1 / 4,
            "cell_averaged_cosine": _COSINE_VARIANCE + 1 / 12,
            "gaussian": (self.sigma / h) ** 2,
        }[self.name]
        return h * math.sqrt(variance / _COSINE_VARIANCE)


COSINE = Kernel()


def parse_kernel(text: str) -> Kernel:
    name, _, width = (part.strip() for part in text.partition(":"))
    name = re.sub(r"[-\s]+", "_", name.lower())
    if name not in _JOINTS:
        raise InputError(f"{text!r} is not a kernel. {suggestion(name, _JOINTS)}")
    if (name == "gaussian") != bool(width):
        raise InputError("Only the gaussian kernel has a width, and needs one: gaussian:0.02rad.")
    sigma = float(f"{radians(parse_angle(width)):.15g}") if width else 0.0
    if width and not 0 < sigma <= MAX_SIGMA:
        raise InputError(f"Give a gaussian's σ above 0 and up to {MAX_SIGMA}rad, not {width}.")
    return Kernel(name, sigma)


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
