"""Jitter: a spread G of the jump's length about its nominal angle θ, as in a real experiment.

A jump of length r then has a chance in proportion to

    sin r · G(r − θ),    for r from 0 to π.

G is a Gaussian or a user's table. An *offset* is r − θ, in radians. A *rule* is a quadrature rule,
and a *cell* is an interval of offsets with its own Gauss nodes. `Jump` holds a jitter as its
kernel. Scoring and searches average over it with the rules here. See docs/jitter.md. A jump is the
grasshopper's move across the sphere, and P is the chance that it lands on the region from which it
began.
"""

import functools
import hashlib
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hopper_mpi.support.errors import InputError

#: The greatest σ that is accepted, in radians. The cutoff is then 2.5 radians from θ.
MAX_SIGMA = 0.5
#: A Gaussian is 0 beyond this many standard deviations, which drops under 1e-6 of it.
CUTOFF = 5
#: The most rows in a table. The work of proving an upper bound on P grows with them.
MAX_ROWS = 10_000
#: The narrowest table, in radians. Rounding would swamp the shape of a narrower one.
LEAST_WIDTH = 1e-9
#: At least this share of G must give jumps from 0 to π. Less is surely a mistake of units.
_LEAST_SHARE_INSIDE = 0.01
#: The most phase that a wave gains across one cell, in radians. Raising it gives fewer cells, with
#: more nodes in each.
_PHASE_IN_A_CELL = 20
#: The Gauss nodes for each radian of phase in a cell, which make the rule exact to rounding.
_NODES_A_RADIAN = 0.6
#: The further nodes in each cell, which even a wave with next to no phase needs.
_SPARE_NODES = 4
#: `short_rule` takes its moments from a fine rule, which resolves this many radians of phase for
#: each final cell. More gives more fine nodes to divide among the cells.
_FINE_PHASE = 100
#: A floor on divisors, for a cell that has one fine node and so no variance.
_TINY = 1e-30
#: The significant digits that are kept. Later ones depend on how a number was saved or converted.
_DIGITS = 15
#: The greatest wavenumber that counts in a Gaussian, in units of 1/σ. Its Fourier transform has
#: fallen to exp(−18) there.
_GAUSSIAN_BANDWIDTH = 6


class Rule(NamedTuple):
    """A quadrature rule: Σ weight × f(node) approximates an integral. Both have shape (n,)."""

    nodes: np.ndarray
    weights: np.ndarray


def rounded(value: float) -> float:
    """Round to `_DIGITS` significant digits, and turn −0.0 into 0.0, so that names are stable."""
    return float(f"{value:.{_DIGITS}g}") + 0.0


