"""Decide whether a grid is fine enough for a problem, and choose one that is.

A grid of N sites has the lattice spacing h = √(4π/N). Its sum for P, the chance that a jump lands
on the lawn, is accurate only if h is small beside three lengths: the distance of the jump's angle θ
from 0 or π; the size of the lawn, whose `area` is its share of the sphere; and the width of any
jitter, which is a spread G of the jump's length.

Jobs, the API and the importers call these checks before they use a grid. A `size` is a number of
sites, and a rule is "paper", "auto", a grid's name or a Grid.

A jump is one angle or a weighted *mix* of angles, and `jump.terms` lists each (angle, weight).
`jump.radius` is the least distance of an angle from 0 or π, leaving out the *endpoints* 0 and π
themselves. An *outline* is a lawn on the real sphere, which needs no grid. A *lawn* is the region
on which a jump must start and land.
"""

import functools
import math
from typing import TypeVar

import numpy as np

from hopper_mpi.grids.catalogue import (
    AUTO,
    PAPER,
    GridRule,
    grid_size,
    grid_with_at_least,
    paper_grid,
)
from hopper_mpi.grids.checks import MAX_SITES
from hopper_mpi.grids.grid import NO_GRID, Grid, spacing
from hopper_mpi.model.areas import HALF, cap_radius, lawn_sites, smaller
from hopper_mpi.model.jitter import Jitter
from hopper_mpi.model.jump import Jump, is_endpoint
from hopper_mpi.support.errors import InputError

#: The least min(θ, π − θ), or `lawn_size`, that is accepted, in lattice spacings. Below it, the
#: grid's P means nothing.
RESOLVED = 2.0
#: The least that gets no warning, in lattice spacings. Below it, P is biased by more than about 2%
#: of its gain over 1/2.
COMFORTABLE = 6.0
#: The grids that "auto" may choose, from coarse to fine. They are few, so that neighbouring angles
#: share one. The last fits in 3 GB, and resolves 0.999π.
_AUTO_GRIDS = ("healpix:159", "healpix:256", "healpix:400", "healpix:700", "healpix:1024")
#: The least standard deviation of a jitter that a grid resolves, in lattice spacings. A
#: hemisphere's P is off by up to about 1e-4 here, and 1e-3 at 0.42: see docs/jitter.md.
_LEAST_DEVIATION = 0.55
#: The most `_aliasing` that is accepted, as a share of the transform's peak. This rules out a table
#: with narrow peaks or steps.
_MOST_ALIASING = 0.02
#: Aliasing is sampled from 1 up to this multiple of the lattice's wavenumber, 2π/h.
_HARMONICS = 3
#: The number of samples in that range. More would catch narrower peaks, and take longer.
_WAVENUMBERS = 97
#: A grid's name or a Grid, for a function that may return the one that it was given.
Rule = TypeVar("Rule", bound=GridRule)


def lawn_size(area: float) -> float:
    """Return the length that a grid must resolve for a lawn of this area, in radians.

    It is half the radius of a cap as large as the lawn or its complement, whichever is smaller. At
    an area of a half it is infinite, since only the jump then limits the grid.
    """
    return math.inf if area == HALF else cap_radius(smaller(area)) / 2


def choose_grid(rule: Rule, jump: Jump, area: float) -> Rule | str:
    """Return the name of the grid that "paper" or "auto" stands for, or any other rule as it is.

    "paper" is the finest grid that Llamas et al. use at any of the jump's angles. "auto" is the
    coarsest from there on that resolves the jump, the lawn and any jitter, or else the finest.
    """
    if rule not in (PAPER, AUTO):
        return rule
    angles = [t for t, _ in jump.terms if not (jump.is_mix and is_endpoint(t))]
    usual = max(map(paper_grid, angles or [math.pi / 2]), key=grid_size)
    if rule == PAPER:
        return usual
    finer = [name for name in (usual, *_AUTO_GRIDS) if grid_size(name) >= grid_size(usual)]
    # A small lawn's edge has features smaller than the lawn, so its size is halved here.
    widest = min(jump.radius, lawn_size(area) / 2) / COMFORTABLE
    fine_enough = (name for name in finer if spacing(grid_size(name)) <= widest)
    return next((name for name in fine_enough if resolves_jitter(jump, grid_size(name))), finer[-1])


