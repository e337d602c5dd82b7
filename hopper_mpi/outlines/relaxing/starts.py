"""Outlines from formulas, for shapes that a grid hides or ranks too low."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.grid import from_polar
from hopper_mpi.model.areas import HALF, cap_radius, twin_cap_radius
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.model.shapes import Cogs, cap_cogs, wave, wheel_cogs
from hopper_mpi.model.theory import hemisphere_probability, mixed
from hopper_mpi.outlines.outline import Loops, Origin, Sharp, complement, with_l2_flipped
from hopper_mpi.outlines.relaxing.front import Front
from hopper_mpi.outlines.relaxing.parallels import best_parallels, parallel_loops, wavy_loops
from hopper_mpi.outlines.scoring.score import sharp_probability

#: The gain of more cogs than this is far below the accuracy of P.
_MOST_COGS = 300
#: A cap's rim is drawn as for so many cogs of no height, which gives it enough vertices.
_CAP_SECTORS = 16
#: Waves on stripes start this high, as a share of π − θ. Narrower stripes grow their own.
_WAVE_HEIGHT, _MOST_WAVY_BANDS = 0.1, 20
#: The half cogs that a short jump may span. One antipodal lawn needs an odd count of cogs, which
#: may fit only the third mode well.
_HALVES = {Setup.ANTIPODAL: (2, 4, 6), Setup.NON_ANTIPODAL: (2,), Setup.TWO_LAWN: (1, 2)}


class OutlineStart(NamedTuple):
    name: str
    #: Makes the loops of each lawn.
    lawns: Callable[[], list[Loops]]
    origin: Origin = Origin.FORMULA
    #: Whether they are traced from a grid, and so have its steps for curvature.
    rough: bool = False

    @classmethod
    def of(cls, sharp: Sharp) -> "OutlineStart":
        return cls(sharp.name, lambda: sharp.outline.lawns, sharp.origin)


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
    return lawns, sharp_probability(lawns, problem)


def hemisphere(problem: Problem) -> tuple[list[Loops], float]:
    """The hemisphere, or the better of its two pairs, with its P. At another area, the cap."""
    if problem.area != HALF:
        return _cap(problem)
    setup, jump = problem.setup, problem.jump
    north = _wheel(0, 0.0)
    value = mixed(hemisphere_probability, jump)
    if setup is not Setup.TWO_LAWN:
        return [north], value
    if 2 * value >= jump.total:
        return [north, complement(north)], value
    return [north, north], jump.total - value


def _cogwheel(problem: Problem, cogs: Cogs) -> list[Loops]:
    if problem.area != HALF:
        radius = cap_radius(problem.area)
        return [[_rim(radius, cogs.number, min(cogs.height, 0.7 * radius))]]
    landing = _wheel(cogs.number, cogs.height, math.pi * cogs.halves)
    landing = landing if problem.jump.theta <= math.pi / 2 else complement(landing)
    return with_l2_flipped([_wheel(cogs.number, cogs.height), landing][: problem.setup.layers])


def two_caps(area: float, cogs: int = 0, height: float = 0.0, halves: int = 0) -> list[Loops]:
    north, south = (_rim(twin_cap_radius(area), cogs, height, math.pi * n) for n in (0, halves))
    return [[north, -south[::-1]]]


def opposite_caps(problem: Problem) -> tuple[list[Loops], float]:
    """Two caps with no cogs, and their P. Every jump of 0 or π stays on them."""
    lawns = [exact_area(loops, problem.area) for loops in two_caps(problem.area, _sectors(problem))]
    jump = problem.jump
    return lawns, jump.total if jump.has_only_endpoints else sharp_probability(lawns, problem)


def _parallels(theta: float, loss: float) -> Iterator[OutlineStart]:
    """The best straight stripes. Wide ones gain from waves, of several possible lengths."""
    _, edges = best_parallels(theta)
    bands = 2 * len(edges)

    def wavy(waves: int) -> list[Loops]:
        return [wavy_loops(edges, waves, _WAVE_HEIGHT * (math.pi - theta))]

    yield OutlineStart(f"{bands} parallels", lambda: [parallel_loops(edges, loss)])
    if bands <= _MOST_WAVY_BANDS:
        for waves in (bands + 1, bands + 3, bands + 5):
            yield OutlineStart(f"{bands} parallels, {waves} waves", partial(wavy, waves))


def formula_starts(problem: Problem, loss: float) -> Iterator[OutlineStart]:
    setup, jump = problem.setup, problem.jump
    theta = jump.theta
    radius = min(jump.theta, math.pi - jump.theta)
    if radius < math.tau / _MOST_COGS or jump.is_mix:
        halves: tuple[int, ...] = ()
    else:
        halves = _HALVES[setup] if theta < math.pi / 2 else (1, 2)
    if radius < 0.42 * math.pi and (setup is Setup.TWO_LAWN or theta < math.pi / 2):
        for cogs in wheel_cogs(problem, halves):
            yield OutlineStart(str(cogs), partial(_cogwheel, problem, cogs))
    # Two small caps suit any jump that is too long for one.
    longest, _ = jump.terms[-1]
    if setup is Setup.NON_ANTIPODAL and (longest > 0.75 * math.pi or problem.area != HALF):
        yield OutlineStart("two caps", partial(two_caps, problem.area, problem.symmetry or 0))
    if setup is Setup.NON_ANTIPODAL and theta > 0.75 * math.pi:
        for cogs in cap_cogs(problem, halves):
            caps = partial(two_caps, problem.area, cogs.number, cogs.height, cogs.halves)
            yield OutlineStart(f"two caps, {cogs}", caps)
    if setup is Setup.ANTIPODAL and theta > 0.7 * math.pi and radius > 1e-3:
        yield from _parallels(theta, loss)