class Jitter(ABC):
    """A density G of offsets, whose integral is about 1."""

    @property
    @abstractmethod
    def knots(self) -> np.ndarray:
        """Return the rising offsets between which G is smooth. It is 0 outside them."""

    @property
    @abstractmethod
    def wavenumber(self) -> float:
        """Return the greatest wavenumber in G between two knots, which a rule must resolve."""

    @abstractmethod
    def density(self, offsets: np.ndarray) -> np.ndarray:
        """Return G at these offsets, per radian."""

    @abstractmethod
    def mirrored(self) -> "Jitter":
        """Return the jitter of π − r, which is G(−offset).

        A problem with two lawns at θ beyond π/2 is solved at π − θ, with this jitter.
        """

    def offsets_rule(self, wavenumber: float, low: float = -math.pi, high: float = math.pi) -> Rule:
        """Return a composite Gauss rule for ∫ f(x) G(x) dx, over offsets from `low` to `high`.

        It is exact to rounding if f holds no wave faster than exp(i · wavenumber · x).
        """
        knots = np.unique(np.clip(self.knots, low, high))
        phases = np.diff(knots) * (wavenumber + self.wavenumber)
        counts = np.maximum(np.ceil(phases / _PHASE_IN_A_CELL), 1).astype(int)
        places = np.append(0, counts.cumsum())
        edges = np.interp(np.arange(places[-1] + 1), places, knots)
        order = _SPARE_NODES + math.ceil(_NODES_A_RADIAN * (phases / counts).max(initial=0))
        nodes, weights = np.polynomial.legendre.leggauss(order)
        halves = np.diff(edges)[:, None] / 2
        offsets = (edges[:-1, None] + halves * (1 + nodes)).ravel()
        return Rule(offsets, (halves * weights).ravel() * self.density(offsets))

    def _about(self, theta: float, wavenumber: float) -> Rule:
        """Return a rule for ∫ f sin r G(r − θ) dr from 0 to π, whose nodes are offsets r − θ.

        `wavenumber` is the greatest in f. The factor sin r adds 1 to it.
        """
        offsets, weights = self.offsets_rule(wavenumber + 1, -theta, math.pi - theta)
        return Rule(offsets, weights * np.sin(theta + offsets))

    def rule(self, theta: float, degree: float) -> Rule:
        """Return jump lengths about `theta`, and their chances, which sum to 1.

        They give the mean of any trigonometric polynomial up to `degree`, exactly to rounding.
        """
        offsets, weights = self._about(theta, degree)
        return Rule(theta + offsets, weights / weights.sum())

    def short_rule(self, theta: float, cells: int) -> Rule:
        """Return a few jump lengths about `theta`, and their chances, that imitate the jitter.

        Each of up to `cells` cells gets two Gauss nodes, which match its first three moments. With
        0 cells, the only node is the mean length. Cells hold equal shares of ∫ sin r √G, so they
        are narrowest where G is highest. That suits functions with cusps better than one Gauss rule
        over all of G does. Optimising a lawn's edge costs time for each length, so it uses these
        and not `rule`.
        """
        width = min(self.knots[-1], math.pi - theta) - max(self.knots[0], -theta)
        offsets, weights = self._about(theta, _FINE_PHASE * max(cells, 1) / width)
        offsets, weights = offsets[weights > 0], weights[weights > 0] / weights.sum()
        if not cells:
            return Rule(np.array([theta + (offsets * weights).sum()]), np.ones(1))
        sizes = weights / np.sqrt(self.density(offsets))
        places = (sizes.cumsum() - sizes / 2) / sizes.sum()
        _, cell = np.unique((places * cells).astype(int), return_inverse=True)
        chances = np.bincount(cell, weights)
        means = np.bincount(cell, weights * offsets) / chances
        steps = (offsets - means[cell]) / width
        variances, third_moments = (np.bincount(cell, weights * steps**n) / chances for n in (2, 3))
        # The two nodes are the roots of x² − 2·midpoint·x − variance, about the cell's mean.
        midpoint = third_moments / np.maximum(2 * variances, _TINY)
        half_gap = np.maximum(np.sqrt(midpoint**2 + variances), _TINY)
        signs = np.array([[-1], [1]])
        nodes = means + width * (midpoint + signs * half_gap)
        return Rule(
            theta + nodes.ravel(), (chances * (1 - signs * midpoint / half_gap) / 2).ravel()
        )

    def check_about(self, theta: float) -> None:
        """Raise InputError if, about `theta`, nearly all of G lies beyond the lengths 0 to π.

        A jump calls this for each of its angles when it is given a jitter.
        """
        if self.offsets_rule(0, -theta, math.pi - theta).weights.sum() < _LEAST_SHARE_INSIDE:
            raise InputError(
                f"At θ = {theta / math.pi:.6g}π, over {1 - _LEAST_SHARE_INSIDE:.0%} of the "
                "jitter lies past 0 or π. Give offsets from θ, and check their unit."
            )

    @cached_property
    def centre(self) -> float:
        """Return the mean offset under G alone, without the factor sin r."""
        offsets, weights = self.offsets_rule(0)
        return float(np.average(offsets, weights=weights))

    @cached_property
    def deviation(self) -> float:
        """Return the standard deviation of the offset under G alone, without the factor sin r.

        It is the width that a grid of sites must resolve.
        """
        offsets, weights = self.offsets_rule(0)
        return math.sqrt(np.average((offsets - self.centre) ** 2, weights=weights))

    def circumference(self, theta: float) -> float:
        """Return ∫ sin r G(r − θ) dr: the mean length of the circle of landings, over 2π.

        It takes the place of sin θ in the normalisation of P on a grid of sites.
        """
        return float(self._about(theta, 0).weights.sum())


