"""Each regime's strategy. To add one, write a subclass of `Recipe` in a file here."""

import functools
import importlib
import pkgutil

from hopper_mpi.model.jump import Jump
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.settings import Settings


@functools.cache
def _regimes() -> list[type[Recipe]]:
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return sorted(Recipe.__subclasses__(), key=lambda regime: regime.precedence)


def recipe_for(setup: Setup, jump: Jump, sites: int, settings: Settings) -> Recipe:
    """The first regime that fits. Two lawns at one angle are solved only for θ ≤ π/2."""
    recipes = (regime(setup, jump, sites, settings) for regime in _regimes())
    return next(recipe for recipe in recipes if recipe.fits)
