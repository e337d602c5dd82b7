"""A mix of angles, whose shape nothing foretells. It gets a little of every other regime."""

from hopper_mpi.model import shapes
from hopper_mpi.search.budget import Strategy, budget
from hopper_mpi.search.landscape import Landscape
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.regimes.cogwheels import cogwheels
from hopper_mpi.search.regimes.labyrinths import leading_bands, symmetries
from hopper_mpi.search.starts import Formula

_SOFT_SHARE = 0.6


def fits(landscape: Landscape) -> bool:
    return landscape.problem.jump.is_mix


def recipe(landscape: Landscape) -> Recipe:
    formulas = leading_bands(landscape, 2)
    if landscape.leading_degree == 1:
        formulas += cogwheels(landscape)
    if landscape.leading_degree == 2:
        formulas.append(Formula("two caps", shapes.two_caps))
    strategy = Strategy("mixes", formulas, symmetries(landscape), _SOFT_SHARE, guesses=True)
    return budget(landscape, strategy)
