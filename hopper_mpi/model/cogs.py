"""Cogs on one cap or two: those that fit a jump, and triangular ones."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.grid import from_polar, to_polar
from hopper_mpi.model.areas import girth, turn_spanned, twin_cap_radius
from hopper_mpi.model.problem import Problem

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
    """For each of these modes: the numbers of cogs that fit it, or else the one that is given."""
    radius = problem.jump.radius
    if (span := turn_spanned(radius, girth(problem.area))) is None:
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