@dataclass(frozen=True)
class Gaussian(Jitter):
    """A normal density, cut off at `CUTOFF` standard deviations."""

    sigma: float

    def __post_init__(self) -> None:
        if not 0 < self.sigma <= MAX_SIGMA:
            raise InputError(
                f"Give a gaussian's σ above 0 and up to {MAX_SIGMA}rad, not {self.sigma:g}rad."
            )

    def __str__(self) -> str:
        return f"gaussian:{self.sigma!r}rad"

    @property
    def knots(self) -> np.ndarray:
        """Return the two cutoffs, in radians. G is smooth between them."""
        return np.array([-CUTOFF, CUTOFF]) * self.sigma

    @property
    def wavenumber(self) -> float:
        """Return the wavenumber beyond which G's Fourier transform is negligible."""
        return _GAUSSIAN_BANDWIDTH / self.sigma

    @property
    def centre(self) -> float:
        """Return the mean offset, which is 0 by symmetry."""
        return 0.0

    @property
    def deviation(self) -> float:
        """Return the offset's standard deviation, σ, ignoring the cutoff."""
        return self.sigma

    def density(self, offsets: np.ndarray) -> np.ndarray:
        """Return exp(−offset²/2σ²) / (σ√(2π)) within the cutoffs, and 0 beyond them."""
        inside = np.exp(-0.5 * (offsets / self.sigma) ** 2) / (self.sigma * math.sqrt(math.tau))
        return np.where(np.abs(offsets) <= CUTOFF * self.sigma, inside, 0.0)

    def mirrored(self) -> "Gaussian":
        """Return G(−offset), which for a Gaussian is G itself."""
        return self


@dataclass(frozen=True, repr=False)
class Table(Jitter):
    """Densities at rising offsets, joined by straight lines. Their scale does not matter."""

    offsets: tuple[float, ...]
    densities: tuple[float, ...]

    @classmethod
    def of(cls, offsets: ArrayLike, densities: ArrayLike) -> "Table":
        """Build a table from rows in any order. Raise InputError unless they define a density."""
        first, second = np.asarray(offsets, float), np.asarray(densities, float)
        if first.ndim != 1 or first.shape != second.shape:
            raise InputError("A jitter's table needs one density for each offset.")
        if len(first) > MAX_ROWS:
            raise InputError(
                f"The jitter's table has {len(first):,} rows, over the limit of {MAX_ROWS:,}. "
                "Use wider bins."
            )
        if len(faulty := np.flatnonzero(~np.isfinite([first, second]).all(axis=0))):
            raise InputError(
                f"Row {faulty[0] + 1} of the jitter's table lacks a number, or has one that is "
                "not finite. Correct it, or remove it."
            )
        rows = sorted(set(zip(map(rounded, first), map(rounded, second), strict=True)))
        _check_rows(*np.reshape(rows, (-1, 2)).T)
        return cls(*zip(*rows, strict=True))

    def __str__(self) -> str:
        """Return the name under which results with this jitter are stored."""
        return f"table:{self._digest}"

    def __repr__(self) -> str:
        return str(self)

    @property
    def rows(self) -> np.ndarray:
        """Return each offset with its density, shape (n, 2).

        This is the form in which files store the table.
        """
        return np.column_stack([self.offsets, self.densities])

    @cached_property
    def _digest(self) -> str:
        """Return a short hash of the rows, by which results files name the table."""
        return hashlib.sha256(repr((self.offsets, self.densities)).encode()).hexdigest()[:12]

    @cached_property
    def knots(self) -> np.ndarray:
        """Return the offsets, without any stretch of zero density at either end."""
        positive = np.flatnonzero(self.densities)
        return np.array(self.offsets[max(positive[0] - 1, 0) : positive[-1] + 2])

    @property
    def wavenumber(self) -> float:
        """Return 0, since G is a straight line between knots."""
        return 0.0

    @cached_property
    def _heights(self) -> np.ndarray:
        """Return the densities, scaled to an integral of 1."""
        heights = np.divide(self.densities, max(self.densities))
        return heights / np.trapezoid(heights, self.offsets)

    def density(self, offsets: np.ndarray) -> np.ndarray:
        """Return G per radian, by linear interpolation. It is 0 beyond the table."""
        return np.interp(offsets, self.offsets, self._heights, 0, 0)

    def mirrored(self) -> "Table":
        """Return the table of G(−offset), which is the jitter of π − r."""
        return Table(tuple(0.0 - offset for offset in self.offsets[::-1]), self.densities[::-1])


