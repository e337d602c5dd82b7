"""Which grids resolve a jump and a lawn, and the rules that pick one."""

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

#: min(θ, π − θ) in lattice spacings: P means nothing below the first, and is biased by more
#: than about 2% of its gain over 1/2 below the second.
RESOLVED, COMFORTABLE = 2.0, 6.0
#: Few, so that neighbouring angles share a grid. The last fits in 3 GB, and resolves 0.999π.
_AUTO_GRIDS = ("healpix:159", "healpix:256", "healpix:400", "healpix:700", "healpix:1024")
#: A grid resolves a jitter whose standard deviation is at least this many lattice spacings.
_LEAST_DEVIATION = 0.55
#: Its `_aliasing` must also be at most this, which rules out a table with narrow peaks or steps.
_MOST_ALIASING = 0.02
#: Aliasing is sampled up to this multiple of the lattice's wavenumber.
_HARMONICS = 3
#: It is sampled at this many wavenumbers.
_WAVENUMBERS = 97
Rule = TypeVar("Rule", bound=GridRule)


def lawn_size(area: float) -> float:
    """Half the radius of the cap that is as large as the lawn or its complement, in radians."""
    return math.inf if area == HALF else cap_radius(smaller(area)) / 2


def choose_grid(rule: Rule, jump: Jump, area: float) -> Rule | str:
    """The grid that `paper` or `auto` stands for at this jump. Any other name stands for itself."""
    if rule not in (PAPER, AUTO):
        return rule
    angles = [t for t, _ in jump.terms if not (jump.is_mix and is_endpoint(t))]
    usual = max(map(paper_grid, angles or [math.pi / 2]), key=grid_size)
    if rule == PAPER:
        return usual
    finer = [name for name in (usual, *_AUTO_GRIDS) if grid_size(name) >= grid_size(usual)]
    # A small lawn's edge has features that are smaller still, and so gets twice the care.
    widest = min(jump.radius, lawn_size(area) / 2) / COMFORTABLE
    fine_enough = (name for name in finer if spacing(grid_size(name)) <= widest)
    return next((name for name in fine_enough if resolves_jitter(jump, grid_size(name))), finer[-1])


@functools.lru_cache(maxsize=256)
def _aliasing(jitter: Jitter, h: float) -> float:
    """The largest |∫ G(x) exp(ikx) dx| at the wavenumbers k of a lattice's first few harmonics."""
    wavenumbers = np.linspace(1, _HARMONICS, _WAVENUMBERS) * math.tau / h
    offsets, weights = jitter.offsets_rule(wavenumbers[-1])
    return max(abs((weights * np.exp(1j * k * offsets)).sum()) for k in wavenumbers)


def resolves_jitter(jump: Jump, size: int) -> bool:
    """Whether a sum over this many sites feels the jump's jitter, and not the lattice's pattern."""
    jitter = None if jump.has_only_endpoints else jump.jitter
    if not jitter:
        return True
    h = spacing(size)
    return jitter.deviation >= _LEAST_DEVIATION * h and _aliasing(jitter, h) <= _MOST_ALIASING


def unresolved_jitter(rule: GridRule, jump: Jump, area: float) -> str | None:
    """Say that the grid which a rule gives is too coarse for the jump's jitter, if it is."""
    if rule == NO_GRID or not jump.jitter:
        return None
    grid = choose_grid(rule, jump, area)
    name = grid.name if isinstance(grid, Grid) else grid
    return (
        None if resolves_jitter(jump, grid_size(grid)) else f"{name} is too coarse for the jitter"
    )


def check_lawn_size(area: float, grid: str, size: int) -> str | None:
    """Refuse a lawn that the grid cannot resolve. Return a warning for a marginal one."""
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
    """Refuse a jump that the grid cannot resolve. Return a warning for a marginal one."""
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
