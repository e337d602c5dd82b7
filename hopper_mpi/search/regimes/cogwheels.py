"""A hemisphere with cogs on its one edge."""

import math
from collections.abc import Sequence
from functools import partial

from hopper_mpi.model import shapes
from hopper_mpi.model.cogs import wheel_cogs
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.budget import Strategy, budget
from hopper_mpi.search.landscape import Landscape
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.soft.populations import Symmetry
from hopper_mpi.search.starts import Formula

#: Below this many radians, and from this graininess on, it matters how the edge lies on the grid.
_SHORT, _GRAINY = 0.45, 0.11
#: Other axes than z: two that no grid favours, and one on the equator.
TILTS = [(0.5, 0.3, 0.8), (1.0, 0.0, 0.0), (-0.3, 0.8, 0.5)]
#: So many of the first formulas are tilted, about one more axis for every so many `finalists`.
_TILTED, _FINALISTS_AN_AXIS = 3, 8
#: Beyond this many radians, a few large cogs have rivals that no formula gives.
_LONG, _SYMMETRIES = 0.9, (Symmetry(1), Symmetry(3))


def cogwheels(landscape: Landscape) -> list[Formula]:
    """A jump spans whole cogs if the lawns are in phase, and an odd number of halves if offset."""
    halves = (1, 2, 3, 4) if landscape.problem.setup is Setup.TWO_LAWN else (2, 4)
    formulas: dict[str, Formula] = {}
    for cogs in wheel_cogs(landscape.problem, halves, landscape.settings.symmetry):
        shape = partial(shapes.cogwheel, cogs=cogs.number, height=cogs.height)
        landing = partial(shape, phase=math.pi if cogs.is_offset else 0.0)
        formulas.setdefault(str(cogs), Formula(str(cogs), shape, landing))
    return list(formulas.values())


def with_tilts(landscape: Landscape, starts: list[Formula], always: Sequence = ()) -> list[Formula]:
    """The axes in `always` serve however smooth the edge is."""
    if landscape.problem.jump.radius > _SHORT or landscape.settings.symmetry:
        return starts
    axes = TILTS[: max(1, landscape.settings.finalists // _FINALISTS_AN_AXIS)]
    if landscape.graininess(landscape.wavenumber) < _GRAINY and len(axes) < len(TILTS):
        axes = list(always)
    return starts + [start.tilted(axis) for axis in axes for start in starts[:_TILTED]]


def fits(landscape: Landscape) -> bool:
    return landscape.leading_degree == 1 and landscape.problem.jump.theta < math.pi / 2


def recipe(landscape: Landscape) -> Recipe:
    formulas = [Formula("hemisphere", shapes.hemisphere), *cogwheels(landscape)]
    symmetries = _SYMMETRIES if landscape.problem.jump.radius > _LONG else ()
    return budget(landscape, Strategy("cogwheels", with_tilts(landscape, formulas), symmetries))