class TableName(str):
    """A table's name that also carries the table, so a result's `kernel` can be used again."""

    __slots__ = ("table",)
    table: Table


def kernel_name(kernel: object) -> str:
    """Return a kernel's name. For a table, that is a `TableName`.

    A kernel weights a jump's lengths: it is a jitter, or a grid's smoothing of an exact angle.
    """
    if not isinstance(kernel, Table):
        return str(kernel)
    name = TableName(kernel)
    name.table = kernel
    return name


def _check_rows(offsets: np.ndarray, densities: np.ndarray) -> None:
    """Raise InputError unless these rows, which are sorted by offset, define a usable density."""
    if len(offsets) < 2:
        raise InputError("A jitter's table needs at least two offsets, each with its density.")
    if densities.min() < 0:
        raise InputError(
            f"The density at the offset {offsets[densities.argmin()]:.6g}rad is negative, and a "
            "chance cannot be. Set it to 0 if it is only noise."
        )
    if not densities.any():
        raise InputError("Every density of the jitter is 0. Give at least one above that.")
    if len(twice := offsets[1:][np.diff(offsets) == 0]):
        raise InputError(
            f"The offset {twice[0]:.6g}rad has two densities. For a step, move one a little. "
            "Beyond the first and the last row, the density is 0 already."
        )
    if (farthest := np.abs(offsets).max()) > math.pi + 1e-9:
        raise InputError(f"The offset {farthest:.6g}rad is over the limit of π. Check its unit.")
    if np.trapezoid(densities / densities.max(), offsets) < LEAST_WIDTH:
        raise InputError(
            f"The jitter is narrower than the limit of {LEAST_WIDTH:g} radians. Leave it out."
        )


@functools.lru_cache(maxsize=256)
def mean_legendre(jitter: Jitter, theta: float, degree: int) -> np.ndarray:
    """Return the mean of the Legendre polynomial P_ℓ(cos r) over the jumps about `theta`.

    The array runs from ℓ = 0 to `degree`. It is cached, and so is read-only. It is the factor by
    which averaging over a jump's landings scales a spherical harmonic of degree ℓ.
    """
    angles, chances = jitter.rule(theta, degree)
    cosines = np.cos(angles)
    before, now = np.zeros_like(chances), chances
    means = np.empty(degree + 1)
    for n in range(degree + 1):
        means[n] = now.sum()
        before, now = now, ((2 * n + 1) * cosines * now - n * before) / (n + 1)
    means.flags.writeable = False
    return means


@functools.lru_cache(maxsize=4096)
def mean_angle(jitter: Jitter, theta: float) -> float:
    """Return the mean length of the jumps about `theta`, in radians.

    It differs from θ even for an even G, because of the factor sin r.
    """
    angles, chances = jitter.rule(theta, 1)
    return float((angles * chances).sum())