@functools.lru_cache(maxsize=256)
def _aliasing(jitter: Jitter, h: float) -> float:
    """Return the largest |∫ G(x) exp(ikx) dx| for k from 2π/h to `_HARMONICS` times that.

    A sum over sites that are `h` apart mistakes such waves for a constant, which biases P.
    """
    wavenumbers = np.linspace(1, _HARMONICS, _WAVENUMBERS) * math.tau / h
    offsets, weights = jitter.offsets_rule(wavenumbers[-1])
    return max(abs((weights * np.exp(1j * k * offsets)).sum()) for k in wavenumbers)


def resolves_jitter(jump: Jump, size: int) -> bool:
    """Return whether a grid of `size` sites samples the jump's jitter, if any, finely enough."""
    jitter = None if jump.has_only_endpoints else jump.jitter
    if not jitter:
        return True
    h = spacing(size)
    return jitter.deviation >= _LEAST_DEVIATION * h and _aliasing(jitter, h) <= _MOST_ALIASING


def unresolved_jitter(rule: GridRule, jump: Jump, area: float) -> str | None:
    """Return a note if the grid that `rule` gives is too coarse for the jitter, or else None.

    Callers then do without the grid's P, or report the note. The rule NO_GRID asks for no grid.
    """
    if rule == NO_GRID or not jump.jitter:
        return None
    grid = choose_grid(rule, jump, area)
    name = grid.name if isinstance(grid, Grid) else grid
    return (
        None if resolves_jitter(jump, grid_size(grid)) else f"{name} is too coarse for the jitter"
    )


def check_lawn_size(area: float, grid: str, size: int) -> str | None:
    """Raise InputError for a lawn too small for the grid. Return a warning if it is marginal.

    `grid` is the grid's name, for the message. Return None if all is well.
    """
    spacings = lawn_size(area) / spacing(size)
    if spacings >= COMFORTABLE:
        return None
    finer = grid_with_at_least(4 * math.pi * (COMFORTABLE / lawn_size(area)) ** 2)
    subject = f"An area of {area:g} leaves only {lawn_sites(smaller(area), size):,} sites of one "
    subject += f"colour on {grid}"
    advice = f"Use {finer} or a finer grid, or 'grid: auto'."
    if spacings < RESOLVED:
        raise InputError(f"{subject}, which cannot resolve the lawn. {advice}")
    return f"{subject}, so its grid P is marginal. {advice}"


def check_resolution(jump: Jump, grid: str, size: int) -> str | None:
    """Raise InputError for a jump that the grid cannot resolve. Return a warning if marginal.

    `grid` is the grid's name, for the message. Return None if all is well.
    """
    h = spacing(size)
    if not resolves_jitter(jump, size):
        raise InputError(
            f"The jitter {jump.kernel} is too narrow or too sharp for {grid}, whose sites are "
            f"{h:.3g} radians apart. Use a finer grid, or an outline with 'grid: none'."
        )
    inner = [theta for theta, _ in jump.terms if not is_endpoint(theta)]
    if not inner or jump.radius >= COMFORTABLE * h:
        return None
    theta = min(inner, key=math.sin)
    subject = f"θ = {theta / math.pi:.6g}π is {jump.radius / h:.2g} lattice spacings from "
    subject += f"{'0' if theta < math.pi / 2 else 'π'} on {grid}"
    needed = 4 * math.pi * (COMFORTABLE / jump.radius) ** 2
    if grid == _AUTO_GRIDS[-1] and jump.radius >= RESOLVED * h:
        advice = "Its outline's P has no such bias."
    elif needed <= MAX_SITES:
        advice = f"Use {grid_with_at_least(needed)} or a finer grid, or 'grid: auto'."
    else:
        advice = f"No grid within the limit of {MAX_SITES:,} sites resolves it well. "
        advice += "'grid: auto' reaches 0.001π and 0.999π."
    if jump.radius < RESOLVED * h:
        raise InputError(f"{subject}, which cannot resolve it. {advice}")
    return f"{subject}, so its grid P is marginal. {advice}"
