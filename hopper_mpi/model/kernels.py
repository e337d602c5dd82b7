"""The kernel φ that weights each pair of a grid's sites by how near they are to θ apart.

A grid is a set of N near-uniform sites on the sphere, with the lattice spacing h = √(4π/N). A lawn
of n sites, on which a jump of angle θ must start and land, has the success probability

    P = h / (2π n sin θ) · Σ φ((θ_ij − θ)/h),

summed over its pairs of sites i and j, which are θ_ij apart. There are two kinds of kernel:

- A smoothing is needed because few pairs are exactly θ apart, as in Llamas et al. It shrinks with
  h, and is no part of the problem.
- A jitter is a real spread G of the jump's length (see `jitter.py`). It is its own kernel.

A `Shell` is the ring of landings that a kernel makes around a start. `probability.py` and the Monte
Carlo search on a grid take their weights from it. Angles are in radians, and a chord is the
straight distance between two unit vectors.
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

#: For each smoothing, the distances from θ at which its formula changes, in lattice spacings. It is
#: 0 beyond the last.
_JOINTS = {"cosine": (2.0,), "cell_averaged_hat": (0.5, 1.5), "cell_averaged_cosine": (1.5, 2.5)}
#: Each smoothing's variance ∫ r² φ(r) dr, in square lattice spacings, for `cosine_width`. Averaging
#: over a cell of width 1 adds 1/12.
_VARIANCES = {"cosine": 4 / 3 - 8 / math.pi**2, "cell_averaged_hat": 1 / 4}
_VARIANCES["cell_averaged_cosine"] = _VARIANCES["cosine"] + 1 / 12
#: The least and the greatest chord of a range.
Band = tuple[float, float]


@dataclass(frozen=True)
class Smoothing:
    """A kernel whose width is a few lattice spacings. `name` is a key of `_JOINTS`."""

    name: str = "cosine"

    def __str__(self) -> str:
        return self.name

    def weight(self, spacings: np.ndarray) -> np.ndarray:
        """Return φ at these offsets from θ, which are in lattice spacings. Its integral is 1."""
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


#: Any value of a job's key `kernel`.
Kernel = Smoothing | Jitter
#: The default smoothing, φ(r) = cos²(πr/4)/2 for |r| < 2.
COSINE = Smoothing()


def parse_kernel(text: str) -> Kernel:
    """Read a smoothing's name, or a Gaussian. `jobs.values.kernels` reads tables too.

    `text` is what a user wrote, such as "cosine" or "gaussian:0.02rad".
    """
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
    """Return the kernel that a results file names, or the cosine if `name` is empty.

    A table of jitter is built from the stored `rows` of (offset, density), and never from a path.
    `rows` is None if the file stores no table.
    """
    if rows is None or not str(name).startswith("table"):
        return parse_kernel(str(name or COSINE))
    return Table.of(*np.reshape(rows, (-1, 2)).T)


def cosine_width(kernel: Kernel, h: float) -> float:
    """Return the spacing at which the cosine smoothing has the variance of `kernel` at `h`."""
    if isinstance(kernel, Jitter):
        return kernel.deviation / math.sqrt(_VARIANCES["cosine"])
    return h * math.sqrt(_VARIANCES[kernel.name] / _VARIANCES["cosine"])


def damping(kernel: Kernel, h: float, wavenumber: np.ndarray | float) -> np.ndarray:
    """Return the factor by which smoothing at the spacing `h` weakens a wave on the sphere.

    The factor is the Fourier transform of φ. `wavenumber` is about the degree ℓ of a harmonic. The
    result is exact for the cosine, right to second order for the other smoothings, and 1 for a
    jitter. It lets a series in spherical harmonics predict a grid's P.
    """
    width = 0.0 if isinstance(kernel, Jitter) else cosine_width(kernel, h)
    x = 2 * np.asarray(wavenumber) * width / math.pi
    return np.sinc(x) + (np.sinc(x - 1) + np.sinc(x + 1)) / 2


@dataclass(frozen=True)
class Shell:
    """The weights of landings around a start, for a jump `theta` on a grid of spacing `h`.

    For θ > π/2, distances are measured from the antipode of the start, which keeps chords short and
    precise. Every distance and chord below is measured in that way.
    """

    theta: float
    h: float
    kernel: Kernel = COSINE

    @property
    def side(self) -> int:
        """Return +1 if distances are measured from the start, or −1 if from its antipode."""
        return 1 if self.theta <= math.pi / 2 else -1

    @property
    def radius(self) -> float:
        """Return the distance at which a jump of exactly θ lands."""
        return min(self.theta, math.pi - self.theta)

    @cached_property
    def joints(self) -> np.ndarray:
        """Return the rising distances between which φ is smooth. It is 0 outside them."""
        if isinstance(self.kernel, Jitter):
            offsets = self.side * self.kernel.knots
        else:
            offsets = np.outer((-1, 1), _JOINTS[self.kernel.name]).ravel() * self.h
        return np.unique(np.clip(self.radius + offsets, 0, math.pi))

    @property
    def chords(self) -> Band:
        """Return the least and the greatest chord between which φ is not zero.

        The Monte Carlo search couples only the pairs of sites in this range.
        """
        return 2 * math.sin(self.joints[0] / 2), 2 * math.sin(self.joints[-1] / 2)

    def pieces(self) -> Iterator[Band]:
        """Yield the consecutive bands of chords in each of which φ is smooth.

        `probability.py` fits a polynomial to φ in each.
        """
        return itertools.pairwise(2 * math.sin(joint / 2) for joint in self.joints)

    @cached_property
    def circumference(self) -> float:
        """Return sin θ, the length of the circle of landings over 2π, or its mean over jitter."""
        if isinstance(self.kernel, Jitter):
            return self.kernel.circumference(self.theta)
        return math.sin(self.theta)

    @property
    def normalisation(self) -> float:
        """Return P / Σφ = h³ / (4π² sin θ), for a lawn that holds half of the sites.

        It turns a sum of weights over the lawn's pairs into a probability.
        """
        return self.h**3 / (4 * math.pi**2 * self.circumference)

    @cached_property
    def row_sum(self) -> float:
        """Return Σφ from one start to all the sites of a perfectly uniform grid.

        The Monte Carlo search takes its unit of temperature from this. The damping at wavenumber 1
        averages sin r over the kernel's width.
        """
        return 2 * math.pi * self.circumference / self.h * float(damping(self.kernel, self.h, 1))

    @cached_property
    def as_cosine(self) -> "Shell":
        """Return the cosine shell with the same mean and variance, which searches use instead.

        Their compiled loops then need a fast approximation to only one shape of kernel.
        """
        centre = self.kernel.centre if isinstance(self.kernel, Jitter) else 0.0
        return Shell(min(max(self.theta + centre, 0), math.pi), cosine_width(self.kernel, self.h))

    def weight_at(self, distance: np.ndarray) -> np.ndarray:
        """Return φ at these distances, in radians. Its integral over the distance is h."""
        offset = self.side * (distance - self.radius)
        if isinstance(self.kernel, Jitter):
            return self.h * self.kernel.density(offset)
        return self.kernel.weight(offset / self.h)

    def weight(self, chord: np.ndarray) -> np.ndarray:
        """Return φ at these chords."""
        return self.weight_at(2 * np.arcsin(np.minimum(chord / 2, 1)))

    def root_weight(self, chord: np.ndarray) -> np.ndarray:
        """Return √φ at these chords. For the cosine, a polynomial fits that better than φ."""
        return np.sqrt(self.weight(chord))

    def weights(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Return φ for jumps from `starts` to `ends`: unit vectors (..., 3) that broadcast.

        The Monte Carlo search's couplings between sites are in proportion to these.
        """
        return self.weight(np.linalg.norm(self.side * starts - ends, axis=-1))
