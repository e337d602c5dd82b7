"""A jump as integer couplings between the sites of a grid, and polynomials that give them fast.

A jump is an angle θ, or a mix of weighted angles. On a grid of spacing h, two sites a distance d
apart get the weight φ((d − θ)/h), where φ is a smoothing kernel. The ring in which φ is not 0 is a
*shell*. The chance P that a jump stays on the lawn is a sum, over pairs of the lawn's sites, of
strength × φ for each shell. So the coupling of a pair is

    J = 2·PEAK / unit × Σ strength × φ,  summed over the shells.

A *profile* is a polynomial fit of √φ across a shell, which a flip evaluates and squares.
`system.py` makes the `Interaction`, and `couplings.py` turns it into the rows of J.

The lawn is the region on which the grasshopper must land. PEAK is the integer coupling that stands
for the largest φ. `jump.terms` holds each (θ, weight), and `jump.scale` is Σ |weight|. A `Shell`
has a `radius` of min(θ, π − θ), and `chords`, the straight distances to its two rims. Its
`normalisation` is P / Σφ, its `row_sum` is Σφ around one site, and `as_cosine` is the shell of the
same variance with the cosine kernel.

A grid is a set of sites that stands for the sphere. A flip turns one site on or off the lawn, and a
site's field is Σ J × spin, for spins of ±1.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopper_mpi.grids.grid import spacing
from hopper_mpi.model.jump import Jump, is_endpoint
from hopper_mpi.model.kernels import Shell
from hopper_mpi.search.sweeps.rows import PEAK

#: The largest error in √φ, whose peak is 0.71, at which a profile counts as a good fit.
_TOLERANCE = 1e-4
#: The most sites for which a dense matrix replaces a poor fit. Its memory grows as their square, so
#: larger grids use the fit anyway.
_MOST_DENSE = 3000
#: The largest Σ |J| around a site, in units of 2·PEAK. That is 4.1e8, so fields fit int32.
_MOST_ROW_SUM = 25_000
#: If the squared chords of a shell's two rims differ by less than this, float32 dot products are
#: too coarse for it, and its profile uses the chord.
_THIN = 4e-4


def _terms(t: np.ndarray) -> np.ndarray:
    """Return a profile's five basis functions z, z·t, z², z²·t and z³, where z = 1 − t².

    `t` has shape (n,), and runs from −1 to 1 across the shell. The result has shape (n, 5).
    """
    z = 1 - t * t
    return np.stack([z, z * t, z * z, z * z * t, z**3], axis=1)


def _fit(shell: Shell, in_dots: bool) -> tuple[float, float, np.ndarray, float]:
    """Fit a profile to √φ. Return its middle, its reach, its five coefficients and its worst error.

    The variable is the dot product of the two sites if `in_dots`, and otherwise their chord. The
    shell covers middle ± reach in that variable. The coefficients are for the offset from the
    middle, not divided by the reach, as `add_computed` takes them.
    """
    # The weight ends 2h to either side of the radius. If the shell covers its own centre, the inner
    # rim is a negative chord.
    rims = 2 * np.sin(np.minimum(shell.radius + np.array([-2, 2]) * shell.h, math.pi) / 2)
    rims = 1 - rims[::-1] ** 2 / 2 if in_dots else rims
    middle = float(rims.mean())
    reach = float(rims[1] - rims[0]) / 2

    def exact(t: np.ndarray) -> np.ndarray:
        """Return √φ at `t`, which runs from −1 to 1 across the shell."""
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
    """A `jump` on a grid of `sites` sites: a shell for each angle, each with a strength."""

    jump: Jump
    sites: int

    @cached_property
    def shells(self) -> list[tuple[Shell, float]]:
        """Return each shell with its strength: the P that one pair of sites adds per unit of φ.

        Angles of 0 and π land on a single site, and have no shell.
        """
        h = spacing(self.sites)
        kernel = self.jump.kernel
        shells = [(Shell(t, h, kernel), w) for t, w in self.jump.terms if not is_endpoint(t)]
        return [(shell, weight * shell.normalisation) for shell, weight in shells]

    @cached_property
    def unit(self) -> float:
        """Return the P that a pair of sites adds if its coupling is 2·PEAK.

        It is chosen so that no shell's coupling exceeds PEAK, and so that fields fit int32.
        """
        peaks = (abs(s) * shell.h / shell.as_cosine.h for shell, s in self.shells)
        return max([*peaks, 2 * self.jump.scale / self.sites / _MOST_ROW_SUM])

    @cached_property
    def row_sum(self) -> float:
        """Return Σ |coupling| around one site of a uniform grid, in units of 2·PEAK.

        It is the scale of a field, and so `system.py` takes it as the unit of temperature.
        """
        ends = abs(self.at(0)) + abs(self.at(math.pi))
        return (
            sum(abs(s) * shell.row_sum for shell, s in self.shells) + 2 * ends / self.sites
        ) / self.unit

    def at(self, end: float) -> float:
        """Return the jump's weight at the angle `end`, which is 0 or π.

        Such a jump lands on one site, so callers add it apart from the shells.
        """
        return sum(weight for theta, weight in self.jump.terms if abs(theta - end) < 1e-12)

    def couplings(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Return the shells' couplings from their definition, with no fit and no rounding.

        `starts` and `ends` are unit vectors, shape (..., 3), that broadcast against each other.
        They serve where profiles do not: in a dense matrix, and between a site and its own images
        under a symmetry.
        """
        parts = (shell.weights(starts, ends) * s for shell, s in self.shells)
        zeros = np.zeros(np.broadcast_shapes(starts.shape, ends.shape)[:-1])
        return 2 * PEAK / self.unit * sum(parts, zeros)

    def profiles(self) -> list[tuple[Shell, int, tuple]] | None:
        """Return (shell, sign of its couplings, profile) for each angle of the jump.

        Any kernel is replaced by the cosine kernel of the same variance. Each profile is scaled so
        that its square is the integer coupling, and is laid out as `add_computed` takes it. Return
        None if the grid is so coarse that no profile fits, and small enough for a dense matrix.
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
