"""The interaction: a jump of angle θ, smoothed over the spacing h of a grid."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from hopper_mpi.errors import InputError
from hopper_mpi.grids.catalogue import grid_with_at_least
from hopper_mpi.grids.checks import MAX_SITES
from hopper_mpi.grids.grid import spacing

#: min(θ, π − θ) in lattice spacings: P means nothing below the first, and is biased by more
#: than about 2% of its gain over 1/2 below the second.
RESOLVED, COMFORTABLE = 2.0, 6.0


@dataclass(frozen=True)
class Jump:
    """Weights depend on distance alone.

    For θ > π/2 distances are measured from the antipode of the start, which keeps chords short
    and precise. `side` says which, and the other members describe that shorter jump.
    """

    theta: float
    h: float

    @property
    def side(self) -> int:
        return 1 if self.theta <= math.pi / 2 else -1

    @property
    def radius(self) -> float:
        return min(self.theta, math.pi - self.theta)

    @property
    def chords(self) -> tuple[float, float]:
        """The chord lengths between which the weight is not zero."""
        inner, outer = max(self.radius - 2 * self.h, 0), min(self.radius + 2 * self.h, math.pi)
        return 2 * math.sin(inner / 2), 2 * math.sin(outer / 2)

    @property
    def normalisation(self) -> float:
        """P divided by the sum of weights over starts and landings."""
        return self.h**3 / (4 * math.pi**2 * math.sin(self.theta))

    @cached_property
    def row_sum(self) -> float:
        """The sum of weights around one site of a perfectly uniform grid."""
        return 2 * math.pi * math.sin(self.theta) / self.h * float(self.damping(1))

    def damping(self, wavenumber: np.ndarray | float) -> np.ndarray:
        """The factor by which the smoothing weakens a pattern of this wavenumber."""
        x = 2 * np.asarray(wavenumber) * self.h / math.pi
        return np.sinc(x) + (np.sinc(x - 1) + np.sinc(x + 1)) / 2

    def root_weight(self, chord: np.ndarray) -> np.ndarray:
        """√φ, which is smoother than φ."""
        offset = (2 * np.arcsin(np.minimum(chord / 2, 1)) - self.radius) / self.h
        return np.where(np.abs(offset) < 2, math.sqrt(0.5) * np.cos(math.pi / 4 * offset), 0.0)

    def weights(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """φ for unit vectors that broadcast against each other, shape (..., 3)."""
        return self.root_weight(np.linalg.norm(self.side * starts - ends, axis=-1)) ** 2

    def polynomial(self, degree: int) -> tuple[np.ndarray, float]:
        """√φ as a polynomial of the chord mapped onto [−1, 1], highest power first; its error."""
        inner, outer = self.chords

        def exact(t: np.ndarray) -> np.ndarray:
            return self.root_weight((inner + outer + t * (outer - inner)) / 2)

        fit = Chebyshev.interpolate(exact, degree).convert(kind=Polynomial).coef
        powers = np.pad(fit, (0, degree + 1 - len(fit)))[::-1].astype(np.float64)
        t = np.linspace(-1, 1, 101)
        return powers, float(np.abs(np.polyval(powers, t) - exact(t)).max())


def is_endpoint(theta: float) -> bool:
    """Whether θ is 0 or π, where the answer is exact and the discrete P is undefined."""
    return min(theta, math.pi - theta) < 1e-12


def sites_needed(theta: float, spacings: float) -> float:
    return 4 * math.pi * (spacings / min(theta, math.pi - theta)) ** 2


def check_resolution(theta: float, grid: str, size: int) -> str | None:
    """Refuse an angle that the grid cannot resolve. Return a warning for a marginal one."""
    spacings = min(theta, math.pi - theta) / spacing(size)
    if is_endpoint(theta) or spacings >= COMFORTABLE:
        return None
    subject = f"θ = {theta / math.pi:.6g}π is {spacings:.2g} lattice spacings from "
    subject += f"{'0' if theta < math.pi / 2 else 'π'} on {grid}"
    needed = sites_needed(theta, COMFORTABLE)
    advice = (
        f"Use {grid_with_at_least(needed)} or a finer grid."
        if needed <= MAX_SITES
        else f"No grid within the limit of {MAX_SITES:,} sites resolves it well: drop this angle."
    )
    if spacings < RESOLVED:
        raise InputError(f"{subject}, which cannot resolve it. {advice}")
    return f"{subject}, so its P is marginal. {advice}"
