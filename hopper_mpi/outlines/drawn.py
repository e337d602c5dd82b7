"""Outlines drawn from formulas: cogwheels, caps, and the plain shapes that any result must beat.

A lawn is the region of the unit sphere on which the grasshopper starts and must land, and P is the
chance that a jump of angle θ does land on it. Its outline is a list of loops of unit vectors, each
of shape (n, 3), with the lawn on their left. A cogwheel is a hemisphere or cap whose edge is a sine
wave, and each wave is a cog. An antipodal lawn holds exactly one of each pair of opposite points.

`formulas.py` uses these as starts for optimisation, and `solving/` uses `plain_shape` as a floor.
An `area` is a share of the sphere, and angles and heights are in radians.

A `problem` holds the `jump`, the lawn's `area` as a share of the sphere, any k-fold `symmetry`
about z, and the `setup`. That is one antipodal lawn (which holds one of each pair of opposite
points), two such lawns, or one lawn of any shape, and `setup.layers` counts the lawns. With two
lawns, a jump from L1 should land off L2. A jump may be a mix of weighted angles: `jump.total` is Σ
weight, and `jump.mean(f)` is Σ weight × f(θ). `Cogs` holds the cogs' `number` and `height`, and the
count of half cogs (`halves`) that a jump spans.
"""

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

#: A plain cap is drawn as a cogwheel with at least this many cogs of no height. At 16 vertices a
#: cog, that brings the polygon's P within 1e-7 of the circle's.
_CAP_SECTORS = 16


def _rim(polar: float, cogs: int, height: float, phase: float = 0.0) -> np.ndarray:
    """Return the loop at the polar angle `polar` − `height` × cos(`cogs` × azimuth + `phase`).

    It runs east, so the northern cap is on its left. It has 16 vertices a cog, and at least 64.
    """
    azimuth = np.arange(max(16 * cogs, 64)) * math.tau / max(16 * cogs, 64)
    return from_polar(polar - wave(azimuth, cogs, height, phase), azimuth)


def _wheel(cogs: int, height: float, phase: float = 0.0) -> Loops:
    """Return the loops of a northern hemisphere with cogs, whose arguments are as in `_rim`.

    With an odd count of cogs, or none, the vertices come in exactly opposite pairs.
    """
    loop = _rim(math.pi / 2, cogs, height, phase)
    half = loop[: len(loop) // 2] * [1, 1, cogs > 0]
    return [np.concatenate([half, -half]) if cogs % 2 or not cogs else loop]


def exact_area(loops: Loops, area: float) -> Loops:
    """Return the loops, moved evenly along their normals until they enclose the share `area`.

    A polygon drawn on a curve encloses slightly the wrong area, and a valid outline may not.
    """
    return Front.of(loops, antipodal=False).covering(area).loops()


def _sectors(problem: Problem) -> int:
    """Return the count of zero-height cogs that draws a circle with the problem's symmetry."""
    folds = problem.symmetry or 1
    return folds * math.ceil(_CAP_SECTORS / folds)


def _cap(problem: Problem) -> tuple[list[Loops], float]:
    """Return one polar cap of the problem's area, as a polygon, and its P."""
    lawns = [exact_area([_rim(cap_radius(problem.area), _sectors(problem), 0.0)], problem.area)]
    return lawns, outline_probability(lawns, problem)


def hemisphere(problem: Problem) -> tuple[list[Loops], float]:
    """Return the hemisphere's loops and its P. At an area other than a half, return the cap's.

    With two lawns, L2 is the same hemisphere as L1 or the opposite one, whichever scores more.
    `transitions/` also uses it, to tell whether a shape gains anything over the plain one.
    """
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
    """Return each lawn's loops for a cogwheel with these `cogs`.

    With two lawns, jumps should land on a second wheel, shifted by the half cogs that a jump spans.
    If `sign` is −1, they should land on that wheel's complement instead. `sign` is otherwise 1. At
    an area other than a half, the result is one cap with cogs.
    """
    if problem.area != HALF:
        radius = cap_radius(problem.area)
        # Cogs of at most 0.7 × the cap's radius keep the edge clear of the pole.
        return [[_rim(radius, cogs.number, min(cogs.height, 0.7 * radius))]]
    landing = _wheel(cogs.number, cogs.height, math.pi * cogs.halves)
    landing = landing if sign > 0 else complement(landing)
    return with_l2_flipped([_wheel(cogs.number, cogs.height), landing][: problem.setup.layers])


def two_caps(area: float, cogs: int = 0, height: float = 0.0, halves: int = 0) -> list[Loops]:
    """Return one lawn made of a cap at each pole, which together cover about the share `area`.

    Each has `cogs` cogs of this `height`. The southern cap is the antipodal image of the northern
    one, shifted by `halves` half cogs.
    """
    north, south = (_rim(twin_cap_radius(area), cogs, height, math.pi * n) for n in (0, halves))
    return [[north, -south[::-1]]]


def opposite_caps(problem: Problem) -> tuple[list[Loops], float]:
    """Return two opposite caps with no cogs, and their P. Every jump of 0 or π stays on them."""
    lawns = [exact_area(loops, problem.area) for loops in two_caps(problem.area, _sectors(problem))]
    jump = problem.jump
    return lawns, jump.total if jump.has_only_endpoints else outline_probability(lawns, problem)


def plain_shape(problem: Problem) -> ScoredOutline:
    """Return the shape to beat: the hemisphere or cap, or two caps if they may and do score more.

    At θ = 0 and π it is the optimum.
    """
    shapes = {"hemisphere" if problem.area == HALF else "cap": hemisphere(problem)}
    if problem.setup is Setup.NON_ANTIPODAL:
        shapes["two caps"] = opposite_caps(problem)
    name = max(shapes, key=lambda name: shapes[name][1])
    lawns, value = shapes[name]
    return ScoredOutline(Outline.of(lawns), value, name, Origin.FORMULA)
