"""A hemisphere with cogs on its one edge."""

import math
from collections.abc import Iterator
from functools import partial

from hopper_mpi.model import shapes
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import cog_counts
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.soft.islands import Island
from hopper_mpi.search.starts import Formula

#: Below this many radians, how the edge lies on the grid counts for as much as its cogs do.
SHORT = 0.45
#: Other axes than z: two that no grid favours, and one on the equator.
TILTS = [(0.5, 0.3, 0.8), (1.0, 0.0, 0.0), (-0.3, 0.8, 0.5)]


def cogwheels(recipe: Recipe) -> Iterator[Formula]:
    """A jump spans whole cogs if the lawns are in phase, and an odd number of halves if offset."""
    theta, setup, symmetry = recipe.jump.radius, recipe.setup, recipe.settings.symmetry
    halves = (1, 2, 3, 4) if setup is Setup.TWO_LAWN else (2, 4)
    wanted = [(n, half) for half in halves for n in cog_counts(half * math.pi / theta, setup)]
    named = {
        f"{cogs} cogs" + ", offset" * (half % 2): (cogs, half)
        for cogs, half in reversed(
            [(symmetry, half) for half in halves[:2]] if symmetry else wanted
        )
    }
    for name, (cogs, half) in reversed(named.items()):
        shape = partial(shapes.cogwheel, cogs=cogs, height=0.5 * theta / half**0.25)
        yield Formula(name, shape, partial(shape, phase=math.pi * (half % 2)))


def with_tilts(recipe: Recipe, starts: list[Formula]) -> list[Formula]:
    if recipe.jump.radius > SHORT or recipe.settings.symmetry:
        return starts
    axes = TILTS[: max(1, recipe.settings.finalists // 8)]
    return starts + [start.tilted(axis) for axis in axes for start in starts[:3]]


class Cogwheels(Recipe):
    precedence = 3

    @property
    def fits(self) -> bool:
        return self.leader == 1 and self.jump.theta < math.pi / 2

    def formulas(self) -> list[Formula]:
        return with_tilts(self, [Formula("hemisphere", shapes.hemisphere), *cogwheels(self)])

    def islands(self) -> list[Island]:
        """Only a few large cogs have rivals that no formula gives."""
        return [Island(1), Island(3)] if self.jump.radius > 0.9 else []
