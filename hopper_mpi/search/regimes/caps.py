"""Without the antipodal condition, long jumps go between two caps with cogs."""

import math
from functools import partial

from hopper_mpi.model import shapes
from hopper_mpi.model.cogs import cap_cogs
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.budget import Strategy, budget
from hopper_mpi.search.landscape import Landscape
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.regimes.cogwheels import with_tilts
from hopper_mpi.search.soft.populations import Symmetry
from hopper_mpi.search.starts import Formula

#: Shorter jumps whose leading degree is 2 have no caps. In radians.
_SHORTEST = 2
#: Further from π than this, caps are a jump or two wide, and give way to bands like a ball's seam.
_WIDE, _SYMMETRIES = 0.5, [Symmetry(folds) for folds in (2, 1, 3, 4)]
_SOFT_SHARE = 0.3
#: About z, the rims lie along the rings of a HEALPix grid, which can cost 2e-5.
_SIDEWAYS = [(1.0, 0.0, 0.0)]


def fits(landscape: Landscape) -> bool:
    problem = landscape.problem
    is_long = problem.setup is Setup.NON_ANTIPODAL and problem.jump.theta > _SHORTEST
    return is_long and landscape.leading_degree == 2


def recipe(landscape: Landscape) -> Recipe:
    formulas = [Formula("two caps", shapes.two_caps)]
    for cogs in cap_cogs(landscape.problem):
        phase = math.pi * cogs.halves
        shape = partial(shapes.two_caps, cogs=cogs.number, height=cogs.height, phase=phase)
        formulas.append(Formula(f"two caps, {cogs}", shape))
    symmetries = _SYMMETRIES if landscape.problem.jump.radius > _WIDE else []
    formulas = with_tilts(landscape, formulas, _SIDEWAYS)
    return budget(landscape, Strategy("caps", formulas, symmetries, _SOFT_SHARE))
