"""Each regime is a module with `fits` and `recipe`, and its own numbers at the top."""

from hopper_mpi.model.problem import Problem
from hopper_mpi.search.landscape import Landscape
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.regimes import (
    annealing,
    caps,
    cogwheels,
    fine_labyrinths,
    flat,
    labyrinths,
    mixes,
    stripes,
)
from hopper_mpi.search.settings import Settings

#: The first that fits is used.
REGIMES = [flat, annealing, mixes, cogwheels, caps, stripes, fine_labyrinths, labyrinths]


def recipe_for(problem: Problem, sites: int, settings: Settings) -> Recipe:
    """For a problem as it is `solved`."""
    landscape = Landscape(problem, sites, settings)
    return next(regime for regime in REGIMES if regime.fits(landscape)).recipe(landscape)
