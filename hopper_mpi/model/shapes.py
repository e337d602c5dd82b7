"""Lawns from formulas, and the cogs that fit a jump.

Each shape is a height on the sphere, and its lawn is the highest part.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.grid import from_polar, to_polar
from hopper_mpi.model.areas import cap_sine, turn_spanned, twin_cap_radius
from hopper_mpi.model.problem import Problem

#: A function from unit vectors, shape (n, 3), to heights there. Where a lawn has layers, those have
#: the shape (layers, n): for where jumps start and, with two lawns, for where they should land.
Heights = Callable[[np.ndarray], np.ndarray]
#: The first guess at the cogs' height, as a share of the jump.
_WHEEL_HEIGHT, _CAP_HEIGHT = 0.5, 0.3


class Cogs(NamedTuple):
    number: int
    #: The half cogs that a jump spans. If that is odd, it lands on cogs that are offset.
    halves: int
    #: In radians.
    height: float

    @property
    def is_offset(self) -> bool:
        return self.halves % 2 == 1

    def __str__(self) -> str:
        return f"{self.number} cogs, offset" if self.is_offset else f"{self.number} cogs"


def wave(azimuth: np.ndarray, cogs: int, height: float, phase: float | np.ndarray) -> np.ndarray:
    """How far a cogged edge lies from its circle."""
    return height * np.cos(cogs * azimuth + phase)


def _counts(ideal: float, problem: Problem) -> list[int]:
    """The allowed numbers of cogs on either side of `ideal`: odd ones, if lawns are antipodal."""
    least = problem.symmetry or 1
    step = 2 * least if problem.setup.is_antipodal else least
    if problem.setup.is_antipodal and least % 2 == 0:
        return []
    below = least + step * math.floor((ideal - least) / step + 1e-9)
    return [n for n in (below, below + step) if n > 1 and abs(n - ideal) < 0.8 * step]


def wheel_cogs(
    problem: Problem, halves: Sequence[int], number: int | None = None
) -> Iterator[Cogs]:
    """The cogs that fit each of these modes, or else the given number of cogs in each."""
    radius = problem.jump.radius
    if (span := turn_spanned(radius, cap_sine(problem.area))) is None:
        return
    for half in halves:
        for count in [number] if number else _counts(half * math.pi / span, problem):
            yield Cogs(count, half, _WHEEL_HEIGHT * radius / half**0.25)


def cap_cogs(problem: Problem, halves: Sequence[int] = (1, 2)) -> Iterator[Cogs]:
    """The caps face each other as two lawns do, so their cogs may be offset too."""
    radius = problem.jump.radius
    for half in halves:
        for count in _counts(
            half * math.pi * math.sin(twin_cap_radius(problem.area)) / radius, problem
        ):
            yield Cogs(count, half, _CAP_HEIGHT * radius)


def cog_corners(cogs: int, height: float) -> np.ndarray:
    """The tips of the teeth and the gaps, in turn around the equator; shape (2·cogs, 3)."""
    steps = np.arange(2 * cogs)
    return from_polar(math.pi / 2 + height * (-1.0) ** steps, steps * math.pi / cogs)


def on_cogged_lawn(points: np.ndarray, cogs: int, height: float) -> np.ndarray:
    corners = cog_corners(cogs, height)
    normals = np.cross(corners, np.roll(corners, -1, axis=0))
    side = (to_polar(points)[1] * cogs / math.pi).astype(int) % (2 * cogs)
    return (points * normals[side]).sum(axis=-1) > 0


def hemisphere(points: np.ndarray) -> np.ndarray:
    # The tilt halves a ring of sites on the equator into two arcs.
    return points[:, 2] + 1e-9 * points[:, 0] + 1e-12 * points[:, 1]


def cogwheel(
    points: np.ndarray, cogs: int, height: float, phase: float | np.ndarray = 0.0
) -> np.ndarray:
    """A hemisphere with a sine wave for its edge. Antipodal for an odd number of cogs."""
    polar, azimuth = to_polar(points)
    return math.pi / 2 - polar + wave(azimuth, cogs, height, phase)


def bands(points: np.ndarray, count: int, cap: float = 0.75) -> np.ndarray:
    """`count` bands of alternating colour around z. The two caps have `cap` times their width.

    The default closely follows the sign of P_ℓ for ℓ = count − 1. Antipodal for an even count.
    """
    polar = np.arccos(np.clip(hemisphere(points), -1, 1))
    widths = np.clip(polar * ((count - 2 + 2 * cap) / math.pi) - cap, -0.5, count - 1.5)
    widths -= 2 * np.rint(widths / 2)
    return math.pi * widths * (np.abs(widths) - 1)  # like −sin(π · widths), and much cheaper


def beaded_bands(points: np.ndarray, count: int, beads: int) -> np.ndarray:
    """Bands that swell and narrow `beads` times around the axis."""
    x, y, _ = points.T
    swell = (x * x + y * y) ** 2 * np.cos(beads * np.arctan2(y, x))
    return bands(points, count) + swell / 4


def oval_bands(points: np.ndarray, count: int, height: float) -> np.ndarray:
    """Bands whose edges lie further from the poles along x, by up to this many radians."""
    polar, azimuth = to_polar(points)
    stretch = np.minimum(height * np.cos(polar) ** 2, np.minimum(polar, math.pi - polar) / 2)
    moved = polar - np.sign(points[:, 2]) * stretch * np.cos(2 * azimuth)
    return bands(from_polar(moved, azimuth), count)


def two_caps(
    points: np.ndarray, cogs: int = 0, height: float = 0.0, phase: float = 0.0
) -> np.ndarray:
    """A cap around each pole, with cogs `phase` ahead of those of the other's antipodal image."""
    folded = points * np.where(points[:, 2:] < 0, -1, 1)
    return cogwheel(folded, cogs, height, phase * (points[:, 2] < 0)) + 1e-9 * points[:, 0]
