"""The loops of cogwheels and caps, and the plain shapes that any outline has to beat."""

import math

import numpy as np

from hopper_mpi.grids.grid import from_polar
from hopper_mpi.model.areas import HALF, cap_radius, twin_cap_radius
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.model.shapes import Cogs, wave
from hopper_mpi.model.theory import hemisphere_probability
from hopper_mpi.outlines.outline import (
    Loops,
    Origin,
    Outline,
    ScoredOutline,
    complement,
    with_l2_flipped,
)
from hopper_mpi.outlines.relaxing.front import Front
from hopper_mpi.outlines.scoring.probability import outline_probability

#: A cap's rim is drawn as for so many cogs of no height, which gives it enough vertices.
_CAP_SECTORS = 16


def _rim(polar: float, cogs: int, height: float, phase: float = 0.0) -> np.ndarray:
    """The edge of a northern cap with sine waves on it."""
    azimuth = np.arange(max(16 * cogs, 64)) * math.tau / max(16 * cogs, 64)
    return from_polar(polar - wave(azimuth, cogs, height, phase), azimuth)


def _wheel(cogs: int, height: float, phase: float = 0.0) -> Loops:
    """A cogged edge about the equator. It is exactly antipodal where it can be."""
    loop = _rim(math.pi / 2, cogs, height, phase)
    half = loop[: len(loop) // 2] * [1, 1, cogs > 0]
    return [np.concatenate([half, -half]) if cogs % 2 or not cogs else loop]


def exact_area(loops: Loops, area: float) -> Loops:
    return Front.of(loops, antipodal=False).covering(area).loops()


def _sectors(problem: Problem) -> int:
    """For a circle with the problem's symmetry, which is drawn as so many cogs of no height."""
    folds = problem.symmetry or 1
    return folds * math.ceil(_CAP_SECTORS / folds)


def _cap(problem: Problem) -> tuple[list[Loops], float]:
    """A polygon, which comes within 1e-7 of the circle's P."""
    lawns = [exact_area([_rim(cap_radius(problem.area), _sectors(problem), 0.0)], problem.area)]
    return lawns, outline_probability(lawns, problem)


def hemisphere(problem: Problem) -> tuple[list[Loops], float]:
    """The hemisphere, or the better of its two pairs, with its P. At another area, the cap."""
    if problem.area != HALF:
        return _cap(problem)
    setup, jump = problem.setup, problem.jump
    north = _wheel(0, 0.0)
    value = jump.mean(hemisphere_probability)
    if setup is not Setup.TWO_LAWN:
        return [north], value
    if 2 * value >= jump.total:
        return [north, complement(north)], value
    return [north, north], jump.total - value


def cogwheel(problem: Problem, cogs: Cogs, sign: int) -> list[Loops]:
    """With two lawns and a `sign` of −1, jumps should land in the opposite half."""
    if problem.area != HALF:
        radius = cap_radius(problem.area)
        return [[_rim(radius, cogs.number, min(cogs.height, 0.7 * radius))]]
    landing = _wheel(cogs.number, cogs.height, math.pi * cogs.halves)
    landing = landing if sign > 0 else complement(landing)
    return with_l2_flipped([_wheel(cogs.number, cogs.height), landing][: problem.setup.layers])


def two_caps(area: float, cogs: int = 0, height: float = 0.0, halves: int = 0) -> list[Loops]:
    north, south = (_rim(twin_cap_radius(area), cogs, height, math.pi * n) for n in (0, halves))
    return [[north, -south[::-1]]]


def opposite_caps(problem: Problem) -> tuple[list[Loops], float]:
    """Two caps with no cogs, and their P. Every jump of 0 or π stays on them."""
    lawns = [exact_area(loops, problem.area) for loops in two_caps(problem.area, _sectors(problem))]
    jump = problem.jump
    return lawns, jump.total if jump.has_only_endpoints else outline_probability(lawns, problem)


def plain_shape(problem: Problem) -> ScoredOutline:
    """The shape to beat: the hemisphere or cap, or else two caps. At 0 and π it is the best."""
    shapes = {"hemisphere" if problem.area == HALF else "cap": hemisphere(problem)}
    if problem.setup is Setup.NON_ANTIPODAL:
        shapes["two caps"] = opposite_caps(problem)
    name = max(shapes, key=lambda name: shapes[name][1])
    lawns, value = shapes[name]
    return ScoredOutline(Outline.of(lawns), value, name, Origin.FORMULA)
