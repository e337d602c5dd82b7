"""Antipodal stripes along parallels, with waves on their edges, for θ near π."""

import math
from functools import lru_cache, partial

import numpy as np
from numpy.polynomial import legendre

from hopper_mpi.grids.grid import spacing
from hopper_mpi.model import shapes
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import predicted_stripes, signed_gains
from hopper_mpi.search.budget import Strategy, budget
from hopper_mpi.search.landscape import Landscape
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.starts import Formula

#: Beyond this many radians, the waves are too low to change the stripes' shape.
_NARROW = 2.58
#: A lattice favours some directions of stripes by up to 5e-4, and which ones varies with θ.
_AXES = [(0.7, 0.03, 0.7), (0.5, 0.5, 0.7), (1.0, 0.0, 0.0)]
#: From this graininess on, that matters more than the length of the waves on the edges.
_GRAINY = 0.11
#: There is one more axis for every so many `finalists`.
_FINALISTS_AN_AXIS = 8
#: Cooling can reorder counts whose straight P differ by this, for each finalist and radian from π.
_MARGIN = 1e-3
#: Wide bands start with about as many beads as there are bands, and of this height.
_MORE_BEADS, _SWELL = (-1, 3, 1), 0.25


@lru_cache(maxsize=64)
def _straight(jump: Jump, sites: int) -> dict[int, float]:
    """The P of `shapes.bands`, from its Legendre series, for each likely count of one colour."""
    ideal, h = round(predicted_stripes(jump.theta) + 0.25), spacing(sites)
    counts, found = range(max(1, ideal - 1), ideal + 2), {}
    edges = [(np.arange(2 * n - 1) + 0.75) * math.pi / (2 * n - 0.5) for n in counts]
    most = min(12 * counts[-1], int(3 / h))
    values, gains = (
        legendre.legvander(np.cos(np.concatenate(edges)), most + 1),
        signed_gains(jump, most, h),
    )
    for n in counts:
        own, values = values[: 2 * n - 1, : min(12 * n, most) + 2], values[2 * n - 1 :]
        sums = (-1.0) ** np.arange(len(own)) @ own
        power = (sums[2:] - sums[:-2]) ** 2 / (2 * np.arange(1, len(sums) - 1) + 1)
        found[n] = 0.5 + 0.5 * float(power @ gains[1 : len(power) + 1])
    return found


def _beaded(points: np.ndarray, count: int, beads: int) -> np.ndarray:
    """Bands that swell and narrow so many times around the axis."""
    x, y, _ = points.T
    square = x * x + y * y + 1e-30
    swell = square**2 * (((x + 1j * y) * (1 / np.sqrt(square))) ** beads).real
    return shapes.bands(points, count) + _SWELL * swell


def _formulas(landscape: Landscape) -> list[Formula]:
    """The numbers of stripes that score best while straight, the best of them last."""
    settings, jump = landscape.settings, landscape.problem.jump
    found = _straight(jump, landscape.sites)
    least = max(found.values()) - _MARGIN * settings.finalists * jump.radius
    close = sorted((n for n in found if found[n] > least), key=found.__getitem__)
    starts = [Formula(f"{2 * n} bands", partial(shapes.bands, count=2 * n)) for n in close]
    if settings.symmetry:
        return starts
    axes = settings.finalists // _FINALISTS_AN_AXIS
    if landscape.graininess(landscape.wavenumber) >= _GRAINY:
        axes = max(axes, 1)
    else:  # straight edges may grow short waves, which shut out the long ones
        count = 2 * close[-1]
        starts[-1:] = [
            Formula(f"{count} bands of {n} beads", partial(_beaded, count=count, beads=n))
            for n in (count + more for more in _MORE_BEADS)
        ]
    return starts + [starts[-1].tilted(axis) for axis in _AXES[:axes]]


def fits(landscape: Landscape) -> bool:
    return landscape.problem.setup is Setup.ANTIPODAL and landscape.problem.jump.theta > _NARROW


def recipe(landscape: Landscape) -> Recipe:
    """A ladder finds rivals with other waves. They are close on the grid, and not as outlines."""
    return budget(landscape, Strategy("stripes", _formulas(landscape), least_tempering=1))
