"""All lawns score the same, as antipodal ones do at π/2. A random one will do."""

from functools import cached_property

from hopper_mpi.model.theory import is_flat
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.tempering.ladder import Schedule


class Flat(Recipe):
    precedence = 0
    contest = None
    random_starts = 1
    melting_work = audition_work = solo_work = 0.0

    @property
    def fits(self) -> bool:
        return is_flat(self.setup, self.jump)

    @cached_property
    def ladders(self) -> dict[str, Schedule]:
        return {}
