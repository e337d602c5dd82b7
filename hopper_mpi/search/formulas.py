"""The starts that formulas give: cogwheels, caps, bands and stripes."""

import math
from functools import lru_cache, partial

import numpy as np
from numpy.polynomial import legendre

from hopper_mpi.grids.grid import from_polar, spacing
from hopper_mpi.model import shapes
from hopper_mpi.model.areas import cap_sine
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Setup
from hopper_mpi.model.shapes import cap_cogs, wheel_cogs
from hopper_mpi.model.theory import jump_eigenvalues, predicted_stripes
from hopper_mpi.search.landscape import Landscape
from hopper_mpi.search.soft.census import LABYRINTH
from hopper_mpi.search.starts import Formula

#: Within so many radians of 0, cogs are too low to change their shape; and of π, stripes and caps.
#: Both shrink with the lawn.
_SHORT, _LONG = 0.9, 0.55
#: Cooling can reorder counts of stripes whose straight P differ by this, for each finalist and
#: each radian from π.
_MARGIN = 2e-3
#: From this graininess on, single sites set off the waves on stripes. Below it, a start has them.
_GRAINY = 0.11


def _cogwheels(landscape: Landscape) -> list[Formula]:
    """A jump spans whole cogs if the lawns are in phase, and an odd number of halves if offset."""
    problem = landscape.problem
    formulas = {"hemisphere": Formula("hemisphere", shapes.hemisphere)}
    halves = (1, 2, 3, 4) if problem.setup is Setup.TWO_LAWN else (2, 4)
    for cogs in wheel_cogs(problem, halves, landscape.settings.symmetry):
        shape = partial(shapes.cogwheel, cogs=cogs.number, height=cogs.height)
        landing = partial(shape, phase=math.pi if cogs.is_offset else 0.0)
        formulas.setdefault(str(cogs), Formula(str(cogs), shape, landing))
    return list(formulas.values())


def _caps(landscape: Landscape) -> list[Formula]:
    formulas = [Formula("two caps", shapes.two_caps)]
    for cogs in cap_cogs(landscape.problem):
        phase = math.pi * cogs.halves
        shape = partial(shapes.two_caps, cogs=cogs.number, height=cogs.height, phase=phase)
        formulas.append(Formula(f"two caps, {cogs}", shape))
    return formulas


def _bands(landscape: Landscape) -> list[Formula]:
    """Bands like those of the zonal harmonic that is worth most."""
    degree = landscape.leading_degree
    sign = 1 if jump_eigenvalues(landscape.problem.jump, degree)[degree] > 0 else -1
    return [Formula(f"{degree + 1} bands", partial(shapes.bands, count=degree + 1), sign=sign)]


@lru_cache
def _straight(jump: Jump, sites: int) -> dict[int, float]:
    """The P of `shapes.bands`, from its Legendre series, for each likely count of one colour."""
    ideal = round(predicted_stripes(jump.theta) + 0.25)
    h = spacing(sites)
    found = {}
    most = min(12 * (ideal + 1), int(3 / h))
    eigenvalues = jump_eigenvalues(jump, most, h)
    for count in range(max(1, ideal - 1), ideal + 2):
        edges = (np.arange(2 * count - 1) + 0.75) * math.pi / (2 * count - 0.5)
        sums = (-1.0) ** np.arange(len(edges)) @ legendre.legvander(np.cos(edges), most + 1)
        power = (sums[2:] - sums[:-2]) ** 2 / (2 * np.arange(1, most + 1) + 1)
        found[count] = (1 + float(power @ eigenvalues[1:])) / 2
    return found


def _beaded(points: np.ndarray, count: int, beads: int) -> np.ndarray:
    """Bands that swell and narrow so many times around the axis."""
    x, y, _ = points.T
    swell = (x * x + y * y) ** 2 * np.cos(beads * np.arctan2(y, x))
    return shapes.bands(points, count) + swell / 4


def _stripes(landscape: Landscape) -> list[Formula]:
    """The numbers of stripes that score best while straight, the best of them first."""
    jump, settings = landscape.problem.jump, landscape.settings
    found = _straight(jump, landscape.sites)
    least = max(found.values()) - _MARGIN * settings.finalists * jump.radius
    best, *others = sorted((2 * n for n in found if found[n] > least), key=lambda n: -found[n // 2])
    plain = [
        Formula(f"{count} bands", partial(shapes.bands, count=count)) for count in (best, *others)
    ]
    if settings.symmetry or landscape.graininess >= _GRAINY:
        return plain
    # Straight edges may grow short waves, which shut out the long ones that score more.
    beaded = [
        Formula(f"{best} bands of {beads} beads", partial(_beaded, count=best, beads=beads))
        for beads in (best + 1, best - 1, best + 3)
    ]
    return beaded + plain[1:]


def lists_every_shape(landscape: Landscape) -> bool:
    problem = landscape.problem
    theta = problem.jump.theta
    size = cap_sine(problem.area)
    return not problem.jump.is_mix and (theta < _SHORT * size or theta > math.pi - _LONG * size)


def formulas_for(landscape: Landscape) -> list[Formula]:
    problem, degree = landscape.problem, landscape.leading_degree
    is_stripes = (
        lists_every_shape(landscape) and problem.setup is Setup.ANTIPODAL and problem.jump.theta > 1
    )
    if is_stripes:
        formulas = _stripes(landscape)
    elif degree == 1:
        formulas = _cogwheels(landscape)
    elif degree == 2:
        formulas = _caps(landscape)
    else:
        formulas = _bands(landscape) if degree <= LABYRINTH else []
    if landscape.settings.symmetry or not lists_every_shape(landscape):
        return formulas
    # A lattice favours some directions of an edge, by up to 5e-4, and which ones varies with θ.
    count = landscape.settings.finalists // 3
    if landscape.graininess >= _GRAINY:
        count = max(count, 1)
    turns = np.arange(count)  # half-way down, and then on the equator; just off any meridian
    axes = from_polar(math.pi / 4 * (1 + turns // 2 % 2), turns * math.pi / 4 + 1 / 25)
    leading = formulas[: 1 if is_stripes else 3]
    return formulas + [
        formula.tilted(n + 1, axis) for n, axis in enumerate(axes) for formula in leading
    ]
