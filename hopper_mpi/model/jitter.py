"""Jitter: a spread G of the jump's length about its angle θ.

A jump of length r then has a chance in proportion to sin r · G(r − θ), for r from 0 to π.
Offsets r − θ are in radians.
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

#: The widest Gaussian, in radians.
MAX_SIGMA = 0.5
#: A Gaussian is 0 beyond this many standard deviations.
CUTOFF = 5
#: The most rows in a table. The work of a proof grows with them.
MAX_ROWS = 10_000
#: The narrowest table, in radians. Rounding would swamp the shape of a narrower one.
LEAST_WIDTH = 1e-9
#: At least this share of G must give jumps from 0 to π. Less is surely a mistake of units.
_LEAST_SHARE_INSIDE = 0.01
#: A wave turns through at most this many radians in one cell of a rule.
_PHASE_IN_A_CELL = 20
#: Gauss's rule is exact to rounding on a cell, with this many nodes for each radian of phase.
_NODES_A_RADIAN = 0.6
#: It needs this many more, even for a wave that hardly turns.
_SPARE_NODES = 4
#: A short rule is made from a fine one, whose waves turn this many radians in each of its cells.
_FINE_PHASE = 100
#: Keeps a cell that has only one fine node from dividing by 0.
_TINY = 1e-30
#: Digits beyond these depend on how a number was saved or converted, and are dropped.
_DIGITS = 15


class Rule(NamedTuple):
    """Σ weight × f(node) stands for an integral of f. Both have shape (n,)."""

    nodes: np.ndarray
    weights: np.ndarray


def rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}") + 0.0


class Jitter(ABC):
    """A density G of offsets, whose integral is about 1."""

    @property
    @abstractmethod
    def knots(self) -> np.ndarray:
        """The rising offsets between which G is smooth. It is 0 outside them."""

    @property
    @abstractmethod
    def wavenumber(self) -> float:
        """The fastest wave that G holds between two knots, in radians per radian."""

    @abstractmethod
    def density(self, offsets: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def mirrored(self) -> "Jitter":
        """The jitter of π − r, which is G(−offset)."""

    def offsets_rule(self, wavenumber: float, low: float = -math.pi, high: float = math.pi) -> Rule:
        """A rule for ∫ f G from `low` to `high`, exact to rounding for waves up to this one."""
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
        """A rule in the offset, for ∫ f sin r G(r − θ) dr over the jumps from 0 to π."""
        offsets, weights = self.offsets_rule(wavenumber + 1, -theta, math.pi - theta)
        return Rule(offsets, weights * np.sin(theta + offsets))

    def rule(self, theta: float, degree: float) -> Rule:
        """Angles and their chances, which give the mean of any wave up to this degree."""
        offsets, weights = self._about(theta, degree)
        return Rule(theta + offsets, weights / weights.sum())

    def short_rule(self, theta: float, cells: int) -> Rule:
        """Gauss's two angles in each of a few cells, with their chances. With 0 cells, the mean.

        Each pair has its cell's first three moments. Cells are narrowest where G is highest, which
        suits functions with cusps better than one Gauss rule over all of G does.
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
        variances, thirds = (np.bincount(cell, weights * steps**n) / chances for n in (2, 3))
        # The two nodes are the roots of x² − 2·lean·x − variance, about the cell's mean.
        lean = thirds / np.maximum(2 * variances, _TINY)
        reach = np.maximum(np.sqrt(lean**2 + variances), _TINY)
        signs = np.array([[-1], [1]])
        nodes = means + width * (lean + signs * reach)
        return Rule(theta + nodes.ravel(), (chances * (1 - signs * lean / reach) / 2).ravel())

    def check_about(self, theta: float) -> None:
        """Refuse an angle at which next to none of the jitter gives a jump."""
        if self.offsets_rule(0, -theta, math.pi - theta).weights.sum() < _LEAST_SHARE_INSIDE:
            raise InputError(
                f"At θ = {theta / math.pi:.6g}π, over {1 - _LEAST_SHARE_INSIDE:.0%} of the "
                "jitter lies past 0 or π. Give offsets from θ, and check their unit."
            )

    @cached_property
    def centre(self) -> float:
        """The mean offset under G alone."""
        offsets, weights = self.offsets_rule(0)
        return float(np.average(offsets, weights=weights))

    @cached_property
    def deviation(self) -> float:
        """The standard deviation of the offset under G alone."""
        offsets, weights = self.offsets_rule(0)
        return math.sqrt(np.average((offsets - self.centre) ** 2, weights=weights))

    def circumference(self, theta: float) -> float:
        """∫ sin r G(r − θ) dr: the mean length of the circle of landings, over 2π."""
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
        return np.array([-CUTOFF, CUTOFF]) * self.sigma

    @property
    def wavenumber(self) -> float:
        return 6 / self.sigma

    @property
    def centre(self) -> float:
        return 0.0

    @property
    def deviation(self) -> float:
        return self.sigma

    def density(self, offsets: np.ndarray) -> np.ndarray:
        inside = np.exp(-0.5 * (offsets / self.sigma) ** 2) / (self.sigma * math.sqrt(math.tau))
        return np.where(np.abs(offsets) <= CUTOFF * self.sigma, inside, 0.0)

    def mirrored(self) -> "Gaussian":
        return self


@dataclass(frozen=True, repr=False)
class Table(Jitter):
    """Densities at rising offsets, joined by straight lines. Their scale does not matter."""

    offsets: tuple[float, ...]
    densities: tuple[float, ...]

    @classmethod
    def of(cls, offsets: ArrayLike, densities: ArrayLike) -> "Table":
        """A table from rows in any order. Raises InputError unless they give one density."""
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
        return f"table:{self._digest}"

    def __repr__(self) -> str:
        return str(self)

    @property
    def rows(self) -> np.ndarray:
        """Shape (n, 2): each offset, and its density."""
        return np.column_stack([self.offsets, self.densities])

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(repr((self.offsets, self.densities)).encode()).hexdigest()[:12]

    @cached_property
    def knots(self) -> np.ndarray:
        """Its offsets, without any stretch of zeros at either end."""
        positive = np.flatnonzero(self.densities)
        return np.array(self.offsets[max(positive[0] - 1, 0) : positive[-1] + 2])

    @property
    def wavenumber(self) -> float:
        return 0.0

    @cached_property
    def _heights(self) -> np.ndarray:
        heights = np.divide(self.densities, max(self.densities))
        return heights / np.trapezoid(heights, self.offsets)

    def density(self, offsets: np.ndarray) -> np.ndarray:
        return np.interp(offsets, self.offsets, self._heights, 0, 0)

    def mirrored(self) -> "Table":
        return Table(tuple(0.0 - offset for offset in self.offsets[::-1]), self.densities[::-1])


class TableName(str):
    """A table's name, which holds the table. So a result's `kernel` can be given as a kernel."""

    __slots__ = ("table",)
    table: Table


def kernel_name(kernel: object) -> str:
    if not isinstance(kernel, Table):
        return str(kernel)
    name = TableName(kernel)
    name.table = kernel
    return name


def _check_rows(offsets: np.ndarray, densities: np.ndarray) -> None:
    """The rows are in order of offset."""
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
    """The mean of P_ℓ(cos r) over the jumps about θ, for ℓ = 0 to `degree`."""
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
    """The mean length of the jumps about θ."""
    angles, chances = jitter.rule(theta, 1)
    return float((angles * chances).sum())
