"""A jump in the kernel's own units."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopper_mpi.grids.grid import spacing
from hopper_mpi.model.jump import Jump, is_endpoint
from hopper_mpi.model.kernels import Shell
from hopper_mpi.search.sweeps.rows import PEAK

#: A polynomial must fit √φ this well. Up to so many sites, dense rows serve if none does.
_TOLERANCE, _MOST_DENSE = 1e-4, 3000
#: In float32, dot products are too coarse for a shell whose squared chords differ by less.
_THIN = 4e-4


def _terms(t: np.ndarray) -> np.ndarray:
    """The five terms of a polynomial whose reach is 1: see `add_computed`."""
    z = 1 - t * t
    return np.stack([z, z * t, z * z, z * z * t, z**3], axis=1)


def _fit(shell: Shell, in_dots: bool) -> tuple[float, float, np.ndarray, float]:
    """The middle, the reach and the coefficients of a profile for √φ; and its error."""
    # A shell that covers its own centre goes on to negative chords.
    rims = 2 * np.sin(np.minimum(shell.radius + np.array([-2, 2]) * shell.h, math.pi) / 2)
    rims = 1 - rims[::-1] ** 2 / 2 if in_dots else rims
    middle = float(rims.mean())
    reach = float(rims[1] - rims[0]) / 2

    def exact(t: np.ndarray) -> np.ndarray:
        places = middle + reach * t
        return shell.root_weight(np.sqrt(2 - 2 * places) if in_dots else places)

    # Chebyshev's nodes, stretched until the first and the last lie on the rims.
    nodes = np.cos(np.arange(3, 12, 2) * math.pi / 14) / math.cos(math.pi / 14)
    factors = np.linalg.solve(_terms(nodes), exact(nodes))
    t = np.linspace(-1, 1, 101) * (1 - 1e-9)
    error = float(np.abs(_terms(t) @ factors - exact(t)).max())
    return middle, reach, factors / reach ** np.arange(2, 7), error


@dataclass(frozen=True)
class Interaction:
    """A jump on a grid of so many sites, as the kernel sees it: shells, each with a strength."""

    jump: Jump
    sites: int

    @cached_property
    def shells(self) -> list[tuple[Shell, float]]:
        """Each shell, with the P that one pair of sites adds for each unit of its φ."""
        h = spacing(self.sites)
        kernel = self.jump.kernel
        shells = [(Shell(t, h, kernel), w) for t, w in self.jump.terms if not is_endpoint(t)]
        return [(shell, weight * shell.normalisation) for shell, weight in shells]

    @cached_property
    def unit(self) -> float:
        """The P of a pair whose coupling is 2·PEAK. Couplings then fit int16, and sums int32."""
        peaks = (abs(s) * shell.h / shell.as_cosine.h for shell, s in self.shells)
        return max([*peaks, 2 * self.jump.scale / self.sites / 25_000])

    @cached_property
    def row_sum(self) -> float:
        """Σ |coupling| around one site, in the same units."""
        ends = abs(self.at(0)) + abs(self.at(math.pi))
        return (
            sum(abs(s) * shell.row_sum for shell, s in self.shells) + 2 * ends / self.sites
        ) / self.unit

    def at(self, end: float) -> float:
        """The weight of 0 or of π."""
        return sum(weight for theta, weight in self.jump.terms if abs(theta - end) < 1e-12)

    def couplings(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Couplings by their definition, for unit vectors that broadcast against each other."""
        parts = (shell.weights(starts, ends) * s for shell, s in self.shells)
        zeros = np.zeros(np.broadcast_shapes(starts.shape, ends.shape)[:-1])
        return 2 * PEAK / self.unit * sum(parts, zeros)

    def profiles(self) -> list[tuple[Shell, int, tuple]] | None:
        """For each angle: a cosine shell as wide as its own, its sign, and its profile.

        None on a grid so coarse that no short polynomial fits the weights.
        """
        profiles = []
        for exact, strength in self.shells:
            shell = exact.as_cosine
            height = 2 * PEAK * abs(strength) / self.unit * exact.h / shell.h
            inner, outer = shell.chords
            is_wide = inner > 0 and outer**2 - inner**2 > _THIN
            in_dots = is_wide and _fit(shell, True)[-1] <= _TOLERANCE
            middle, reach, factors, error = _fit(shell, in_dots)
            if error > _TOLERANCE and self.sites <= _MOST_DENSE:
                return None
            profile = (in_dots, middle, reach**2, *(factors * math.sqrt(height)))
            profiles.append((shell, 1 if strength > 0 else -1, profile))
        return profiles
