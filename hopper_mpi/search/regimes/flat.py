"""All lawns score the same, as antipodal ones do at π/2. A random one will do."""

from hopper_mpi.model.theory import is_flat
from hopper_mpi.search.landscape import Landscape
from hopper_mpi.search.recipe import Recipe


def fits(landscape: Landscape) -> bool:
    return is_flat(landscape.problem)


def recipe(landscape: Landscape) -> Recipe:
    return Recipe(landscape, "flat", random_starts=1)
