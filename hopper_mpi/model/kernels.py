"""The kernel φ that weights each pair of a grid's sites, and the shell of landings that it makes.

Few pairs are exactly θ apart, so a grid needs a smoothing, as in Llamas et al. That shrinks with
the grid, and is no part of the problem. A jump with jitter needs none: its kernel is the jitter.
"""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hopper_mpi.model.jitter import Gaussian, Jitter, Table, rounded
from hopper_mpi.support.errors import InputError, suggestion
from hopper_mpi.support.spelling import parse_angle, radians

#: Where each smoothing's smooth pieces end, in lattice spacings.
_JOINTS = {"cosine": (2.0,), "cell_averaged_hat": (0.5, 1.5), "cell_averaged_cosine": (1.5, 2.5)}
#: Each smoothing's variance, in square lattice spacings.
_VARIANCES = {"cosine": 4 / 3 - 8 / math.pi**2, "cell_averaged_hat": 1 / 4}
_VARIANCES["cell_averaged_cosine"] = _VARIANCES["cosine"] + 1 / 12
Band = tuple[float, float]


@dataclass(frozen=True)
class Smoothing:
    name: str = "cosine"

    def __str__(self) -> str:
        return self.name

    def weight(self, spacings: np.ndarray) -> np.ndarray:
        """φ at these offsets from θ, which are in lattice spacings. Its integral is 1."""
        r = np.abs(spacings)
        if self.name == "cosine":
            inside = np.cos(math.pi / 4 * r) ** 2 / 2
        elif self.name == "cell_averaged_hat":
            inside = np.where(r < 0.5, 0.75 - r * r, (1.5 - r) ** 2 / 2)
        else:
            middle = 0.25 + math.sqrt(2) / math.tau * np.cos(math.pi / 2 * r)
            rim = 0.625 - r / 4 - np.sin(math.pi / 4 * (2 * r - 1)) / math.tau
            inside = np.where(r < 1.5, middle, rim)
        return np.where(r < _JOINTS[self.name][-1], inside, 0.0)


#: What the key `kernel` gives.
Kernel = Smoothing | Jitter
COSINE = Smoothing()


def parse_kernel(text: str) -> Kernel:
    """Read a smoothing's name, or a Gaussian. `jobs.values.kernels` reads tables too."""
    name, _, width = (part.strip() for part in text.partition(":"))
    name = re.sub(r"[-\s]+", "_", name.lower())
    if name == "table":
        raise InputError("A table of jitter needs its file, as in --kernel table:jitter.csv.")
    if name not in (names := (*_JOINTS, "gaussian")):
        raise InputError(f"{text!r} is not a kernel. {suggestion(name, (*names, 'table'))}")
    if (name == "gaussian") != bool(width):
        raise InputError("Only the gaussian kernel has a width, and needs one: gaussian:0.02rad.")
    return Gaussian(rounded(radians(parse_angle(width)))) if width else Smoothing(name)


def stored_kernel(name: object, rows: ArrayLike | None) -> Kernel:
    """The kernel that a file names. A table comes from its `rows`, and never from a path."""
    if rows is None or not str(name).startswith("table"):
        return parse_kernel(str(name or COSINE))
    return Table.of(*np.reshape(rows, (-1, 2)).T)


def cosine_width(kernel: Kernel, h: float) -> float:
    """The spacing at which the cosine smoothing has this kernel's variance on a spacing h."""
    if isinstance(kernel, Jitter):
        return kernel.deviation / math.sqrt(_VARIANCES["cosine"])
    return h * math.sqrt(_VARIANCES[kernel.name] / _VARIANCES["cosine"])


def damping(kernel: Kernel, h: float, wavenumber: np.ndarray | float) -> np.ndarray:
    """The factor by which a grid's smoothing weakens a pattern of this wavenumber.

    It is exact for the cosine, and right to second order for the others. A jitter has no smoothing.
    """
    width = 0.0 if isinstance(kernel, Jitter) else cosine_width(kernel, h)
    x = 2 * np.asarray(wavenumber) * width / math.pi
    return np.sinc(x) + (np.sinc(x - 1) + np.sinc(x + 1)) / 2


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

    @cached_property
    def joints(self) -> np.ndarray:
        """The rising distances between which the weight is smooth. It is 0 outside them."""
        if isinstance(self.kernel, Jitter):
            offsets = self.side * self.kernel.knots
        else:
            offsets = np.outer((-1, 1), _JOINTS[self.kernel.name]).ravel() * self.h
        return np.unique(np.clip(self.radius + offsets, 0, math.pi))

    @property
    def chords(self) -> Band:
        """The chord lengths between which the weight is not zero."""
        return 2 * math.sin(self.joints[0] / 2), 2 * math.sin(self.joints[-1] / 2)

    def pieces(self) -> Iterator[Band]:
        """Bands of chords, in each of which the weight is smooth."""
        return itertools.pairwise(2 * math.sin(joint / 2) for joint in self.joints)

    @cached_property
    def circumference(self) -> float:
        """The length of the circle of landings, over 2π. With jitter it is a mean."""
        if isinstance(self.kernel, Jitter):
            return self.kernel.circumference(self.theta)
        return math.sin(self.theta)

    @property
    def normalisation(self) -> float:
        """P divided by the sum of weights over starts and landings, for a half of the sites."""
        return self.h**3 / (4 * math.pi**2 * self.circumference)

    @cached_property
    def row_sum(self) -> float:
        """The sum of weights around one site of a perfectly uniform grid."""
        return 2 * math.pi * self.circumference / self.h * float(damping(self.kernel, self.h, 1))

    @cached_property
    def as_cosine(self) -> "Shell":
        """The cosine shell with the same mean and variance, which searches use in its place."""
        centre = self.kernel.centre if isinstance(self.kernel, Jitter) else 0.0
        return Shell(min(max(self.theta + centre, 0), math.pi), cosine_width(self.kernel, self.h))

    def weight_at(self, distance: np.ndarray) -> np.ndarray:
        """φ at these distances, in radians. Its integral over the distance is h."""
        offset = self.side * (distance - self.radius)
        if isinstance(self.kernel, Jitter):
            return self.h * self.kernel.density(offset)
        return self.kernel.weight(offset / self.h)

    def weight(self, chord: np.ndarray) -> np.ndarray:
        return self.weight_at(2 * np.arcsin(np.minimum(chord / 2, 1)))

    def root_weight(self, chord: np.ndarray) -> np.ndarray:
        """√φ, which for the cosine kernel is smoother than φ."""
        return np.sqrt(self.weight(chord))

    def weights(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """φ for unit vectors that broadcast against each other, shape (..., 3)."""
        return self.weight(np.linalg.norm(self.side * starts - ends, axis=-1))
